//! A token taken apart. No finding quotes any of its encoded parts.

use jsonwebtoken::Algorithm;
use serde_json::{Map, Value};

use super::{claims::Claims, decode_base64url, quote};

pub struct Token<'a> {
    algorithm: String,
    /// Empty if there is none.
    pub key_id: String,
    pub claims: Claims,
    pub signed_part: &'a str,
    pub signature: &'a str,
}

impl<'a> Token<'a> {
    pub fn parse(header_value: &'a str) -> Result<Self, String> {
        let text = header_value.strip_prefix("Bearer ").unwrap_or(header_value);
        if text.get(..7).is_some_and(|scheme| scheme.eq_ignore_ascii_case("bearer ")) {
            return Err(
                "ZITADEL strips only the exact prefix \"Bearer \": spell it so, or send the token alone.".into()
            );
        }
        let malformed = || {
            "The token is not a signed JWT of three unpadded base64url parts: put the header's value, and nothing \
             else, in the file."
        };
        let [header, payload, signature] = text.split('.').collect::<Vec<_>>()[..] else {
            return Err(malformed().into());
        };
        if text.contains('=') {
            return Err(
                "The token's parts are padded with `=`, which ZITADEL cannot read: have the gate, or a relay, \
                        sign a standard JWT."
                    .into(),
            );
        }
        let object = |part| serde_json::from_slice::<Map<String, Value>>(&decode_base64url(part)?).ok();
        let (fields, claims) = object(header).zip(object(payload)).ok_or_else(malformed)?;
        let field = |name| fields.get(name).and_then(Value::as_str).unwrap_or_default().to_owned();
        Ok(Self {
            algorithm: field("alg"),
            key_id: field("kid"),
            claims: Claims(claims.into()),
            signed_part: &text[..header.len() + 1 + payload.len()],
            signature,
        })
    }

    pub fn algorithm(&self) -> Result<Algorithm, String> {
        match self.algorithm.as_str() {
            "RS256" => Ok(Algorithm::RS256),
            "ES256" => Ok(Algorithm::ES256),
            "PS256" => Ok(Algorithm::PS256),
            other => Err(format!(
                "The token's algorithm is {}, which ZITADEL refuses: sign with RS256, ES256 or PS256.",
                quote(other)
            )),
        }
    }
}
