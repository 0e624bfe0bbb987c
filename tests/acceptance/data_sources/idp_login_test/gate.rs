//! With `gate_headers_file`: through `jwt_endpoint`, as a browser goes.

use harness::{Block, Gate, Relay, Stage};
use serde_json::{Value, json};
use zitadel_simulator::{
    keys,
    proxy::{Fault, Proxy},
    web::{Certificate, Front, Reply},
};

use super::{Setup, assert_passes, assert_problem, assert_warning};

const SIGN_IN: &str = "error_page 401 =302 https://sso.example.com/start;\n";

fn test_with_cookie(setup: &Setup, cookie: &str) -> Block {
    setup.test("it").with("gate_headers_file", setup.stage.file("headers", format!("Cookie: {cookie}\r\n")))
}

/// Tests a login through nginx with this block, as a user who has this token. Returns `None` without nginx.
fn result_through(setup: &mut Setup, block: &str, token: &str) -> Option<Value> {
    let relay = Relay::with_block(block, &setup.stage.world.url)?;
    setup.change_idp(&json!({"jwt_endpoint": relay.jwt_endpoint()}));
    Some(setup.result(&test_with_cookie(setup, &relay.authenticator.sign_in(token))))
}

#[track_caller]
fn relay_with(old: &str, new: &str) -> String {
    assert!(Relay::block().contains(old), "the relay lacks {old}");
    Relay::block().replace(old, new)
}

fn large_token() -> String {
    let mut claims = Gate::claims(Gate::ISSUER, "u1");
    claims["groups"] = "g".repeat(11_500).into();
    keys::sign(&claims)
}

#[test]
fn a_relay_passes_with_a_large_token_and_is_told_that_it_has_no_sign_in() {
    let mut setup = Setup::on(Stage::instance());
    let Some(result) = result_through(&mut setup, &Relay::block(), &large_token()) else { return };
    assert_warning(&result, "signed out gets HTTP 401");
    assert_eq!(json!([result["tested"], result["subject"]]), json!(["gate", "u1"]));
    assert_passes(&result_through(&mut setup, &(Relay::block() + SIGN_IN), &large_token()).unwrap());
}

#[test]
fn each_fault_of_a_relay_is_told_apart() {
    const TO_ZITADEL: &str = "/to-zitadel/v2?authRequestID=$arg_authRequestID&userAgentID=$arg_userAgentID";
    let mut setup = Setup::on(Stage::instance());
    let redirects = "location = /jwt { return 302 https://auth.example.com/idps/jwt?$args; }";
    let sends_to_sign_in = Relay::block() + SIGN_IN;
    let never_signed_in = |block: &str| block.replace("proxy_pass_request_body off;", "proxy_set_header Cookie \"\";");
    for (block, phrase) in [
        (never_signed_in(&Relay::block()), "wants a sign-in (HTTP 401)"),
        (never_signed_in(&sends_to_sign_in), "wants a sign-in, and sends the browser to https://sso.example.com"),
        (redirects.into(), "redirects to ZITADEL's callback instead of proxying"),
        (relay_with(TO_ZITADEL, "/to-zitadel/v2?").replace("error_page ", "# "), "drops the login's parameters"),
        (relay_with(TO_ZITADEL, "/to-zitadel/v2?"), "drops the login's parameters"),
        (relay_with("Host            auth.example.com", "Host gate.example.com"), "sends the wrong host"),
        (relay_with("X-Gate-Token    $gate_token", "X-Other $gate_token"), "It may use another header"),
        (relay_with("/no-such-file /to-zitadel/v2", "/no-such-file /to-zitadel/v1"), "serves only login v1"),
    ] {
        let Some(result) = result_through(&mut setup, &block, &large_token()) else { return };
        assert_problem(&result, &[phrase]);
    }
}

