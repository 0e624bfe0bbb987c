//! One throw-away RSA key, which serves as a service user's, a System API user's and a gate's.

use jsonwebtoken::{Algorithm, DecodingKey, EncodingKey, Header, jwk::Jwk};
use serde_json::{Value, json};

pub const PKCS1_PEM: &str = include_str!("../keys/pkcs1.pem");
pub const PKCS8_PEM: &str = include_str!("../keys/pkcs8.pem");
pub const KEY_ID: &str = "300000000000000001";

fn private_key() -> EncodingKey {
    EncodingKey::from_rsa_pem(PKCS1_PEM.as_bytes()).expect("the key is valid")
}

fn jwk() -> Jwk {
    let mut jwk = Jwk::from_encoding_key(&private_key(), Algorithm::RS256).expect("the key is RSA");
    jwk.common.key_id = Some(KEY_ID.into());
    jwk
}

pub fn jwk_set() -> Value {
    json!({"keys": [jwk()]})
}

pub fn sign(claims: &Value) -> String {
    let mut header = Header::new(Algorithm::RS256);
    header.kid = Some(KEY_ID.into());
    jsonwebtoken::encode(&header, claims, &private_key()).expect("the key can sign")
}

/// Returns the key id and claims of a token that this key signed.
pub(crate) fn verify(token: &str) -> Option<(Option<String>, Value)> {
    let (signed, signature) = token.rsplit_once('.')?;
    let key = DecodingKey::from_jwk(&jwk()).ok()?;
    jsonwebtoken::crypto::verify(signature, signed.as_bytes(), &key, Algorithm::RS256).ok()?.then_some(())?;
    let data = jsonwebtoken::dangerous::insecure_decode::<Value>(token).ok()?;
    Some((data.header.kid, data.claims))
}
