//! ZITADEL's rules for a JWT login, as pure functions of the token, the keys and the time.

mod claim_types;
mod claims;
mod deny_list;
mod endpoint;
mod fetch;
mod go;
mod header;
mod jwk;
mod keys;
mod public_key;
mod rsa;
mod signature;
mod token;
mod x509;

pub use fetch::fetch_keys;

use self::{fetch::Fetched, keys::KeySet, token::Token};

const NO_AUDIENCE: &str = "No audience is set, so a token that this issuer made for any other application is accepted \
                           too: set `audience` on the IdP and here.";

/// The IdP's settings.
pub struct Expected<'a> {
    pub issuer: &'a str,
    pub audience: Option<&'a str>,
}

#[derive(Debug, Default)]
pub struct Findings {
    pub problems: Vec<String>,
    pub warnings: Vec<String>,
    pub subject: Option<String>,
}

/// `now` is in seconds since 1970.
pub fn judge(expected: &Expected, keys: Fetched, header_value: Option<&str>, now: i64) -> Findings {
    let mut findings = Findings::default();
    if expected.audience.is_none() {
        findings.warnings.push(NO_AUDIENCE.into());
    }
    let keys = findings.judge_keys(keys);
    match header_value.map(Token::parse) {
        None => {}
        Some(Err(problem)) => findings.problems.push(problem),
        Some(Ok(token)) => {
            findings.judge_signature(&token, keys.as_ref());
            findings.problems.extend(token.claims.problems(expected.issuer, expected.audience, now));
            findings.warnings.extend(token.claims.warnings());
        }
    }
    findings
}

impl Findings {
    /// Gives `None` only after it has noted a problem.
    fn judge_keys(&mut self, fetched: Fetched) -> Option<KeySet> {
        self.warnings.extend(fetched.warnings);
        let body = fetched.body.map_err(|problem| self.problems.push(problem)).ok()?;
        let keys = KeySet::parse(&body).map_err(|problems| self.problems.extend(problems)).ok()?;
        self.warnings.extend(keys.warning());
        Some(keys)
    }

    fn judge_signature(&mut self, token: &Token, keys: Option<&KeySet>) {
        match (&token.signature, keys) {
            (Err(problem), _) => self.problems.push(problem.clone()),
            (Ok(_), None) => {}
            (Ok(signature), Some(keys)) => match keys.verify(signature) {
                Ok(()) => self.subject = token.claims.text("sub").map(Into::into),
                Err(problem) => self.problems.push(problem),
            },
        }
    }
}

#[cfg(test)]
mod tests;
