//! ZITADEL's rules for a JWT login, as pure functions of the token, the keys and the time.

mod certificate;
mod claim_types;
mod claims;
mod deny_list;
mod endpoint;
mod fetch;
mod findings;
mod go;
mod header;
mod jwk;
mod keys;
mod public_key;
mod signature;
mod token;

pub use findings::Findings;

use self::{keys::KeySet, token::Token};
use crate::net::Trust;

const NO_AUDIENCE: &str = "No audience is set, so a token that this issuer made for any other application is accepted \
                           too: set `audience` on the IdP and here.";

/// The IdP's settings that a token must match.
pub struct Expected<'a> {
    pub issuer: &'a str,
    pub audience: Option<&'a str>,
}

/// Without a header value, only the keys are checked.
pub async fn check(expected: &Expected<'_>, keys_endpoint: &str, trust: Trust, header_value: Option<&str>) -> Findings {
    let mut findings = Findings::default();
    let key_set = fetch::key_set(keys_endpoint, trust, &mut findings).await;
    judge(expected, key_set.as_deref(), header_value, chrono::Utc::now().timestamp(), &mut findings);
    findings
}

/// `now` is in seconds since 1970.
fn judge(expected: &Expected, key_set: Option<&[u8]>, header_value: Option<&str>, now: i64, findings: &mut Findings) {
    if expected.audience.is_none() {
        findings.warnings.insert(0, NO_AUDIENCE.into());
    }
    let keys = key_set.and_then(|body| KeySet::parse(body, findings));
    let token = match header_value.map(|value| Token::parse(value, findings)) {
        None => return,
        Some(Err(problem)) => return findings.problems.push(problem),
        Some(Ok(token)) => token,
    };
    match (&token.signature, keys) {
        (Err(problem), _) => findings.problems.push(problem.clone()),
        (Ok(_), None) => {}
        (Ok(signature), Some(keys)) => match keys.verify(signature, findings) {
            Ok(true) => findings.subject = token.claims.text("sub").map(Into::into),
            Ok(false) => {}
            Err(problem) => findings.problems.push(problem),
        },
    }
    findings.problems.extend(token.claims.problems(expected.issuer, expected.audience, now));
    findings.warnings.extend(token.claims.warnings());
}

#[cfg(test)]
mod tests;