#[test]
fn the_lines_that_a_finding_gives_for_a_large_token_fix_nginx() {
    let mut setup = Setup::on(Stage::instance());
    let without_buffers: String =
        Relay::block().lines().filter(|line| !line.contains("buffer")).map(|line| format!("{line}\n")).collect();
    let mut block = without_buffers + SIGN_IN;
    for phrase in ["fails on the size of the token or the cookies", "fails on the token's size"] {
        let Some(relay) = Relay::with_block(&block, &setup.stage.world.url) else { return };
        setup.change_idp(&json!({"jwt_endpoint": relay.jwt_endpoint()}));
        // These cookies are as large as oauth2-proxy's are for a token of 16 kB.
        let cookies = format!("{}; more={}", relay.authenticator.sign_in(&large_token()), "c".repeat(58_000));
        let result = setup.result(&test_with_cookie(&setup, &cookies));
        assert_problem(&result, &[phrase]);
        block += result["problems"][0].as_str().unwrap().split('`').find(|quote| quote.ends_with("k;")).unwrap();
    }
    assert_passes(&result_through(&mut setup, &block, &large_token()).unwrap());
}

#[test]
fn a_token_that_zitadel_refuses_is_not_blamed_on_the_relay() {
    let mut setup = Setup::on(Stage::instance());
    let foreign = Gate::token("https://other.example.com", "u1");
    let Some(result) = result_through(&mut setup, &Relay::block(), &foreign) else { return };
    assert_problem(&result, &["make `issuer` exactly the same", "https://other.example.com"]);
}

/// Starts a gate that answers every request in this way, and is the IdP's `jwt_endpoint`.
fn gate_that_answers(setup: &mut Setup, front: Front, reply: Reply) -> Proxy {
    let gate = Proxy::start(setup.stage.world.port(), front);
    gate.set(move |_| Fault::Answer(reply.clone()));
    setup.change_idp(&json!({"jwt_endpoint": format!("{}/jwt", gate.server.url())}));
    gate
}

#[test]
fn the_gates_headers_go_only_to_its_origin_and_nothing_of_zitadels_goes_there() {
    let mut setup = Setup::on(Stage::instance());
    let elsewhere = Proxy::start(setup.stage.world.port(), Front::default());
    let onward = Reply::html(302, "").with_header("location", &format!("{}/?c=hunter2", elsewhere.server.url()));
    let gate = gate_that_answers(&mut setup, Front::default(), onward);
    let stage = &setup.stage;
    stage.provider("transport_headers = { x-gateway = \"secret\" }");
    stage.set_env("TF_LOG", "TRACE");
    stage.proxy.heal();
    setup.read(&test_with_cookie(&setup, "session=hunter2")).ok().lacks(&["hunter2"]);
    assert!(!stage.read("terraform.tfstate").contains("hunter2"));

    let mut sent: Vec<_> = gate.seen()[0].headers.keys().map(ToString::to_string).collect();
    sent.sort();
    assert_eq!(sent, ["accept", "cookie", "host", "user-agent"]);
    assert!(elsewhere.seen().is_empty());
    assert_eq!(stage.proxy.count(|seen| seen.headers.contains_key("cookie")), 0);
}

#[test]
fn the_gates_headers_need_https_or_loopback() {
    let mut setup = Setup::on(Stage::instance());
    // A host label of over 63 characters fails to resolve without any request to a name server.
    setup.change_idp(&json!({"jwt_endpoint": format!("http://{}.invalid/jwt", "a".repeat(64))}));
    let test = test_with_cookie(&setup, "session=hunter2");
    assert_problem(&setup.result(&test), &["the gate's headers were not sent: use https"]);

    let certificate = Certificate::from_private_ca("localhost");
    let front = Front { tls: Some(certificate.clone()), ..Front::default() };
    let gate = gate_that_answers(&mut setup, front, Reply::html(401, ""));
    setup.stage.provider("insecure_skip_verify_tls = true");
    assert_problem(&setup.result(&test), &["give that CA in `ca_cert_pem`"]);
    assert!(gate.seen().is_empty());
    assert_problem(&setup.result(&test.with("ca_cert_pem", certificate.trust_pem)), &["wants a sign-in"]);
}
