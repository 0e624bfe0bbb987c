//! Reads a token's header.

use super::{
    Findings, certificate,
    json::{Json, ParseError},
    jwk::Jwk,
    public_key::Algorithm,
};
use crate::text::input::quote;

pub struct Header {
    pub algorithm: Algorithm,
    /// The header's `kid`, or an empty text.
    pub key_id: String,
}

impl Header {
    /// Reads the header, or returns `None` if the signature cannot be judged. The error says why ZITADEL refuses the
    /// token.
    pub fn read(bytes: &[u8], findings: &mut Findings) -> Result<Option<Self>, String> {
        let refused = |fault: &str| format!("ZITADEL refuses the token's header. {fault}");
        let header = match Json::parse(bytes) {
            Ok(header @ Json::Object(_)) => header,
            Err(ParseError::BeyondSerde) => {
                findings.cannot_judge("the unusual JSON of the token's header, and so its signature");
                return Ok(None);
            }
            _ => return Err(refused("It is not a JSON object: have the issuer sign a standard JWT.")),
        };
        let mut unjudged = Vec::new();
        check_members(&header, &mut unjudged).map_err(|fault| refused(&fault))?;
        unjudged.iter().for_each(|part| findings.cannot_judge(&format!("{part} of the token's header")));
        let text = |name| header.get(name).and_then(Json::text).unwrap_or_default();
        let algorithm = algorithm(text("alg"))?;
        if header.get("b64").is_some() {
            findings.cannot_judge("the signature of a token with `b64` in its header");
            return Ok(None);
        }
        Ok(Some(Self { algorithm, key_id: text("kid").into() }))
    }
}

/// Checks the types of the header's members. The error is a sentence about the header.
fn check_members(header: &Json, unjudged: &mut Vec<&str>) -> Result<(), String> {
    if let Some(name) = header.repeated_name_at_any_depth() {
        return Err(format!("It has the member {} twice: have the issuer send it once.", quote(name)));
    }
    for name in ["alg", "kid", "nonce"] {
        if header.get(name).is_some_and(|value| value.text().is_none()) {
            return Err(format!("Its `{name}` is not a string: make it one."));
        }
    }
    certificate::read_chain(header.get("x5c"), unjudged)?;
    if let Some(key) = header.get("jwk") {
        check_embedded_key(key, unjudged)?;
    }
    header.get("crit").map_or(Ok(()), check_critical)
}

/// Checks a key that is embedded in the header. ZITADEL does not verify with it, but insists that it is a public one.
fn check_embedded_key(key: &Json, unjudged: &mut Vec<&str>) -> Result<(), String> {
    match Jwk::read(key, unjudged) {
        Ok(Some(Jwk { public: Some(key), .. })) => {
            unjudged.extend(key.defect().map(|_| "the unusual `jwk`"));
            Ok(())
        }
        Ok(Some(_)) => Err("Its `jwk` is not a public key: have the issuer leave it out, and replace the key.".into()),
        Ok(None) => Err("Its `jwk` is of an unknown type: have the issuer leave it out.".into()),
        Err(fault) => Err(format!("Its `jwk`, which the issuer can leave out, is unreadable. {fault}")),
    }
}

fn check_critical(critical: &Json) -> Result<(), String> {
    let names = critical.texts().ok_or("Its `crit` is not a list of strings: have the issuer leave it out.")?;
    let Some(name) = names.into_iter().find(|name| *name != "b64") else { return Ok(()) };
    Err(format!("Its `crit` demands {}, which ZITADEL does not know: have the issuer leave that out.", quote(name)))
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
