//! With `token_file`: the server's verdict on one token.

use harness::{GATE, Gate, Stage};
use serde_json::{Value, json};
use zitadel_simulator::{
    keys,
    proxy::{Fault, Seen},
    web::Reply,
};

use super::{Setup, assert_passes, assert_problem, assert_warning};

fn token_with(changes: Value) -> String {
    let mut claims = Gate::claims(Gate::ISSUER, "u1");
    claims.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    keys::sign(&claims)
}

fn is_callback(seen: &Seen) -> bool {
    seen.path == "/idps/jwt"
}

#[test]
fn a_good_token_gives_its_subject_and_its_account_and_creates_none() {
    let setup = Setup::on(Stage::instance());
    let stage = &setup.stage;
    let test = setup.test_with_token("it", &format!("Bearer {}\r\n", Gate::token(Gate::ISSUER, "Ada")));
    // The test runs twice. If the first run registered the subject, the second would report a `user_id`.
    for _ in 0..2 {
        let result = setup.result(&test);
        assert_passes(&result);
        assert_eq!(json!([result["tested"], result["subject"], result["user_id"]]), json!(["token", "Ada", null]));
    }

    let user = stage.new_user();
    stage.api.link_user(&user, &stage.id(GATE), "ada");
    stage.act_as("viewer");
    let result = setup.result(&test);
    assert_passes(&result);
    assert_eq!(result["user_id"], user);
    if stage.is_real() {
        let query = json!({"queries": [{"userIdQuery": {"id": user}}]});
        assert_eq!(stage.api.call("POST /v2/sessions/search", query)["sessions"], Value::Null);
    }
}

fn with_wrong_signature(token: &str) -> String {
    let other = Gate::token(Gate::ISSUER, "someone-else");
    format!("{}.{}", token.rsplit_once('.').unwrap().0, other.rsplit_once('.').unwrap().1)
}

#[test]
fn each_refusal_has_its_fix_and_the_servers_reason() {
    let mut setup = Setup::on(Stage::instance());
    let good = Gate::token(Gate::ISSUER, "u1");
    let mut cases = vec![
        (token_with(json!({"iss": "https://other.example.com"})), ["make `issuer` exactly the same", "invalid issuer"]),
        (token_with(json!({"exp": 1000})), ["use a fresh one", "token has expired"]),
        (token_with(json!({"iat": 1000})), ["renew its tokens", "issuedAt of token"]),
        (with_wrong_signature(&good), ["does not match the published key", "signature verification"]),
        ("a-session-id".into(), ["not a signed JWT", "ZITADEL says"]),
        (token_with(json!({"sub": ""})), ["has no `sub`", "shared account"]),
    ];
    if setup.stage.has_audience() {
        setup.change_idp(&json!({"audience": "zitadel"}));
        cases.push((
            token_with(json!({"aud": "other"})),
            ["no other tenant or application has", "audience is not valid"],
        ));
    }
    for (token, phrases) in cases {
        let result = setup.result(&setup.test_with_token("it", &token));
        assert_problem(&result, &phrases);
        assert_eq!(json!([result["subject"], result["user_id"]]), json!([null, null]));
    }
}

#[test]
fn a_proxy_before_zitadel_that_loses_the_token_is_named() {
    let setup = Setup::on(Stage::instance());
    let test = setup.test_with_token("it", &Gate::token(Gate::ISSUER, "u1"));
    setup.stage.proxy.fail(9, is_callback, Fault::SetHeader("x-gate-token", String::new()));
    assert_problem(&setup.result(&test), &["header did not reach ZITADEL"]);
    setup.stage.proxy.fail(9, is_callback, Fault::Answer(Reply::html(400, "Request Header Or Cookie Too Large")));
    assert_problem(&setup.result(&test), &["refuses a token of this size"]);
}

