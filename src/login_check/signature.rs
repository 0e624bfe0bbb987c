//! What a token's headers say about its signature.

use super::{
    go::{
        base64,
        json::{self, Json},
    },
    header::Header,
    jwk::Jwk,
    public_key::{Algorithm, PublicKey},
};
use crate::input::quote;

/// A JWS with its parts decoded.
#[derive(Default)]
pub struct Parts<'a> {
    pub protected_header: Option<Vec<u8>>,
    /// Only the JSON form of a JWS has one.
    pub unprotected_header: Option<Json<'a>>,
    pub signature: Vec<u8>,
}

/// One that is still to be verified.
pub struct Signature {
    pub algorithm: Algorithm,
    /// Empty if there is none.
    pub key_id: String,
    pub message: Vec<u8>,
    pub bytes: Vec<u8>,
}

impl Signature {
    pub fn read(parts: Parts, payload: &[u8], unjudged: &mut Vec<&str>) -> Result<Self, String> {
        let text = parts.protected_header.as_deref().map_or("{}".into(), json::repair_utf8);
        let (protected, unprotected) = read_headers(&text, parts.unprotected_header, unjudged)
            .map_err(|fault| format!("ZITADEL refuses the token's header. {fault}"))?;
        let field = |name| protected.text(name).or(unprotected.text(name)).unwrap_or_default();

        // ZITADEL encodes both parts anew, so white space and stray bits in the token are not signed.
        let mut message = base64::encode_url(&parts.protected_header.unwrap_or_default()).into_bytes();
        message.push(b'.');
        if protected.signs_raw_claims() {
            message.extend(payload);
        } else {
            message.extend(base64::encode_url(payload).bytes());
        }
        Ok(Self { algorithm: algorithm(&field("alg"))?, key_id: field("kid"), message, bytes: parts.signature })
    }
}

fn read_headers<'a>(
    protected: &'a str,
    unprotected: Option<Json<'a>>,
    unjudged: &mut Vec<&str>,
) -> Result<(Header<'a>, Header<'a>), String> {
    let protected = Json::parse(protected).ok_or("It is not JSON: have the issuer sign a standard JWT.")?;
    let protected = Header::read(protected, unjudged)?;
    let unprotected = unprotected.map(|header| Header::read(header, unjudged)).transpose()?.unwrap_or_default();
    protected.check_critical()?;
    if protected.embedded_key().or(unprotected.embedded_key()).is_some_and(|key| !is_public_key(key)) {
        return Err("Its `jwk` is not a public key: have the issuer leave it out, and replace the key if it is a \
                    secret one."
            .into());
    }
    Ok((protected, unprotected))
}

fn is_public_key(value: Json) -> bool {
    match Jwk::read(value, &mut Vec::new()) {
        Ok(Some(Jwk { public: Some(PublicKey::Rsa { e, .. }), .. })) => !e.is_empty(),
        Ok(Some(jwk)) => jwk.public.is_some(),
        _ => false,
    }
}

fn algorithm(name: &str) -> Result<Algorithm, String> {
    match name {
        "RS256" => Ok(Algorithm::RS256),
        "ES256" => Ok(Algorithm::ES256),
        "PS256" => Ok(Algorithm::PS256),
        other => Err(format!(
            "The token's algorithm is {}, which ZITADEL refuses: sign with RS256, ES256 or PS256.",
            quote(other)
        )),
    }
}
