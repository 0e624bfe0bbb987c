//! Generates odd claims.

use chrono::DateTime;
use fastrand::Rng;

use super::{
    draft::{Draft, Oddity},
    text::{Object, any_value, pick},
};

pub const ODDITIES: &[Oddity] =
    &[any_claim, special_claim, special_claim, identity, time, date, locale, nested, missing];

const CLAIMS: &str = "nonce acr azp client_id jti at_hash c_hash sid name given_name family_name middle_name nickname \
                      profile picture website gender birthdate zoneinfo preferred_username email phone_number scope \
                      groups roles";

fn any_claim(rng: &mut Rng, draft: &mut Draft) -> String {
    let name = pick(rng, CLAIMS);
    let value = any_value(rng);
    format!("claim: {}", draft.claims.put(rng, &name, &value))
}

fn special_claim(rng: &mut Rng, draft: &mut Draft) -> String {
    let name =
        pick(rng, "iss aud exp iat nbf auth_time updated_at amr act address email_verified phone_number_verified");
    let value = if rng.u8(..4) == 0 { pick(rng, r#"true "true" "false" null"#) } else { any_value(rng) };
    format!("claim {name}: {}", draft.claims.put(rng, &name, &value))
}

fn identity(rng: &mut Rng, draft: &mut Draft) -> String {
    let name = pick(rng, "iss sub aud");
    let values = match name.as_str() {
        "iss" => {
            r#""https://gate.example.com" "https:\/\/gate.example.com" "https://gate.example.com/"
               "https://GATE.example.com" "gate.example.com""#
        }
        "sub" => r#""u2" "" "␣" "auth0|64b7c2" "ada@example.com" "Zoë" "a\u0000" 42 null ["u2"]"#,
        _ => r#""zitadel" "Zitadel" "a␣zitadel" ["zitadel"] ["a","zitadel"] ["zitadel",null] [["zitadel"]]"#,
    };
    let value = pick(rng, values);
    format!("value of {name}: {}", draft.claims.put(rng, &name, &value))
}

/// Returns a time that is never within seconds of a limit, where the difference between two clocks could decide.
fn time(rng: &mut Rng, draft: &mut Draft) -> String {
    let name = pick(rng, "exp exp iat iat nbf");
    let seconds = draft.now + rng.choice([-4000, -3500, -60, 0, 60, 4000, 1 << 32]).unwrap();
    let spellings = format!(r#"{seconds} {seconds}.9 0.{seconds}E+10 {seconds}000 "{seconds}" -1 3600 253402300799"#);
    let value = pick(rng, &spellings);
    format!("time in {name}: {}", draft.claims.put(rng, &name, &value))
}

fn date(rng: &mut Rng, draft: &mut Draft) -> String {
    let name = pick(rng, "exp iat updated_at updated_at");
    let time = DateTime::from_timestamp(draft.now + if name == "exp" { 900 } else { -60 }, 0).unwrap();
    let form = pick(rng, "DTCZ DTC.123Z DTC.1234567Z DTC+00:00 DTC-00:30 DTC+02:00 DTC+0000 DTC D␣C D␣C+00:00 D␣CZ D");
    let text = form.replace('D', &time.date_naive().to_string()).replace('C', &time.time().to_string());
    format!("date as {form}: {}", draft.claims.put(rng, &name, &format!("\"{text}\"")))
}

fn locale(rng: &mut Rng, draft: &mut Draft) -> String {
    let tags = r#""en" "en-US" "en_US" "EN-us" "deu" "xx" "und" "zh-Hant-TW" "es-419" "sr_Latn_RS" "en_US_POSIX"
                  "no-NO" "de-CH-1996" "en-UK" "" "en_US.UTF-8" "en-US,en;q=0.9" "English" "English␣(US)" "de_DE@euro"
                  "C" "POSIX" "*" "␣en" 1033 null ["en"] {"country":"US","language":"en"}"#;
    let tag = pick(rng, tags);
    draft.claims.set("locale", &tag);
    format!("locale {tag}")
}

fn nested(rng: &mut Rng, draft: &mut Draft) -> String {
    let name = pick(rng, "act address");
    let mut inner = Object::default();
    let member = pick(rng, "act iss sub formatted street_address locality region postal_code country");
    let value = any_value(rng);
    inner.put(rng, &member, &value);
    let value = if rng.u8(..4) == 0 { format!(r#"{{"act":{inner}}}"#) } else { inner.to_string() };
    format!("inside {name}: {}", draft.claims.put(rng, &name, &value))
}

fn missing(rng: &mut Rng, draft: &mut Draft) -> String {
    let name = pick(rng, "iss sub aud exp iat");
    draft.claims.remove(&name);
    format!("no {name}")
}
