mod case;
mod differential;
mod fetching;
mod generate;
mod unjudged;
mod zitadel;

use base64::{Engine, prelude::BASE64_STANDARD};
use serde_json::{Value, json};
use zitadel_simulator::keys;

use self::case::{Case, Release};
use harness::mutations;

const RECORDED_IN_2025: &str = include_str!("../../../../tests/recordings/login-verdicts.jsonl");
const RECORDED: &str = include_str!("../../../../tests/recordings/4.16/login-verdicts.jsonl");
const GENERATED_FOR_2025: &str = include_str!("../../../../tests/recordings/generated-verdicts.jsonl");
const GENERATED: &str = include_str!("../../../../tests/recordings/4.16/generated-verdicts.jsonl");
const RSA_KEYS: &str = include_str!("../../../../tests/recordings/4.16/rsa-verdicts.jsonl");

fn recorded(what: &str) -> Case {
    Case::read_all(RECORDED_IN_2025).into_iter().find(|case| case.what == what).unwrap()
}

fn for_audience(what: &str) -> Case {
    Case { audience: Some("app".into()), ..recorded(what) }
}

/// Returns a login at the time 10,000, whose key set has the simulator's key and another `beside` it.
fn login(claims: &Value, beside: &Value) -> Case {
    let set = json!({"keys": [keys::jwk_set()["keys"][0], beside]});
    let case = Case { issuer: "gate".into(), audience: Some("b".into()), at: 10_000, ..Case::default() };
    Case { header_value: keys::sign(claims), keys_body: set.to_string(), ..case }
}

fn claims(issued: i64, expires: i64) -> Value {
    json!({"iss": "gate", "sub": "u", "aud": ["a", "b"], "iat": 10_000 + issued, "exp": 10_000 + expires})
}

#[track_caller]
fn assert_agreement(recording: &str, release: Release) {
    let cases = Case::read_all(recording);
    assert!(cases.iter().any(|case| case.accepted) && cases.iter().any(|case| !case.accepted));
    let disagreements: Vec<_> = cases.iter().filter_map(|case| case.disagreement(release)).collect();
    assert!(disagreements.is_empty(), "{}", disagreements.join("\n"));
}

