//! Applies ZITADEL's rules for a JWT login, as pure functions of the token, the keys and the time.

mod base64;
mod certificate;
mod claim_types;
mod claims;
mod deny_list;
mod endpoint;
mod fetch;
mod header;
mod json;
mod jwk;
mod keys;
mod public_key;
mod token;

pub use keys::Usability;

use self::{keys::KeySet, token::Token};
use super::findings::Findings;
use crate::net::Trust;

const NO_AUDIENCE: &str = "No audience is set, so a token that this issuer made for any other application is accepted \
                           too: set `audience` on the IdP and here.";

pub struct Expected<'a> {
    pub issuer: &'a str,
    pub audience: Option<&'a str>,
}

/// Fetches and checks the keys, and also the token if there is a header value.
pub async fn check(expected: &Expected<'_>, keys_endpoint: &str, trust: Trust, header_value: Option<&str>) -> Findings {
    let mut findings = Findings::default();
    let key_set = fetch::key_set(keys_endpoint, trust, &mut findings).await;
    let key_set = findings.unless_problem(key_set);
    predict_verdict(expected, key_set.as_deref(), header_value, chrono::Utc::now().timestamp(), &mut findings);
    findings
}

/// Returns `None` if the key set cannot be fetched or read from this machine.
pub async fn usability_of_keys(keys_endpoint: &str, trust: Trust) -> Option<Usability> {
    KeySet::usability_of(&fetch::key_set(keys_endpoint, trust, &mut Findings::default()).await.ok()?)
}

/// Judges a token and a key set at the time `now`, in seconds since 1970.
fn predict_verdict(
    expected: &Expected,
    key_set: Option<&[u8]>,
    header_value: Option<&str>,
    now: i64,
    findings: &mut Findings,
) {
    if expected.audience.is_none() {
        findings.warnings.insert(0, NO_AUDIENCE.into());
    }
    let keys = key_set.and_then(|body| KeySet::parse(body, findings));
    let Some(header_value) = header_value else { return };
    let token = Token::parse(header_value, findings);
    let token = findings.unless_problem(token).unwrap_or_default();
    let is_signed = keys.zip(token.signature).is_some_and(|(keys, signature)| {
        let verified = keys.verify(&signature, findings);
        findings.unless_problem(verified) == Some(true)
    });
    let Some(claims) = token.claims else { return };
    findings.subject = claims.text("sub").filter(|_| is_signed).map(Into::into);
    findings.problems.extend(claims.problems(expected.issuer, expected.audience, now));
    claims.warn_of_registration(findings);
}

#[cfg(test)]
mod tests;
