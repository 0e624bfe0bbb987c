//! Logins on a real ZITADEL, as login v2 and custom login pages make them.

use std::collections::HashMap;

use harness::{GATE, Gate, Stage, check, http_client, link};
use serde_json::json;
use url::Url;
use zitadel_simulator::web::Front;

/// Starts a login as a login page does, and returns the address that the browser is sent to.
pub fn start_login(stage: &Stage) -> Url {
    let urls =
        json!({"successUrl": "https://app.example.com/success", "failureUrl": "https://app.example.com/failure"});
    let intent = stage.api.call("POST /v2/idp_intents", json!({"idpId": stage.id(GATE), "urls": urls}));
    intent["authUrl"].as_str().unwrap().parse().unwrap()
}

/// Returns who ZITADEL says has logged in, or why nobody has.
pub fn outcome(stage: &Stage, request: reqwest::blocking::RequestBuilder) -> Result<String, String> {
    let response = request.send().unwrap();
    assert_eq!(response.status(), 302);
    let location: Url = response.headers()["location"].to_str().unwrap().parse().unwrap();
    let query: HashMap<_, _> = location.query_pairs().collect();
    if location.path() != "/success" {
        return Err(query["error"].to_string());
    }
    let result =
        stage.api.call(&format!("POST /v2/idp_intents/{}", query["id"]), json!({"idpIntentToken": query["token"]}));
    Ok(result["idpInformation"]["userId"].as_str().unwrap().into())
}

#[test]
fn one_apply_gives_a_login_that_works_and_the_check_predicts_both_verdicts() {
    let Some(stage) = Stage::real() else { return };
    let gate = Gate::start(Front::default());
    let (good, foreign) = (Gate::token(Gate::ISSUER, "u1"), Gate::token("https://other.example.com", "u1"));
    let checks = [("good", &good), ("foreign", &foreign)]
        .map(|(label, token)| check(label, &gate).with("token_file", stage.file(label, token)));
    let idp = stage.idp("gate").with("keys_endpoint", gate.keys_endpoint()).with("auto_register", true);
    stage.deploy(&[&idp, &link("gate", GATE, &stage.api), &checks[0], &checks[1]]).ok();
    assert!(stage.api.is_linked(&stage.id(GATE)));

    let log_in = |token: &str| {
        let callback =
            format!("{}?{}", stage.state(GATE)["callback_url"].as_str().unwrap(), start_login(&stage).query().unwrap());
        outcome(&stage, http_client().get(callback).header("x-gate-token", token))
    };
    assert_eq!(log_in(&good), Ok("u1".into()));
    assert!(log_in(&foreign).unwrap_err().contains("invalid issuer"));
    let (good, foreign) = (stage.state("data.jwt_idp_check.good"), stage.state("data.jwt_idp_check.foreign"));
    assert_eq!((&good["ok"], &good["subject"], &foreign["ok"]), (&json!(true), &json!("u1"), &json!(false)));
    assert!(foreign["problems"][0].as_str().unwrap().contains("issuer is \"https://other.example.com\""));
}
