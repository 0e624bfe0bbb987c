//! ZITADEL reads the standard claims into typed fields, and refuses a token in which one has another type.

use super::go::{
    json::{Json, fold_name},
    locale, time,
};

const TEXT_CLAIMS: &str = "iss sub nonce acr azp client_id jti at_hash c_hash sid name given_name family_name \
                           middle_name nickname profile picture website gender birthdate zoneinfo preferred_username \
                           email phone_number";
const ADDRESS_FIELDS: [&str; 6] = ["formatted", "street_address", "locality", "region", "postal_code", "country"];

/// A claim, or a member of one, that ZITADEL cannot read.
pub struct Mismatch {
    /// As the token spells it.
    pub path: String,
    pub wanted: &'static str,
}

pub fn mismatch(name: &str, value: Json) -> Option<Mismatch> {
    let field = fold_name(name);
    let unless = |fits: bool, wanted| (!fits).then(|| Mismatch { path: name.into(), wanted });
    if matches!(field.as_str(), "email_verified" | "phone_number_verified") {
        return unless(matches!(value.spelling(), "true" | "false" | "\"true\"" | "\"false\""), "true or false");
    }
    if value.is_null() {
        return None;
    }
    match field.as_str() {
        "exp" | "iat" | "nbf" | "auth_time" | "updated_at" => unless(seconds(value).is_some(), "a number of seconds"),
        "aud" => unless(value.items().is_none() || value.texts().is_some(), "a string or a list of strings"),
        "amr" => unless(value.text().is_some() || value.texts().is_some(), "a list of strings"),
        "locale" => unless(value.text().is_some_and(|tag| is_locale(&tag)), "a language tag such as \"en-US\""),
        "address" => address_mismatch(name, value),
        "act" => actor_mismatch(name, value),
        _ => unless(!TEXT_CLAIMS.split(' ').any(|claim| claim == field) || is_text(value), "a string"),
    }
}

/// What ZITADEL of August 2025 wants instead of a value that the current one reads.
pub fn wanted_in_2025(name: &str, value: Json) -> Option<&'static str> {
    value.text()?;
    match fold_name(name).as_str() {
        "amr" => Some("a list of strings"),
        "phone_number_verified" => Some("true or false, without quotes"),
        _ => None,
    }
}

pub fn seconds(value: Json) -> Option<i64> {
    match value.text() {
        Some(text) => time::parse_rfc3339(&text),
        None => value.number().map(|seconds| seconds as i64),
    }
}

fn is_text(value: Json) -> bool {
    value.is_null() || value.text().is_some()
}

fn is_locale(tag: &str) -> bool {
    tag.is_empty() || locale::is_well_formed(tag)
}

fn address_mismatch(path: &str, address: Json) -> Option<Mismatch> {
    let Some(members) = address.members() else { return Some(Mismatch { path: path.into(), wanted: "an object" }) };
    let is_field = |name: &str| ADDRESS_FIELDS.contains(&fold_name(name).as_str());
    let (name, _) = members.iter().find(|(name, value)| is_field(name) && !is_text(*value))?;
    Some(Mismatch { path: format!("{path}.{name}"), wanted: "a string" })
}

/// An actor may name an earlier actor, to any depth.
fn actor_mismatch(path: &str, actor: Json) -> Option<Mismatch> {
    let mut actors = vec![(path.to_owned(), actor)];
    while let Some((path, actor)) = actors.pop() {
        let Some(members) = actor.members() else { return Some(Mismatch { path, wanted: "an object" }) };
        for (name, value) in members {
            match fold_name(&name).as_str() {
                "act" if !value.is_null() => actors.push((format!("{path:.60}.{name}"), value)),
                "iss" | "sub" if !is_text(value) => {
                    return Some(Mismatch { path: format!("{path}.{name}"), wanted: "a string" });
                }
                _ => {}
            }
        }
    }
    None
}
