//! Reads one JWK, from a key set or a token's header. Each error is a sentence about that key.

use aws_lc_rs::digest::{self, SHA1_FOR_LEGACY_USE_ONLY, SHA256};

use super::{
    base64,
    certificate::{self, Certificate},
    endpoint,
    json::Json,
    public_key::{Curve, PublicKey},
};
use crate::text::input::quote;

const TEXT_MEMBERS: [&str; 8] = ["kty", "kid", "use", "alg", "crv", "x5u", "x5t", "x5t#S256"];
const BINARY_MEMBERS: [&str; 11] = ["n", "e", "x", "y", "k", "d", "p", "q", "dp", "dq", "qi"];

pub struct Jwk {
    /// The key's `kid`, or an empty text.
    pub id: String,
    pub is_for_signatures: bool,
    /// The key's own `alg`, which ZITADEL ignores, or an empty text.
    pub label: String,
    /// The public key, or `None` for a private or a symmetric one, with which ZITADEL verifies nothing.
    pub public: Option<PublicKey>,
}

impl Jwk {
    /// Returns `None` for a type of key that ZITADEL does not know. What cannot be judged is added to `unjudged`.
    pub fn read(value: &Json, unjudged: &mut Vec<&str>) -> Result<Option<Self>, String> {
        let members = Members::read(value)?;
        let certificate = certificate::read_chain(members.0.get("x5c"), unjudged)?;
        let key = match members.text("kty")? {
            "" => return Err("It has no `kty`: add that, in lower case, or remove the key.".into()),
            "RSA" => Some(members.rsa_key(unjudged)?),
            "EC" => Some(members.elliptic_key()?),
            "OKP" if members.text("crv")? == "Ed25519" => Some(PublicKey::Ed25519(members.required("x")?)),
            "oct" => members.required("k").map(|_| None)?,
            _ => return Ok(None),
        };
        if certificate.as_ref().is_some_and(|certificate| certificate.key.is_some() && certificate.key != key) {
            return Err("The first certificate of its `x5c` is for another key: publish this key's certificate, or \
                        leave `x5c` out."
                .into());
        }
        let link = members.text("x5u")?;
        if !link.is_empty() && !endpoint::is_plain(link, None) {
            unjudged.push("the unusual `x5u`");
        }
        members.check_thumbprint("x5t", &SHA1_FOR_LEGACY_USE_ONLY, certificate.as_ref())?;
        members.check_thumbprint("x5t#S256", &SHA256, certificate.as_ref())?;
        Ok(Some(Self {
            id: members.text("kid")?.into(),
            is_for_signatures: matches!(members.text("use")?, "" | "sig"),
            label: members.text("alg")?.into(),
            public: key.filter(|_| !members.is_private()),
        }))
    }
}

struct Members<'a>(&'a Json);

impl<'a> Members<'a> {
    /// Reads the members. Each must have its type, even where the type of key has no use for it.
    fn read(value: &'a Json) -> Result<Self, String> {
        value.members().ok_or("It is not a JSON object: make it a JWK, or remove it.")?;
        if let Some(name) = value.repeated_name() {
            return Err(format!("It has the member {} twice: remove one.", quote(name)));
        }
        let members = Self(value);
        for name in TEXT_MEMBERS {
            members.text(name)?;
        }
        for name in BINARY_MEMBERS {
            members.bytes(name)?;
        }
        Ok(members)
    }

    fn is_private(&self) -> bool {
        self.0.get("d").is_some()
    }

    /// Returns an empty text if the member is absent.
    fn text(&self, name: &str) -> Result<&'a str, String> {
        let Some(value) = self.0.get(name) else { return Ok("") };
        value.text().ok_or_else(|| format!("Its `{name}` is not a string: make it one."))
    }

    /// Returns no bytes if the member is absent.
    fn bytes(&self, name: &str) -> Result<Vec<u8>, String> {
        let text = self.text(name)?;
        base64::decode_url(text).ok_or_else(|| {
            let fault = if text.contains('=') { "is padded with `=`" } else { "is not base64url" };
            format!("Its `{name}` {fault}: write it in base64url, with `-` and `_` and without padding.")
        })
    }

    fn required(&self, name: &str) -> Result<Vec<u8>, String> {
        if self.0.get(name).is_none() {
            return Err(format!("It has no `{name}`: export the key again, or remove it."));
        }
        self.bytes(name)
    }

    fn rsa_key(&self, unjudged: &mut Vec<&str>) -> Result<PublicKey, String> {
        let key = PublicKey::rsa(&self.required("n")?, &self.required("e")?);
        if self.is_private() {
            if self.0.get("p").is_none() || self.0.get("q").is_none() {
                return Err("Its private numbers are incomplete: publish only `n` and `e`.".into());
            }
            unjudged.push("the private numbers");
        }
        Ok(key)
    }

    fn elliptic_key(&self) -> Result<PublicKey, String> {
        let curve = match self.text("crv")? {
            "P-256" => Curve::P256,
            "P-384" => Curve::P384,
            "P-521" => Curve::P521,
            other => {
                return Err(format!(
                    "Its curve is {}, and ZITADEL knows only P-256, P-384 and P-521: serve a JWKS without this key.",
                    quote(other)
                ));
            }
        };
        let coordinates = [self.sized("x", curve)?, self.sized("y", curve)?].concat();
        if self.is_private() {
            self.sized("d", curve)?;
        }
        curve
            .key(&coordinates)
            .ok_or_else(|| "Its `x` and `y` are not a point on its curve: export the key again.".into())
    }

    fn sized(&self, name: &str, curve: Curve) -> Result<Vec<u8>, String> {
        let bytes = self.required(name)?;
        let wanted = curve.coordinate_bytes();
        if bytes.len() != wanted {
            return Err(format!(
                "Its `{name}` has {} bytes: write exactly {wanted}, with leading zeros kept and no sign byte.",
                bytes.len()
            ));
        }
        Ok(bytes)
    }

    fn check_thumbprint(
        &self,
        name: &str,
        hash: &'static digest::Algorithm,
        certificate: Option<&Certificate>,
    ) -> Result<(), String> {
        let bytes = self.bytes(name)?;
        if bytes.is_empty() {
            return Ok(());
        }
        let length = hash.output_len();
        let fix = format!("make it the base64url of the certificate's {length}-byte hash, or leave it out");
        // Some gates encode the hash's hexadecimal spelling, and ZITADEL allows for that.
        let thumbprint = if bytes.len() == 2 * length { hex::decode(bytes).unwrap_or_default() } else { bytes };
        if thumbprint.len() != length {
            return Err(format!("Its `{name}` is not a hash of the right size: {fix}."));
        }
        if certificate.is_some_and(|certificate| digest::digest(hash, &certificate.der).as_ref() != thumbprint) {
            return Err(format!("Its `{name}` does not match the first certificate of its `x5c`: {fix}."));
        }
        Ok(())
    }
}
