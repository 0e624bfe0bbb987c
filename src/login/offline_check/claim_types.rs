//! ZITADEL reads the standard claims into typed fields, and refuses a token in which one has another type.

use chrono::{DateTime, Timelike};
use oxilangtag::LanguageTag;

use super::json::{Json, fold_name};

const TEXT_CLAIMS: &str = "iss sub nonce acr azp client_id jti at_hash c_hash sid name given_name family_name \
                           middle_name nickname profile picture website gender birthdate zoneinfo preferred_username \
                           email phone_number";

pub enum UnreadClaim {
    /// ZITADEL cannot read the claim. The path names the claim or its member, as the token spells it.
    Mistyped { path: String, wanted: &'static str },
    /// The claim's spelling is so rare that only ZITADEL can tell whether it is readable.
    Unusual,
}

pub fn check(name: &str, value: &Json) -> Result<(), UnreadClaim> {
    let field = fold_name(name);
    match field.as_str() {
        "email_verified" | "phone_number_verified" => {
            let is_flag = matches!(value, Json::Flag) || matches!(value.text(), Some("true" | "false"));
            require(is_flag, name, "true or false")
        }
        _ if value.is_null() => Ok(()),
        "exp" | "iat" | "nbf" | "auth_time" | "updated_at" => check_time(name, value),
        "aud" => require(value.items().is_none() || value.texts().is_some(), name, "a string or a list of strings"),
        "amr" => require(value.text().is_some() || value.texts().is_some(), name, "a list of strings"),
        "locale" => check_locale(name, value),
        "address" | "act" => check_members(name, &field, value),
        _ => require(!TEXT_CLAIMS.split(' ').any(|claim| claim == field) || value.text().is_some(), name, "a string"),
    }
}

/// Returns the type that ZITADEL 4.0 requires of this claim, if only newer servers can read `value`.
pub fn wanted_in_2025(field: &str, value: &Json) -> Option<&'static str> {
    match (field, value) {
        ("amr", Json::Text(_)) => Some("a list of strings"),
        ("phone_number_verified", Json::Text(_)) => Some("true or false, without quotes"),
        _ => None,
    }
}

/// Reads a time as ZITADEL does: a number, or RFC 3339 as Auth0 sends it, with `T` and `Z` in capitals and no leap
/// second.
pub fn seconds(value: &Json) -> Option<i64> {
    if let Json::Number(seconds) = value {
        return Some(*seconds as i64);
    }
    let text = value.text().filter(|text| text.is_ascii() && !text.contains([' ', 't', 'z']))?;
    let time = DateTime::parse_from_rfc3339(text).ok()?;
    (time.nanosecond() < 1_000_000_000).then(|| time.timestamp())
}

fn require(fits: bool, path: &str, wanted: &'static str) -> Result<(), UnreadClaim> {
    if fits { Ok(()) } else { Err(UnreadClaim::Mistyped { path: path.into(), wanted }) }
}

fn check_time(name: &str, value: &Json) -> Result<(), UnreadClaim> {
    let has_zone =
        |clock: &str| clock.ends_with('Z') || clock.split(['+', '-']).nth(1).is_some_and(|it| it.contains(':'));
    let resembles_rfc3339 =
        value.text().and_then(|text| text.split_once('T')).is_some_and(|(_, clock)| has_zone(clock));
    match seconds(value) {
        None if resembles_rfc3339 => Err(UnreadClaim::Unusual),
        seconds => require(seconds.is_some(), name, "a number of seconds"),
    }
}

/// Checks a language tag as ZITADEL does, which forgives a subtag that it does not know and takes `_` for `-`.
fn check_locale(name: &str, value: &Json) -> Result<(), UnreadClaim> {
    const WANTED: &str = "a language tag such as \"en-US\"";
    let Some(tag) = value.text().map(|tag| tag.replace('_', "-")) else { return require(false, name, WANTED) };
    let is_common = |tag: LanguageTag<&str>| tag.primary_language().len() <= 3 && tag.extension().is_none();
    if tag.is_empty() || LanguageTag::parse(tag.as_str()).is_ok_and(is_common) {
        return Ok(());
    }
    // These locales are common mistakes: "English", "en_US.UTF-8" and "en-US,en;q=0.9".
    let is_word = !tag.contains('-') && !tag.eq_ignore_ascii_case("root");
    require(!is_word && tag.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '-'), name, WANTED)?;
    Err(UnreadClaim::Unusual)
}

/// Checks the members of the claim `address` or `act`. An actor may name an earlier actor.
fn check_members(path: &str, field: &str, object: &Json) -> Result<(), UnreadClaim> {
    let Some(members) = object.members() else { return require(false, path, "an object") };
    for (name, value) in members.iter().filter(|(_, value)| !value.is_null()) {
        let path = format!("{path:.60}.{name}");
        match (field, fold_name(name).as_str()) {
            ("act", "act") => check_members(&path, field, value)?,
            ("act", "iss" | "sub")
            | ("address", "formatted" | "street_address" | "locality" | "region" | "postal_code" | "country") => {
                require(value.text().is_some(), &path, "a string")?;
            }
            _ => {}
        }
    }
    Ok(())
}
