//! A token's header. Each error is a sentence about it.

use super::{
    certificate,
    go::json::{Json, NotAnObject, Object},
    jwk::Jwk,
};
use crate::input::quote;

#[derive(Default)]
pub struct Header<'a>(Object<'a>);

impl<'a> Header<'a> {
    pub fn read(value: Json<'a>, unjudged: &mut Vec<&str>) -> Result<Self, String> {
        let members = Object::read(value).map_err(|fault| match fault {
            NotAnObject::OtherType => "It is not a JSON object: have the issuer sign a standard JWT.".into(),
            NotAnObject::RepeatedName(name) => repeated(&name),
        })?;
        for (name, value) in members.0.iter().filter(|(_, value)| !value.is_null()) {
            check_member(name, *value, unjudged)?;
        }
        Ok(Self(members))
    }

    /// `None` if it is absent or empty.
    pub fn text(&self, name: &str) -> Option<String> {
        self.0.get(name)?.text().filter(|text| !text.is_empty())
    }

    /// ZITADEL does not verify with this key, but it must be a public one.
    pub fn embedded_key(&self) -> Option<Json<'a>> {
        self.0.get("jwk")
    }

    /// `"b64": false` means that the claims were signed as they are, and not in base64url.
    pub fn signs_raw_claims(&self) -> bool {
        self.0.get("b64").is_some_and(|value| value.spelling() == "false")
    }

    pub fn check_critical(&self) -> Result<(), String> {
        let Some(critical) = self.0.get("crit") else { return Ok(()) };
        let names = critical.texts().ok_or("Its `crit` is not a list of strings: have the issuer leave it out.")?;
        match names.iter().find(|name| *name != "b64") {
            Some(name) => Err(format!(
                "Its `crit` demands {}, which ZITADEL does not know: have the issuer leave that out.",
                quote(name)
            )),
            None => Ok(()),
        }
    }
}

fn check_member(name: &str, value: Json, unjudged: &mut Vec<&str>) -> Result<(), String> {
    match name {
        "alg" | "kid" | "nonce" => {
            value.text().map(drop).ok_or_else(|| format!("Its `{name}` is not a string: make it one."))
        }
        "x5c" => certificate::read_chain(Some(value), unjudged).map(drop),
        "jwk" => match Jwk::read(value, unjudged) {
            Ok(Some(_)) => Ok(()),
            Ok(None) => Err("Its `jwk` is of an unknown type: have the issuer leave it out.".into()),
            Err(fault) => Err(format!("Its `jwk`, which the issuer can leave out, is unreadable. {fault}")),
        },
        _ => check_untyped_member(name, value),
    }
}

fn check_untyped_member(name: &str, value: Json) -> Result<(), String> {
    if value.has_oversized_number() {
        return Err(format!("Its {} has a number too large for 64 bits: send it as a string.", quote(name)));
    }
    value.repeated_name().map_or(Ok(()), |name| Err(repeated(&name)))
}

fn repeated(name: &str) -> String {
    format!("It has the member {} twice: have the issuer send it once.", quote(name))
}
