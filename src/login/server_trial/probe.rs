//! Makes probes: tokens whose refusal shows how far a login gets. No key has signed them, so nobody can log in with
//! them.

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use http::HeaderValue;
use serde_json::json;

/// One algorithm for each type of key that ZITADEL takes, with its signature's length. PS256 uses RS256's keys.
const ALGORITHMS: [(&str, usize); 2] = [("RS256", 256), ("ES256", 64)];

/// An issuer that no IdP has. ZITADEL refuses it before it fetches any key, and repeats it in its reason.
pub const MARKER_ISSUER: &str = "https://marker.login-test.invalid";

/// Returns the probes. They have `issuer`, which the server checks before it fetches keys, and no `kid`, so that any
/// key fits.
pub fn tokens(issuer: &str) -> impl Iterator<Item = HeaderValue> {
    let claims = URL_SAFE_NO_PAD.encode(json!({"iss": issuer}).to_string());
    ALGORITHMS.into_iter().filter_map(move |(algorithm, signature_length)| {
        let header = URL_SAFE_NO_PAD.encode(json!({"alg": algorithm}).to_string());
        let signature = URL_SAFE_NO_PAD.encode(vec![1; signature_length]);
        HeaderValue::try_from(format!("{header}.{claims}.{signature}")).ok()
    })
}

/// Returns a token that can be recognized in ZITADEL's refusal, by [`MARKER_ISSUER`].
pub fn marked_token() -> Option<HeaderValue> {
    tokens(MARKER_ISSUER).next()
}
