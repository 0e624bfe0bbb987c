//! `jwt_idp_check`. Its verdicts are compared with recorded ones in `src/login/offline_check`.

use std::time::Duration;

use harness::{Block, Gate, Stage, Workspace, check};
use serde_json::{Value, json};
use zitadel_simulator::{
    proxy::Fault,
    web::{Certificate, Front, Reply},
};

fn result(workspace: &Workspace, block: &Block) -> Value {
    workspace.deploy(&[block]).ok();
    workspace.state("data.jwt_idp_check.gate")
}

#[test]
fn a_good_token_passes_without_a_credential_and_stays_out_of_state_and_logs() {
    let (workspace, gate, token) =
        (Workspace::default(), Gate::start(Front::default()), Gate::token(Gate::ISSUER, "u1"));
    workspace.set_env("TF_LOG", "TRACE");
    let saved_by_powershell: Vec<_> =
        format!("\u{feff}Bearer {token}\r\n").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let block = check("gate", &gate).with("token_file", workspace.file("token", saved_by_powershell));
    let parts: Vec<_> = token.split('.').collect();
    workspace.deploy(&[&block]).ok().lacks(&parts);
    assert!(!parts.iter().any(|part| workspace.read("terraform.tfstate").contains(part)));
    let state = workspace.state("data.jwt_idp_check.gate");
    assert_eq!(json!([state["ok"], state["problems"], state["subject"]]), json!([true, [], "u1"]));
    let [on_loopback] = &state["warnings"].as_array().unwrap()[..] else { panic!("{state}") };
    assert!(on_loopback.as_str().unwrap().contains("`ZITADEL_HTTPCLIENT_DENYLIST`"), "{on_loopback}");
}

#[test]
fn the_keys_endpoint_gets_neither_the_credential_nor_the_transport_headers() {
    let (stage, gate) = (Stage::instance(), Gate::start(Front::default()));
    stage.provider("transport_headers = { x-gateway = \"secret\" }");
    assert_eq!(result(&stage, &check("gate", &gate))["ok"], true);
    let mut sent: Vec<_> = gate.proxy.seen()[0].headers.keys().map(ToString::to_string).collect();
    sent.sort();
    assert_eq!(sent, ["accept", "accept-encoding", "host", "user-agent"]);
    assert!(stage.proxy.seen().is_empty());
}

#[test]
fn what_is_wrong_with_the_endpoint_is_a_finding_and_not_a_failed_read() {
    let (workspace, gate) = (Workspace::default(), Gate::start(Front::default()));
    let serves = |body: Value| Fault::Answer(Reply::json(200, &body));
    for (fault, finding) in [
        (Fault::Drop, "is unreachable"),
        (Fault::Delay(Duration::from_secs(3600)), "no answer came in time"),
        (Fault::Answer(Reply::html(404, "")), "answers HTTP 404"),
        (Fault::Answer(Reply::html(200, "Sign in")), "does not serve JSON"),
        (Fault::Answer(Reply::new(200, "text/plain", vec![b' '; (1 << 20) + 1])), "more than 1 MiB"),
        (serves(json!({"kid": "-----BEGIN PUBLIC KEY-----"})), "serves PEM"),
        (serves(json!({"jwks_uri": "https://a.example.com/jwks"})), "\"https://a.example.com/jwks\""),
        (
            serves(json!({"keys": [{"kty": "OKP", "crv": "Ed25519", "x": "AA"}]})),
            "no key usable with RS256, ES256 or PS256",
        ),
        (serves(json!({"keys": [{"kty": "RSA", "d": "AA"}]})), "publishes a private key"),
        (serves(json!({"keys": [{"kty": "EC", "kid": "k1", "crv": "secp256k1"}]})), "key 1 (`kid` \"k1\")"),
    ] {
        gate.proxy.fail(1, |_| true, fault);
        let state = result(&workspace, &check("gate", &gate));
        assert!(state["ok"] == false && state["problems"][0].as_str().unwrap().contains(finding), "{finding}: {state}");
    }
    let relative = result(&workspace, &check("gate", &gate).with("keys_endpoint", "/keys"));
    assert!(relative["problems"][0].as_str().unwrap().contains("not an absolute URL"));
    gate.proxy.fail(1, |_| true, Fault::Answer(Reply::html(302, "").with_header("location", "/moved")));
    assert_eq!(result(&workspace, &check("gate", &gate))["ok"], true, "ZITADEL follows redirects");
}

#[test]
fn what_cannot_be_judged_is_a_warning_that_names_the_login_test() {
    let (workspace, gate) = (Workspace::default(), Gate::start(Front::default()));
    gate.proxy.fail(1, |_| true, Fault::Answer(Reply::new(200, "application/json", br#"{"keys":[1e999]}"#.to_vec())));
    let state = result(&workspace, &check("gate", &gate));
    let warnings = state["warnings"].to_string();
    assert!(state["ok"] == true && warnings.contains("cannot judge the unusual JSON of the JWKS"), "{state}");
    assert!(warnings.contains("`jwt_idp_login_test`"), "{warnings}");
}

#[test]
fn a_private_ca_is_given_in_ca_cert_pem() {
    let (workspace, certificate) = (Workspace::default(), Certificate::from_private_ca("localhost"));
    let gate = Gate::start(Front { tls: Some(certificate.clone()), ..Front::default() });
    assert!(result(&workspace, &check("gate", &gate))["problems"][0].as_str().unwrap().contains("`ca_cert_pem`"));
    assert_eq!(result(&workspace, &check("gate", &gate).with("ca_cert_pem", certificate.trust_pem))["ok"], true);
}

#[test]
fn an_unusable_argument_is_an_error() {
    let (workspace, gate) = (Workspace::default(), Gate::start(Front::default()));
    for (attribute, value, cause) in [
        ("token_file", "./none.jwt", "does not exist"),
        ("token_file", "eyJhbGciOiJSUzI1NiJ9.e30.c2ln", "looks like the content itself"),
        ("ca_cert_pem", "./ca.pem", "holds a path"),
        ("issuer", "", "is empty"),
    ] {
        workspace
            .deploy(&[&check("gate", &gate).with(attribute, value)])
            .fails(&[&format!("Invalid {attribute}"), cause]);
    }
}

#[test]
fn two_unusable_arguments_are_both_reported() {
    let (workspace, gate) = (Workspace::default(), Gate::start(Front::default()));
    let block = check("gate", &gate).with("token_file", "./none.jwt").with("ca_cert_pem", "./ca.pem");
    workspace.deploy(&[&block]).fails(&["Invalid token_file", "Invalid ca_cert_pem"]);
}