#[test]
fn every_verdict_of_2025_is_predicted_for_the_right_reason() {
    let cases = Case::read_all(RECORDED_IN_2025);
    assert_eq!(cases.len(), 36);
    for case in cases {
        let reason = match case.what.as_str() {
            "bearer" => "exact prefix",
            "RS512" | "ES384" | "EdDSA" | "HS256" => "sign with RS256, ES256 or PS256",
            "iss slash" => r#"is "https://gate.example.com/", but the IdP's is "https://gate.example.com":"#,
            "iat 61m" => "61 minutes ago",
            "iat +10" => "10 s in the future",
            "expired" => "has expired",
            "no exp" => "no `exp`",
            "no iat" => "no `iat`",
            "no sub" => "one shared account",
            "broken key beside" => "refuses the whole JWKS",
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
        let is_a_problem_today = ["no exp", "no iat", "no sub", "broken key beside"].contains(&case.what.as_str());
        let problems = case.predicted_findings().problems;
        assert_eq!(problems.is_empty(), case.accepted && !is_a_problem_today, "{}: {problems:?}", case.what);
        assert!(problems.len() <= 1 && problems.iter().all(|it| it.contains(reason)), "{}: {problems:?}", case.what);
    }
}

#[test]
fn every_verdict_of_the_current_server_is_predicted_for_the_right_reason() {
    let cases = Case::read_all(RECORDED);
    assert_eq!(cases.len(), 24);
    for case in cases {
        let reason = match case.what.as_str() {
            "no exp" => "no `exp`",
            "no iat" => "no `iat`",
            "locale in words" => "`locale`: make it a language tag",
            "email_verified 1" | "email_verified null" => "`email_verified`: make it true or false",
            "amr of objects" => "`amr`: make it a list of strings",
            "numeric postal code" => "`address.postal_code`: make it a string",
            "a standard claim's name in capitals, mistyped" => "make it a string",
            "numeric kid" => "Its `kid` is not a string",
            "crit header" => "Its `crit` demands",
            "secp256k1 key beside" => "Its curve is \"secp256k1\"",
            "key without n beside" => "It has no `n`",
            "padded n beside" => "Its `n` is padded",
            "padded x5t" => "Its `x5t` is padded",
            "x5c of another key" => "is for another key",
            _ => "",
        };
        assert_eq!(case.disagreement(Release::Current), None);
        let problems = case.predicted_findings().problems;
        assert!(problems.len() <= 1 && problems.iter().all(|it| it.contains(reason)), "{}: {problems:?}", case.what);
    }
}

#[test]
fn the_current_servers_verdicts_on_generated_logins_are_predicted() {
    assert_agreement(GENERATED, Release::Current);
}

#[test]
fn rsa_keys_of_each_size_and_salts_of_each_length_are_judged_as_the_server_does() {
    assert_agreement(RSA_KEYS, Release::Current);
}

#[test]
fn a_ps256_signature_must_have_the_length_of_its_key() {
    let mut case = recorded("PS256");
    let (signed, signature) = case.header_value.rsplit_once('.').unwrap();
    let longer = [vec![0], super::base64::decode_url(signature).unwrap()].concat();
    case.header_value = format!("{signed}.{}", super::base64::encode_url(&longer));
    assert!(case.predicted_findings().problems[0].contains("signature does not match"));
}

#[test]
fn of_the_logins_that_pass_just_those_that_the_older_server_refuses_get_its_warning() {
    assert_agreement(GENERATED_FOR_2025, Release::August2025);
}

#[test]
fn the_audience_is_checked_only_when_it_is_set() {
    let good = for_audience("RS256").predicted_findings();
    assert_eq!((good.problems, good.warnings, good.subject), (vec![], vec![], Some("u1".into())));
    assert!(for_audience("other aud").predicted_findings().problems[0].contains(r#"which lacks "app""#));
    assert!(recorded("other aud").predicted_findings().warnings[0].starts_with("No audience"));
}

#[test]
fn only_a_good_signature_vouches_for_the_subject() {
    assert_eq!(recorded("wrong key").predicted_findings().subject, None);
}

#[test]
fn times_are_judged_to_the_second() {
    for (iat, exp, problems) in [(3, 4, 0), (4, 4, 1), (0, 3, 1), (-3600, 4, 0), (-3601, 4, 1)] {
        let findings = login(&claims(iat, exp), &json!({"kty": "unknown"})).predicted_findings();
        assert_eq!(findings.problems.len(), problems, "iat {iat}, exp {exp}");
        assert!(findings.warnings[0].contains("lacks `given_name`, `family_name`, `email`, so"));
    }
}

#[test]
fn each_claim_that_registration_needs_has_its_warning() {
    for (name, wanted) in [
        ("preferred_username", "lacks `preferred_username`, which login v2 needs to register a new user"),
        (
            "email",
            "lacks `email`, so auto-registration stops at a form on login v1, and at \"Login failed\" on login v2",
        ),
        ("given_name", "lacks `given_name`, so auto-registration stops at a form:"),
    ] {
        for absent in [json!(null), json!("")] {
            let mut claims = claims(0, 60);
            for needed in ["given_name", "family_name", "email", "preferred_username"] {
                claims[needed] = "a".into();
            }
            claims[name] = absent;
            let found = login(&claims, &json!({"kty": "unknown"})).predicted_findings();
            let [warning] = &found.warnings[..] else { panic!("{found:?}") };
            assert!(warning.contains(wanted) && found.problems.is_empty(), "{found:?}");
        }
    }
}

#[test]
fn an_unreadable_key_is_named_and_leaves_the_subject_unknown() {
    let findings =
        login(&claims(0, 60), &json!({"kty": "EC", "kid": "old", "crv": "P-256", "x": "AAAA"})).predicted_findings();
    let [problem] = &findings.problems[..] else { panic!("{findings:?}") };
    assert!(problem.contains(r#"key 2 (`kid` "old")"#) && problem.contains("`x` has 3 bytes"), "{problem}");
    assert_eq!(findings.subject, None);
}

#[test]
fn a_slip_in_a_hand_written_key_set_is_named() {
    let good = recorded("no kid, one key");
    for (written, slip, cause) in
        [("]", ",]", "not valid JSON ("), ("]", "\n// old\n]", "at line 2 column 1"), ("\"RSA\"", "\"rsa\"", "`kty`")]
    {
        let problems =
            Case { keys_body: good.keys_body.replace(written, slip), ..good.clone() }.predicted_findings().problems;
        assert!(problems.len() == 1 && problems[0].contains(cause), "{problems:?}");
    }
}

#[test]
fn a_published_secret_beside_a_good_key_is_a_warning() {
    let findings = login(&claims(0, 60), &json!({"kty": "oct", "k": "c2VjcmV0"})).predicted_findings();
    assert!(findings.problems.is_empty() && findings.warnings[0].contains("replace that key at once"), "{findings:?}");
}

#[test]
fn a_damaged_token_is_never_quoted_and_never_passes_with_other_content() {
    let mut case = recorded("ES256");
    let subject = case.predicted_findings().subject;
    let claims = case.header_value.split('.').nth(1).unwrap().to_owned();
    for input in mutations(case.header_value.clone().as_bytes()) {
        case.header_value = String::from_utf8_lossy(&input).into_owned();
        let findings = case.predicted_findings();
        // The last base64 character has unused bits, so it can change while the claims stay the same.
        let is_intact = case.header_value.contains(&claims[..claims.len() - 1]) && findings.subject == subject;
        assert!(is_intact || !findings.problems.is_empty());
        assert!(!format!("{findings:?}").contains("eyJ"));
    }
}

#[test]
fn a_damaged_key_set_gives_at_most_one_problem() {
    let mut case = recorded("no kid, one key");
    for input in mutations(case.keys_body.clone().as_bytes()) {
        case.keys_body = String::from_utf8_lossy(&input).into_owned();
        assert!(case.predicted_findings().problems.len() <= 1);
    }
}

#[test]
fn a_damaged_certificate_gives_at_most_one_problem() {
    let mut case = Case::read_all(RECORDED).into_iter().find(|case| case.what == "x5c and x5t").unwrap();
    let mut set: Value = serde_json::from_str(&case.keys_body).unwrap();
    let der = BASE64_STANDARD.decode(set["keys"][0]["x5c"][0].as_str().unwrap()).unwrap();
    set["keys"][0]["x5t"].take();
    for input in mutations(&der) {
        set["keys"][0]["x5c"][0] = BASE64_STANDARD.encode(input).into();
        case.keys_body = set.to_string();
        assert!(case.predicted_findings().problems.len() <= 1);
    }
}
