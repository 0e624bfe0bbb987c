//! Tests of input that no gate sends. It must get a warning that points to the login test, and no problem.

use rcgen::{CustomExtension, DnType, DnValue, KeyPair, date_time_ymd};
use serde_json::{Value, json};
use zitadel_simulator::keys;

use super::{
    case::{Case, is_unjudged},
    claims,
    generate::certificates,
    login,
};
use crate::login::offline_check::{Findings, base64::encode_url};

fn good_login() -> Case {
    login(&claims(0, 60), &json!({"kty": "unknown"}))
}

/// Returns a login whose token has the part at `index` replaced, and so has a wrong signature.
fn with_part(index: usize, json: &str) -> Case {
    let case = good_login();
    let mut parts: Vec<_> = case.header_value.split('.').map(String::from).collect();
    parts[index] = encode_url(json.as_bytes());
    Case { header_value: parts.join("."), ..case }
}

#[track_caller]
fn assert_unjudged(case: &Case, part: &str) -> Findings {
    let findings = case.predicted_findings();
    let names_it = findings.warnings.iter().any(|warning| warning.contains(part));
    assert!(findings.problems.is_empty() && is_unjudged(&findings) && names_it, "{part}: {findings:?}");
    findings
}

#[test]
fn an_unusual_claim_is_named_and_the_rest_is_judged() {
    for (name, value) in [
        ("locale", "en-u-co-phonebk-co-trad"),
        ("locale", "en--US"),
        ("exp", "1970-01-01T3:00:00Z"),
        ("updated_at", "2016-12-31T23:59:60Z"),
        ("sub", "Ren\u{fffd}"),
    ] {
        let mut claims = claims(0, 60);
        claims[name] = value.into();
        assert_unjudged(&login(&claims, &json!({"kty": "unknown"})), &format!("`{name}`"));
        claims["iss"] = "another".into();
        assert_eq!(login(&claims, &json!({"kty": "unknown"})).predicted_findings().problems.len(), 1);
    }
}

#[test]
fn a_letter_that_is_written_as_an_escape_is_not_judged() {
    assert!(is_unjudged(&with_part(1, r#"{"email_verified":"tru\u0065"}"#).predicted_findings()));
    assert!(!is_unjudged(&with_part(1, r#"{"name":"Ren\u00e9 \u0026 Co"}"#).predicted_findings()));
}

#[test]
fn json_that_serde_cannot_read_vouches_for_no_subject() {
    let deep = "[".repeat(100_000) + &"]".repeat(100_000);
    for value in [r#""\ud800""#, "1e999", &deep] {
        let object = format!(r#"{{"a":{value}}}"#);
        assert_eq!(assert_unjudged(&with_part(0, &object), "the token's header").subject, None);
        assert_eq!(assert_unjudged(&Case { keys_body: object.clone(), ..good_login() }, "the JWKS").subject, None);
        let findings = with_part(1, &object).predicted_findings();
        assert!(is_unjudged(&findings) && findings.problems[0].contains("signature does not match"), "{findings:?}");
    }
}

#[test]
fn a_signature_that_cannot_be_verified_here_vouches_for_no_subject() {
    let long_key = json!({"keys": [{"kty": "RSA", "n": encode_url(&[0xff; 1025]), "e": "AQAB"}]});
    let json_form = r#"{"payload":"e30","a":".e30."}"#;
    for (case, part) in [
        (Case { keys_body: long_key.to_string(), ..good_login() }, "more than 8192 bits"),
        (with_part(0, r#"{"alg":"RS256","b64":false}"#), "`b64`"),
        (Case { header_value: json_form.into(), ..good_login() }, "JSON form"),
    ] {
        assert_eq!(assert_unjudged(&case, part).subject, None);
    }
}

#[test]
fn an_unusual_key_beside_a_good_one_is_named() {
    let key = KeyPair::from_pem(keys::PKCS8_PEM).unwrap();
    let x5c = |der: Vec<u8>| serde_json::from_str::<Value>(&certificates::chain(&[&der])).unwrap();
    let with_extension = |oid: &[u64]| {
        let extension = CustomExtension::from_oid_content(oid, vec![5, 0]);
        x5c(certificates::made_with(&key, |params| params.custom_extensions.push(extension)))
    };
    let odd_name = DnValue::UniversalString("gate".try_into().unwrap());
    let with_odd_name = certificates::made_with(&key, |it| it.distinguished_name.push(DnType::CommonName, odd_name));
    for members in [
        json!({"x5u": "cert.pem"}),
        json!({"d": "AQ", "p": "AQ", "q": "AQ"}),
        json!({"x5c": with_extension(&[2, 5, 29, 30])}),
        json!({"x5c": with_extension(&[2, 5, 29, 17])}),
        json!({"x5c": x5c(certificates::made_with(&key, |it| it.not_before = date_time_ymd(1960, 1, 1)))}),
        json!({"x5c": x5c(with_odd_name)}),
    ] {
        let mut beside = keys::jwk_set()["keys"][0].take();
        beside["kid"] = "odd".into();
        beside.as_object_mut().unwrap().extend(members.as_object().unwrap().clone());
        let findings = assert_unjudged(&login(&claims(0, 60), &beside), r#"of key 2 (`kid` "odd")"#);
        assert_eq!(findings.subject.as_deref(), Some("u"));
    }
}
