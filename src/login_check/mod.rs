//! ZITADEL's rules for a JWT login, as pure functions of the token, the keys and the time.

mod claims;
mod fetch;
mod keys;
mod token;

use base64::{
    Engine, alphabet,
    engine::{GeneralPurpose, general_purpose::NO_PAD},
};
use bytes::Bytes;

pub use fetch::fetch_keys;

use self::{keys::KeySet, token::Token};
use crate::net;

/// The IdP's settings.
pub struct Expected<'a> {
    pub issuer: &'a str,
    pub keys_endpoint: &'a str,
    pub audience: Option<&'a str>,
}

#[derive(Debug, Default)]
pub struct Verdict {
    pub problems: Vec<String>,
    pub warnings: Vec<String>,
    pub subject: Option<String>,
}

/// `keys` is what the keys endpoint served, or why it did not. `now` is in seconds since 1970.
pub fn judge(expected: &Expected, keys: Result<Bytes, String>, header_value: Option<&str>, now: i64) -> Verdict {
    let mut verdict = Verdict::default();
    if expected.audience.is_none() {
        let risk = "No audience is set, so a token that this issuer made for any other application is accepted too: \
                    set `audience` on the IdP and here.";
        verdict.warnings.push(risk.into());
    }
    if net::absolute_url(expected.keys_endpoint).is_some_and(|url| net::is_exposed(&url)) {
        verdict
            .warnings
            .push("The keys come over plain http, where anyone on the way can swap them: use https.".into());
    }
    let keys = keys.and_then(|body| KeySet::parse(&body)).map_err(|problem| verdict.problems.push(problem));
    match header_value.map(Token::parse) {
        None => {}
        Some(Err(problem)) => verdict.problems.push(problem),
        Some(Ok(token)) => {
            let signature = token
                .algorithm()
                .and_then(|algorithm| keys.ok().map(|keys| keys.verify(&token, algorithm)).transpose());
            match signature {
                Ok(Some(())) => verdict.subject = token.claims.text("sub").map(Into::into),
                Ok(None) => {}
                Err(problem) => verdict.problems.push(problem),
            }
            verdict.problems.extend(token.claims.problems(expected, now));
            verdict.warnings.extend(token.claims.warnings());
        }
    }
    verdict
}

/// As strict as ZITADEL: no padding, but stray bits at the end pass.
fn decode_base64url(text: &str) -> Option<Vec<u8>> {
    const ENGINE: GeneralPurpose =
        GeneralPurpose::new(&alphabet::URL_SAFE, NO_PAD.with_decode_allow_trailing_bits(true));
    ENGINE.decode(text).ok()
}

/// Text from a token or a key set, short enough for a sentence.
fn quote(text: &str) -> String {
    format!("{:?}", text.chars().take(250).collect::<String>())
}

#[cfg(test)]
mod tests;
