//! Whole logins on a real ZITADEL, which the simulator does not have.

use std::{collections::HashMap, net::TcpListener, process::Command};

use harness::{Gate, Running, Stage, code_blocks, eventually, http_client, section, skip};
use serde_json::json;
use url::Url;
use zitadel_simulator::web::{Front, Reply, Server};

use crate::{GATE, check::check, links::link};

/// Starts a login as a login page does, and gives the address that the browser is sent to.
fn start_login(stage: &Stage) -> Url {
    let urls =
        json!({"successUrl": "https://app.example.com/success", "failureUrl": "https://app.example.com/failure"});
    let intent = stage.api.call("POST /v2/idp_intents", json!({"idpId": stage.id(GATE), "urls": urls}));
    intent["authUrl"].as_str().unwrap().parse().unwrap()
}

/// Who ZITADEL says has logged in, or why nobody has.
fn outcome(stage: &Stage, request: reqwest::blocking::RequestBuilder) -> Result<String, String> {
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

#[test]
fn the_guides_nginx_relay_completes_a_login() {
    if Command::new("nginx").arg("-v").output().is_err() {
        return skip("nginx");
    }
    let Some(stage) = Stage::real() else { return };
    let gate = Gate::start(Front::default());
    let authenticator = Server::http(Front::default(), |request| async move {
        Some(match zitadel_simulator::web::header(&request, "cookie") {
            Some("session=u1") => {
                Reply::new(200, "text/plain", "").with_header("x-gate-token", &Gate::token(Gate::ISSUER, "u1"))
            }
            _ => Reply::new(401, "text/plain", ""),
        })
    });
    let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    let locations = code_blocks(&section("docs/guides/login.md", "2. Relay"), "nginx")[0]
        .replace("https://auth.example.com", &format!("http://127.0.0.1:{}", stage.world.port()))
        .replace("auth.example.com", &format!("localhost:{}", stage.world.port()))
        .replace("127.0.0.1:4180", &format!("127.0.0.1:{}", authenticator.port));
    let config = format!(
        "pid nginx.pid; events {{}} http {{ access_log off; server {{ listen 127.0.0.1:{port}; {locations} }} }}"
    );
    let config = stage.file("nginx.conf", config);
    let options = ["-c", &config, "-e", "stderr", "-g", "daemon off; master_process off;", "-p"];
    let nginx = Running::start(Command::new("nginx").args(options).arg(stage.path("")));
    eventually("nginx listens", || std::net::TcpStream::connect(("127.0.0.1", port)).is_ok());

    let relay = format!("http://127.0.0.1:{port}/jwt");
    stage.deploy(&[&stage.idp("gate").with("keys_endpoint", gate.keys_endpoint()).with("jwt_endpoint", relay)]).ok();
    let forged = || http_client().get(start_login(&stage)).header("x-gate-token", Gate::token(Gate::ISSUER, "admin"));
    let (anonymous, signed_in) =
        (forged().send().unwrap().status(), outcome(&stage, forged().header("cookie", "session=u1")));
    nginx.interrupt();
    assert_eq!((anonymous.as_u16(), signed_in), (401, Ok("u1".into())));
}