#[test]
fn a_verdict_on_a_gates_own_token_is_not_taken_for_the_samples() {
    let setup = Setup::on(Stage::instance());
    let stage = &setup.stage;
    let good = Gate::token(Gate::ISSUER, "u1");
    let (passing, forged) = (setup.test_with_token("it", &good), stage.file("forged.jwt", with_wrong_signature(&good)));
    let forged = passing.with("token_file", forged);
    // The gate's token is a good one for the same subject, one that has no subject, or one that ZITADEL refuses.
    for own_token in [good, token_with(json!({"sub": ""})), Gate::token("https://other.example.com", "u1")] {
        stage.proxy.fail(99, is_callback, Fault::SetHeader("x-gate-token", own_token));
        for test in [&forged, &passing, &setup.test("it")] {
            let result = setup.result(test);
            assert_problem(&result, &["not about the token that the test sent", "`connect_url`"]);
            assert!(result["subject"].is_null());
        }
    }
    stage.set_env("ZITADEL_CONNECT_URL", &stage.world.url);
    assert_problem(&setup.result(&forged), &["does not match the published key"]);
    assert_passes(&setup.result(&passing));
}

#[test]
fn a_gateway_that_lets_only_good_tokens_through_leaves_a_warning() {
    let setup = Setup::on(Stage::instance());
    let good = Gate::token(Gate::ISSUER, "u1");
    let test = setup.test_with_token("it", &good);
    let is_bad = move |seen: &Seen| is_callback(seen) && seen.header("x-gate-token") != good;
    setup.stage.proxy.fail(9, is_bad, Fault::Answer(Reply::html(401, "")));
    assert_warning(&setup.result(&test), "not known whether the verdict is about the token");
}

#[test]
fn a_callback_behind_a_gate_is_told_about_connect_url() {
    let setup = Setup::on(Stage::instance());
    let (stage, test) = (&setup.stage, setup.test_with_token("it", &Gate::token(Gate::ISSUER, "u1")));
    let to_sign_in = Reply::html(302, "").with_header("location", "https://sso.example.com/start");
    for reply in [to_sign_in, Reply::html(200, "Sign in"), Reply::html(401, ""), Reply::html(403, "")] {
        stage.proxy.fail(9, is_callback, Fault::Answer(reply));
        setup.read(&test).fails(&["set `connect_url`", "bypasses the gate"]).lacks(&["transport_headers"]);
    }
    stage.set_env("ZITADEL_CONNECT_URL", &stage.world.url);
    assert_passes(&setup.result(&test));
}

#[test]
fn neither_the_sample_nor_the_logins_own_token_reaches_state_log_or_message() {
    let setup = Setup::on(Stage::instance());
    let (stage, token) = (&setup.stage, Gate::token(Gate::ISSUER, "u1"));
    let test = setup.test_with_token("it", &token);
    stage.set_env("TF_LOG", "TRACE");
    stage.proxy.heal();
    let run = setup.read(&test).ok();
    let retrieval = stage.proxy.seen().into_iter().find(|seen| seen.path.starts_with("/v2/idp_intents/")).unwrap();
    let retrieval: Value = serde_json::from_slice(&retrieval.body).unwrap();
    let mut secrets: Vec<_> = token.split('.').collect();
    secrets.push(retrieval["idpIntentToken"].as_str().unwrap());
    run.lacks(&secrets);
    assert!(!secrets.iter().any(|secret| stage.read("terraform.tfstate").contains(secret)));

    stage.proxy.fail(9, is_callback, Fault::Answer(Reply::html(403, &format!("Blocked {token}"))));
    setup.read(&test).fails(&["HTTP 403"]).lacks(&secrets);
    stage.proxy.set(|seen| match seen.path.starts_with("/v2/idp_intents/") {
        true => Fault::Answer(Reply::html(403, &String::from_utf8_lossy(&seen.body))),
        false => Fault::None,
    });
    setup.read(&test).fails(&["idpIntentToken\":\"[redacted]"]);
}
