//! What ZITADEL demands of a token's claims.

use serde_json::Value;

use super::{Expected, quote};

/// Both are fixed in ZITADEL's code.
const LEEWAY_SECONDS: i64 = 3;
const MAX_AGE_SECONDS: i64 = 3600;

type Fits = fn(&Value) -> bool;

/// ZITADEL reads the standard claims into typed fields, and refuses a token in which one has another type.
const TYPED_CLAIMS: [(&str, Fits, &str); 6] = [
    (
        "a string",
        Value::is_string,
        "iss sub nonce acr azp client_id jti at_hash c_hash sid name given_name family_name middle_name nickname \
         profile picture website gender birthdate zoneinfo locale preferred_username email phone_number",
    ),
    ("a number of seconds", |value| seconds(value).is_some(), "exp iat nbf auth_time updated_at"),
    ("true or false", Value::is_boolean, "phone_number_verified"),
    ("an object", Value::is_object, "address act"),
    ("a list of strings", is_list_of_strings, "amr"),
    ("a string or a list of strings", |value| !value.is_array() || is_list_of_strings(value), "aud"),
];

const NEEDED_TO_REGISTER: [&str; 4] = ["given_name", "family_name", "email", "preferred_username"];

pub struct Claims(pub Value);

impl Claims {
    pub fn text(&self, name: &str) -> Option<&str> {
        self.0[name].as_str().filter(|text| !text.is_empty())
    }

    pub fn problems(&self, expected: &Expected, now: i64) -> Vec<String> {
        let mistyped = TYPED_CLAIMS.iter().flat_map(|(wanted, fits, names)| {
            let names = names.split(' ').filter(|name| !self.0[name].is_null() && !fits(&self.0[name]));
            names.map(move |name| format!("ZITADEL cannot read the token's `{name}`: make it {wanted}."))
        });
        let others = [self.issuer(expected.issuer), self.expiry(now), self.age(now), self.audience(expected.audience)];
        mistyped.chain(others.into_iter().flatten()).collect()
    }

    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        if self.text("sub").is_none() {
            warnings.push("The token has no `sub`, by which ZITADEL tells users apart: have the gate add one.".into());
        }
        let missing: Vec<_> = NEEDED_TO_REGISTER.into_iter().filter(|name| self.text(name).is_none()).collect();
        if !missing.is_empty() {
            warnings.push(format!(
                "The token lacks `{}`, so auto-registration stops at a form: have the gate add what is missing.",
                missing.join("`, `")
            ));
        }
        warnings
    }

    fn issuer(&self, expected: &str) -> Option<String> {
        let found = self.text("iss").unwrap_or_default();
        (found != expected).then(|| {
            format!(
                "The token's issuer is {}, but the IdP's is {}: make `issuer` the same, to the last slash.",
                quote(found),
                quote(expected)
            )
        })
    }

    fn expiry(&self, now: i64) -> Option<String> {
        match self.time("exp") {
            None => {
                Some("The token has no `exp`, which current ZITADEL versions require: have the gate add it.".into())
            }
            Some(expiry) => (expiry <= now + LEEWAY_SECONDS)
                .then(|| "The token has expired, or will within 3 s: take a fresh sample.".into()),
        }
    }

    fn age(&self, now: i64) -> Option<String> {
        match self.time("iat").map(|issued| now.saturating_sub(issued)) {
            None => {
                Some("The token has no `iat`, which current ZITADEL versions require: have the gate add it.".into())
            }
            Some(age) if age < -LEEWAY_SECONDS => Some(format!(
                "The token's `iat` is {} s in the future, and ZITADEL allows 3 s: set the gate's clock right.",
                age.unsigned_abs()
            )),
            Some(age) if age > MAX_AGE_SECONDS => Some(format!(
                "The token was issued {} minutes ago, and ZITADEL allows one hour: take a fresh sample, and have the \
                 gate renew its tokens within the hour.",
                age / 60
            )),
            Some(_) => None,
        }
    }

    fn audience(&self, expected: Option<&str>) -> Option<String> {
        let (expected, claim) = (expected?, &self.0["aud"]);
        let found =
            claim.as_array().map_or(std::slice::from_ref(claim), Vec::as_slice).iter().filter_map(Value::as_str);
        (!found.clone().any(|audience| audience == expected)).then(|| {
            format!(
                "The token's audience is [{}], which lacks {}: set `audience` to what the gate sends.",
                found.take(10).map(quote).collect::<Vec<_>>().join(", "),
                quote(expected)
            )
        })
    }

    /// Zero counts as absent.
    fn time(&self, name: &str) -> Option<i64> {
        seconds(&self.0[name]).filter(|seconds| *seconds != 0)
    }
}

fn seconds(value: &Value) -> Option<i64> {
    match value {
        Value::String(text) => chrono::DateTime::parse_from_rfc3339(text).ok().map(|time| time.timestamp()),
        _ => value.as_f64().map(|seconds| seconds as i64),
    }
}

fn is_list_of_strings(value: &Value) -> bool {
    value.as_array().is_some_and(|items| items.iter().all(Value::is_string))
}
