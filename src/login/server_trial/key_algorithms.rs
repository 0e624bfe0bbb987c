//! Checks that a key set has a key for one of ZITADEL's three algorithms. The server looks only at a key's type, so an
//! ES384 or RS512 key passes the probe, and the set has to be read from this machine.

use serde_json::Value;

use crate::{
    login::{findings::Findings, offline_check},
    net::Trust,
};

const NONE_USABLE: &str = "The key set has only keys for algorithms that ZITADEL refuses, such as ES384 or RS512, so \
    every login fails: have the token's issuer sign with RS256, PS256 or ES256, and publish that key.";

const NOT_READ: &str = "ZITADEL reads the key set, but this machine cannot, so it is not known whether a key is for \
    RS256, PS256 or ES256: test with a token. `jwt_idp_check` says why it cannot be read, and `ca_cert_pem` takes a \
    private CA.";

pub async fn report_unusable_keys(keys_endpoint: &str, trust: Trust, findings: &mut Findings) {
    let body = offline_check::fetch_key_set(keys_endpoint, trust).await;
    let set = body.and_then(|body| serde_json::from_slice::<Value>(&body).ok()).unwrap_or_default();
    match set["keys"].as_array() {
        Some(keys) if keys.iter().any(is_usable) => {}
        Some(_) => findings.problems.push(NONE_USABLE.into()),
        None => findings.warnings.push(NOT_READ.into()),
    }
}

fn is_usable(key: &Value) -> bool {
    let algorithms: &[&str] = match key["kty"].as_str() {
        Some("RSA") => &["RS256", "PS256"],
        Some("EC") if key["crv"] == "P-256" => &["ES256"],
        _ => return false,
    };
    let is_absent_or =
        |name: &str, values: &[&str]| key[name].as_str().is_none_or(|it| it.is_empty() || values.contains(&it));
    is_absent_or("use", &["sig"]) && is_absent_or("alg", algorithms)
}
