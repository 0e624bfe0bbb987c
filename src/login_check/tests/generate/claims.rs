//! Odd claims.

use chrono::DateTime;
use fastrand::Rng;

use super::{
    draft::{Draft, Oddity},
    text::{Object, any_value, pick},
};

pub const ODDITIES: &[Oddity] =
    &[any_claim, any_claim, special_claim, special_claim, identity, time, date, locale, locale, nested, form];

const CLAIMS: &str = "nonce acr azp client_id jti at_hash c_hash sid name given_name family_name middle_name nickname \
                      profile picture website gender birthdate zoneinfo preferred_username email phone_number scope \
                      groups claims - signaturealg tokenclaims";

fn any_claim(rng: &mut Rng, draft: &mut Draft) -> String {
    let name = pick(rng, CLAIMS);
    let value = any_value(rng);
    format!("claim: {}", draft.claims.put(rng, &name, &value))
}

fn special_claim(rng: &mut Rng, draft: &mut Draft) -> String {
    let name = pick(
        rng,
        "iss sub aud exp iat nbf auth_time updated_at amr act address locale email_verified phone_number_verified",
    );
    let value = if rng.u8(..4) == 0 { pick(rng, r#"true "true" "false" null"#) } else { any_value(rng) };
    format!("claim {name}: {}", draft.claims.put(rng, &name, &value))
}

fn identity(rng: &mut Rng, draft: &mut Draft) -> String {
    let name = pick(rng, "iss sub aud");
    let values = match name.as_str() {
        "iss" => {
            r#""https://gate.example.com" "https:\/\/gate.example.com" "https://gate.example.com/"
               "https://GATE.example.com""#
        }
        "sub" => r#""u2" "" "␣" "\ud800x" "¤" "\ud83d\ud83d\udd11" "a\u0000" "\\u0000" "\n""#,
        _ => {
            r#""zitadel" "Zitadel" "a␣zitadel" ["zitadel"] ["a","zitadel"] ["zitadel",null]
               ["zitadel",1] [["zitadel"]]"#
        }
    };
    let value = pick(rng, values);
    format!("value of {name}: {}", draft.claims.put(rng, &name, &value))
}

/// Not within seconds of a limit, where the two clocks could decide.
fn time(rng: &mut Rng, draft: &mut Draft) -> String {
    let name = pick(rng, "exp exp iat iat nbf");
    let seconds = draft.now + rng.choice([-4000, -3500, -60, 0, 60, 4000, 1 << 32]).unwrap();
    let spellings = format!(
        r#"{seconds} {seconds}.9 {seconds}0e-1 0.{seconds}E+10 {seconds}000 "{seconds}" -{seconds} 0.5 253402300799
           253402300800 9223372036854775807 1e19 -1e19"#
    );
    let value = pick(rng, &spellings);
    format!("time in {name}: {}", draft.claims.put(rng, &name, &value))
}

fn date(rng: &mut Rng, draft: &mut Draft) -> String {
    let name = pick(rng, "exp iat updated_at updated_at");
    let time = DateTime::from_timestamp(draft.now + if name == "exp" { 900 } else { -60 }, 0).unwrap();
    let mut parts = [time.date_naive().to_string(), "T".into(), time.time().to_string(), String::new(), "Z".into()];
    let variants = [
        "2096-02-29 2097-02-29 2096-2-01 2096-13-01 0000-01-01 9999-12-31 12096-01-01 +096-01-01",
        "t ␣ TT",
        "1:02:03 01:2:03 23:59:60 24:00:00 01:02 :02:03 001:02:03",
        ".5 ,5 . .1234567890123 .5.5",
        "z +00:00 -00:30 +00:30 +24:00 -24:60 +25:00 +00:61 +0100 +01 +1:00 Z␣ Z01:00 UTC",
    ];
    let index = rng.usize(..parts.len());
    parts[index] = pick(rng, variants[index]);
    format!("date in {name}, part {index}: {}", draft.claims.put(rng, &name, &format!("\"{}\"", parts.concat())))
}

fn locale(rng: &mut Rng, draft: &mut Draft) -> String {
    let whole = "en en-US en_US EN-us en_US.UTF-8 en-US,en;q=0.9 English de_DE@euro C POSIX * root i-klingon \
                 i-none en-GB-oed sgn-BE-FR zh-min-nan en_US_POSIX zh-Hant-TW es-419 x-private \
                 en- -en en--US ␣en en-u-co-abc-co-def";
    let subtags = "US zz 419 000 41 1a a1 Latn Zzzy L4tn cmn qqz a1b 1ab 1996 fonipa abcdefgh abcdefghi \
                   u u t t x a 1 co nu h0 é";
    if rng.u8(..3) == 0 {
        let tag = pick(rng, whole);
        draft.claims.set("locale", &format!("\"{tag}\""));
        return format!("locale {tag}");
    }
    let mut tag = pick(rng, "en en de zh xx und deu qqz x e1 e");
    for _ in 0..rng.u8(1..6) {
        tag = format!("{tag}-{}", pick(rng, subtags));
    }
    draft.claims.set("locale", &format!("\"{tag}\""));
    format!("locale of {} subtags: {tag}", tag.split('-').count())
}

fn nested(rng: &mut Rng, draft: &mut Draft) -> String {
    let name = pick(rng, "act address");
    let mut inner = Object::default();
    let member = pick(rng, "act iss sub exp formatted street_address locality region postal_code country");
    let value = any_value(rng);
    inner.put(rng, &member, &value);
    for _ in 0..rng.u8(..3) {
        let value = std::mem::take(&mut inner).to_string();
        inner.put(rng, "act", &value);
    }
    format!("inside {name}: {}", draft.claims.put(rng, &name, &inner.to_string()))
}

fn form(rng: &mut Rng, draft: &mut Draft) -> String {
    match rng.u8(..4) {
        0 => {
            let name = pick(rng, "iss sub aud exp iat");
            draft.claims.remove(&name);
            format!("no {name}")
        }
        1 => {
            let depth = rng.choice([200, 1000, 10_000]).unwrap();
            draft.claims.set("deep", &("[".repeat(depth) + &"]".repeat(depth)));
            format!("claim nested {depth} deep")
        }
        _ => {
            draft.claims_form =
                pick(rng, "␣OBJECT␣ OBJECT{} OBJECT, [OBJECT] \u{feff}OBJECT OBJECT\0 OBJECT\u{a0} null");
            format!("claims as {:?}", draft.claims_form)
        }
    }
}
