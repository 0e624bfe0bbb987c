use serde::Deserialize;
use serde_json::json;
use zitadel_simulator::keys;

use super::*;

/// A login that a real ZITADEL accepted or refused.
#[derive(Deserialize)]
struct Recorded {
    what: String,
    accepted: bool,
    at: i64,
    issuer: String,
    header_value: String,
    keys_body: String,
}

impl Recorded {
    fn all() -> Vec<Self> {
        let lines = include_str!("../../tests/recordings/login-verdicts.jsonl").lines();
        lines.map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    fn judge(&self, audience: Option<&str>) -> Verdict {
        let expected = Expected { issuer: &self.issuer, keys_endpoint: "https://gate.example.com/keys", audience };
        judge(&expected, Ok(self.keys_body.clone().into()), Some(&self.header_value), self.at)
    }
}

fn recorded(what: &str) -> Recorded {
    Recorded::all().into_iter().find(|case| case.what == what).unwrap()
}

#[test]
fn every_recorded_verdict_is_predicted_for_the_right_reason() {
    assert_eq!(Recorded::all().len(), 36);
    for case in Recorded::all() {
        let reason = match case.what.as_str() {
            "bearer" => "exact prefix",
            "RS512" | "ES384" | "EdDSA" | "HS256" => "sign with RS256, ES256 or PS256",
            "iss slash" => r#"is "https://gate.example.com/", but the IdP's is "https://gate.example.com":"#,
            "iat 61m" => "61 minutes ago",
            "iat +10" => "10 s in the future",
            "expired" => "has expired",
            "no exp" => "no `exp`",
            "no iat" => "no `iat`",
            "numeric sub" => "`sub`: make it a string",
            "wrong key" => "signature does not match",
            "unknown kid" => "no RS256 signing key",
            "no kid, two RSA keys" => "Several keys",
            "use enc" | "empty set" => "no key usable",
            "single jwk" => "a single key",
            "discovery" => r#"`jwks_uri`, "http://127.0.0.1:43879/k""#,
            "pem" => "serves PEM",
            "BOM" => "byte-order mark",
            _ => "",
        };
        let is_refused_by_newer_servers = ["no exp", "no iat"].contains(&case.what.as_str());
        let problems = case.judge(None).problems;
        assert_eq!(problems.is_empty(), case.accepted && !is_refused_by_newer_servers, "{}: {problems:?}", case.what);
        assert!(problems.len() <= 1 && problems.iter().all(|it| it.contains(reason)), "{}: {problems:?}", case.what);
    }
}

#[test]
fn the_audience_is_checked_only_when_it_is_set() {
    let good = recorded("RS256").judge(Some("app"));
    assert_eq!((good.problems, good.warnings, good.subject), (vec![], vec![], Some("u1".into())));
    assert!(recorded("other aud").judge(Some("app")).problems[0].contains(r#"which lacks "app""#));
    assert!(recorded("other aud").judge(None).warnings[0].starts_with("No audience"));
}

#[test]
fn only_a_good_signature_vouches_for_the_subject() {
    assert_eq!(recorded("wrong key").judge(None).subject, None);
    assert!(recorded("no sub").judge(Some("app")).warnings[0].contains("no `sub`"));
}

#[test]
fn times_are_judged_to_the_second() {
    let expected = Expected { issuer: "gate", keys_endpoint: "", audience: Some("b") };
    let verdict = |iat: i64, exp: i64| {
        let claims = json!({"iss": "gate", "sub": "u", "aud": ["a", "b"], "iat": 10_000 + iat, "exp": 10_000 + exp});
        judge(&expected, Ok(keys::jwk_set().to_string().into()), Some(&keys::sign(&claims)), 10_000)
    };
    for (iat, exp, problems) in [(3, 4, 0), (4, 4, 1), (0, 3, 1), (-3600, 4, 0), (-3601, 4, 1)] {
        assert_eq!(verdict(iat, exp).problems.len(), problems, "iat {iat}, exp {exp}");
    }
    assert!(verdict(0, 60).warnings[0].contains("`given_name`, `family_name`, `email`"));
}

#[test]
fn a_damaged_token_is_never_quoted_and_never_passes_with_other_content() {
    let case = recorded("ES256");
    let signed_part = case.header_value.rsplit_once('.').unwrap().0;
    for input in crate::arbitrary::mutations(case.header_value.as_bytes()) {
        let header_value = String::from_utf8_lossy(&input).into_owned();
        let is_intact = header_value.starts_with(signed_part);
        let verdict = Recorded {
            header_value,
            what: String::new(),
            issuer: case.issuer.clone(),
            keys_body: case.keys_body.clone(),
            ..case
        }
        .judge(None);
        assert!(is_intact || !verdict.problems.is_empty());
        assert!(!format!("{verdict:?}").contains("eyJ"));
    }
}

#[test]
fn a_damaged_key_set_gives_at_most_one_problem() {
    let mut case = recorded("no kid, one key");
    for input in crate::arbitrary::mutations(case.keys_body.clone().as_bytes()) {
        case.keys_body = String::from_utf8_lossy(&input).into_owned();
        assert!(case.judge(None).problems.len() <= 1);
    }
}
