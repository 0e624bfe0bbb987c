//! The key set: what is wrong with it, and which key ZITADEL picks for a token.

use jsonwebtoken::{Algorithm, DecodingKey};
use serde::Deserialize;
use serde_json::Value;

use super::{decode_base64url, quote, token::Token};

/// The crypto library verifies no shorter RSA key.
const MIN_RSA_BYTES: usize = 2048 / 8;

/// The public signing keys. Like ZITADEL, it passes over keys that it cannot read.
pub struct KeySet(Vec<Key>);

struct Key {
    id: String,
    material: Material,
}

enum Material {
    Rsa(DecodingKey),
    ShortRsa,
    P256(DecodingKey),
    /// Of no use, but it competes when a key is picked for ES256.
    OtherCurve,
}

#[derive(Deserialize)]
struct Jwk {
    kty: String,
    kid: Option<String>,
    r#use: Option<String>,
    n: Option<String>,
    e: Option<String>,
    crv: Option<String>,
    x: Option<String>,
    y: Option<String>,
    d: Option<String>,
}

impl Key {
    /// The key's own `alg` does not count in ZITADEL.
    fn parse(jwk: &Value) -> Option<Self> {
        let jwk = Jwk::deserialize(jwk).ok()?;
        if jwk.d.is_some() || !matches!(jwk.r#use.as_deref(), None | Some("" | "sig")) {
            return None;
        }
        let number =
            |text: &str| Some(decode_base64url(text)?.into_iter().skip_while(|byte| *byte == 0).collect::<Vec<_>>());
        let material = match (jwk.kty.as_str(), jwk.crv.as_deref()) {
            ("RSA", _) => match (number(&jwk.n?)?, number(&jwk.e?)?) {
                (modulus, _) if modulus.len() < MIN_RSA_BYTES => Material::ShortRsa,
                (modulus, exponent) => Material::Rsa(DecodingKey::from_rsa_raw_components(&modulus, &exponent)),
            },
            ("EC", Some("P-256")) => {
                let coordinate =
                    |text: Option<String>| text.filter(|it| decode_base64url(it).is_some_and(|it| it.len() == 32));
                Material::P256(DecodingKey::from_ec_components(&coordinate(jwk.x)?, &coordinate(jwk.y)?).ok()?)
            }
            ("EC", Some("P-384" | "P-521")) => Material::OtherCurve,
            _ => return None,
        };
        Some(Self { id: jwk.kid.unwrap_or_default(), material })
    }

    fn suits(&self, algorithm: Algorithm) -> bool {
        matches!(self.material, Material::Rsa(_) | Material::ShortRsa) == (algorithm != Algorithm::ES256)
    }
}

impl KeySet {
    pub fn parse(body: &[u8]) -> Result<Self, String> {
        let Ok(document) = serde_json::from_slice::<Value>(body) else {
            return Err(match body.trim_ascii_start() {
                [0xef, 0xbb, 0xbf, ..] | [0xff, 0xfe, ..] | [0xfe, 0xff, ..] => {
                    "The key set starts with a byte-order mark, which ZITADEL cannot read: save it as plain UTF-8."
                }
                text if text.starts_with(b"-----BEGIN") => PEM_INSTEAD,
                _ => "The keys endpoint does not serve JSON: point it at the JWK set, and serve that without a login.",
            }
            .into());
        };
        let Some(listed) = document["keys"].as_array() else { return Err(what_it_is_instead(&document)) };
        let keys: Vec<_> = listed.iter().filter_map(Key::parse).collect();
        if keys.iter().any(|key| matches!(key.material, Material::Rsa(_) | Material::P256(_))) {
            Ok(Self(keys))
        } else if listed.iter().any(|key| key["d"].is_string()) {
            Err("The key set publishes a private key: replace that key at once, and publish only public keys.".into())
        } else {
            Err("The key set has no key usable with RS256, ES256 or PS256: publish an RSA key of at least 2048 bits or \
                 a P-256 key, in unpadded base64url, with `use` absent or \"sig\"."
                .into())
        }
    }

    pub fn verify(&self, token: &Token, algorithm: Algorithm) -> Result<(), String> {
        let is_signed_by =
            |key| jsonwebtoken::crypto::verify(token.signature, token.signed_part.as_bytes(), key, algorithm);
        match &self.pick(&token.key_id, algorithm)?.material {
            Material::Rsa(key) | Material::P256(key) if is_signed_by(key).unwrap_or(false) => Ok(()),
            Material::ShortRsa => {
                Err("The token's key is too short to be safe, or to be checked here: use RSA of at least 2048 bits."
                    .into())
            }
            _ => Err("The token's signature does not match the published key: point the keys endpoint at the keys of \
                      the gate that signed it."
                .into()),
        }
    }

    /// An equal key id wins. Failing that there must be just one suitable key for which one side has no id.
    fn pick(&self, key_id: &str, algorithm: Algorithm) -> Result<&Key, String> {
        let suitable = || self.0.iter().filter(|key| key.suits(algorithm));
        if let Some(key) = suitable().find(|key| !key_id.is_empty() && key.id == key_id) {
            return Ok(key);
        }
        match suitable().filter(|key| key.id.is_empty() || key_id.is_empty()).collect::<Vec<_>>()[..] {
            [only] => Ok(only),
            [] => Err(format!(
                "The key set has no {algorithm:?} signing key for the token's `kid` {}: publish that key, or point the \
                 keys endpoint at the gate that signed the token.",
                quote(key_id)
            )),
            _ => {
                Err("Several keys could have signed the token, and ZITADEL does not try them in turn: give the token \
                      and each key a `kid`."
                    .into())
            }
        }
    }
}

const PEM_INSTEAD: &str = "The keys endpoint serves PEM, which ZITADEL cannot read: point it at a JWK set.";

fn what_it_is_instead(document: &Value) -> String {
    let is_pem = |value: &Value| value.as_str().is_some_and(|text| text.starts_with("-----BEGIN"));
    if let Some(uri) = document["jwks_uri"].as_str() {
        format!("The keys endpoint serves a discovery document: set it to that document's `jwks_uri`, {}.", quote(uri))
    } else if document["kty"].is_string() {
        "The keys endpoint serves a single key: wrap it in a set, as in {\"keys\": [KEY]}.".into()
    } else if document.as_object().is_some_and(|keys| keys.values().any(is_pem)) {
        PEM_INSTEAD.into()
    } else {
        "The keys endpoint serves JSON without a `keys` list: point it at the JWK set.".into()
    }
}
