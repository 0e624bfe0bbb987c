//! With `visit_gate`: finding a dead gate without anybody's cookie.

use harness::{Block, Gate, Stage};
use serde_json::json;
use zitadel_simulator::{
    proxy::{Fault, Proxy},
    web::{Certificate, Front, Reply},
};

use super::{Setup, assert_passes, assert_problem, assert_warning};

fn visit(setup: &Setup) -> Block {
    setup.test("it").with("visit_gate", true)
}

fn redirect(to: &str) -> Reply {
    Reply::html(302, "").with_header("location", to)
}

#[test]
fn the_gate_is_visited_only_when_asked_and_gets_neither_token_nor_credential() {
    let mut setup = Setup::on(Stage::instance());
    setup.change_idp(&json!({"jwt_endpoint": setup.gate.jwt_endpoint()}));
    setup.stage.act_as("viewer");
    setup.stage.provider("transport_headers = { x-gateway = \"secret\" }");
    let visits = || setup.gate.proxy.seen().into_iter().filter(|seen| seen.path == "/jwt").collect::<Vec<_>>();
    for test in [setup.test("it"), setup.test("it").with("visit_gate", false)] {
        assert_passes(&setup.result(&test));
    }
    assert!(visits().is_empty());

    let with_token = setup.test_with_token("it", &Gate::token(Gate::ISSUER, "u1")).with("visit_gate", true);
    for (test, tested) in [(visit(&setup), "keys"), (with_token, "token")] {
        setup.gate.proxy.heal();
        let result = setup.result(&test);
        assert_passes(&result);
        assert_eq!(result["tested"], tested);
        let mut sent: Vec<_> = visits()[0].headers.keys().map(ToString::to_string).collect();
        sent.sort();
        assert_eq!(sent, ["accept", "host", "user-agent"]);
    }
}

#[test]
fn each_dead_end_is_a_problem() {
    let mut setup = Setup::on(Stage::instance());
    let gate = setup.start_gate_before_callback(Front::default());
    for (fault, phrase) in [
        (Fault::Drop, "`jwt_endpoint` is unreachable"),
        (Fault::Answer(Reply::html(404, "<a href=\"/\">Home</a>")), "gets HTTP 404"),
        (Fault::Answer(Reply::html(502, "Bad Gateway")), "gets HTTP 502"),
        (Fault::Answer(Reply::html(401, "Unauthorized")), "gets HTTP 401"),
        (Fault::Answer(Reply::html(200, "")), "gets HTTP 200"),
        (Fault::Answer(Reply::html(200, "<a href=\"/\">CACHE-d24aD</a>")), "gets HTTP 200"),
        (Fault::Answer(redirect("/again")), "a loop of redirects"),
        (Fault::Answer(redirect("http://127.0.0.1:9/idps/jwt")), "on to ZITADEL, where the login fails"),
        (Fault::None, "on to ZITADEL, where the login fails"),
    ] {
        gate.set(move |_| fault.clone());
        assert_problem(&setup.result(&visit(&setup)), &[phrase]);
    }
}

#[test]
fn endless_headers_are_blamed_on_whatever_sends_them() {
    const CAUSE: &str = "the answer's headers are too large";
    let mut setup = Setup::on(Stage::instance());
    let gate = setup.start_gate_before_callback(Front::default());
    let endless = Fault::Answer(Reply::html(200, "").with_header("x-filler", &"x".repeat(900_000)));
    gate.fail(9, |_| true, endless.clone());
    assert_problem(&setup.result(&visit(&setup)), &["`jwt_endpoint` is unreachable", CAUSE]);
    let signed_in = setup.test("it").with("gate_headers_file", setup.stage.file("headers", "Cookie: session=1"));
    assert_problem(&setup.result(&signed_in), &["`jwt_endpoint` is unreachable", CAUSE]);

    setup.stage.proxy.fail(9, |seen| seen.path == "/idps/jwt", endless);
    setup.stage.deploy(&[&setup.idp, &setup.link, &setup.test("it")]).fails(&[CAUSE]);
}

#[test]
fn a_gate_on_plain_http_is_visited_too() {
    let mut setup = Setup::on(Stage::instance());
    // A host label of over 63 characters fails to resolve without any request to a name server.
    setup.change_idp(&json!({"jwt_endpoint": format!("http://{}.invalid/jwt", "a".repeat(64))}));
    assert_problem(&setup.result(&visit(&setup)), &["`jwt_endpoint` is unreachable"]);
}

#[test]
fn an_open_door_and_a_loop_that_a_cookie_may_end_are_warnings() {
    let mut setup = Setup::on(Stage::instance());
    let gate = setup.start_gate_before_callback(Front::default());
    gate.set(|_| Fault::SetHeader("x-gate-token", Gate::token(Gate::ISSUER, "u1")));
    let result = setup.result(&visit(&setup));
    assert_warning(&result, "anyone may be let in");
    assert!(result["subject"].is_null());

    gate.set(|_| Fault::Answer(redirect("/again").with_header("set-cookie", "seen=1")));
    assert_warning(&setup.result(&visit(&setup)), "The test keeps no cookies");
}

#[test]
fn with_headers_it_turns_the_warning_into_a_problem() {
    let mut setup = Setup::on(Stage::instance());
    let gate = setup.start_gate_before_callback(Front::default());
    gate.set(|seen| match seen.header("cookie") {
        "" => Fault::Answer(Reply::html(401, "")),
        _ => Fault::SetHeader("x-gate-token", Gate::token(Gate::ISSUER, "u1")),
    });
    let test = setup.test("it").with("gate_headers_file", setup.stage.file("headers", "Cookie: session=1"));
    assert_warning(&setup.result(&test), "gets HTTP 401");
    assert_problem(&setup.result(&test.with("visit_gate", true)), &["gets HTTP 401"]);
}

#[test]
fn a_sign_in_must_lead_back_over_https() {
    let mut setup = Setup::on(Stage::instance());
    let certificate = Certificate::from_private_ca("localhost");
    let gate = setup.start_gate_before_callback(Front { tls: Some(certificate.clone()), ..Front::default() });
    let test = visit(&setup).with("ca_cert_pem", certificate.trust_pem);
    let issuer = Proxy::start(setup.stage.world.port(), Front::default());
    let result_with = |scheme: &str| {
        let way_back = format!("{scheme}%3A%2F%2Flocalhost%3A{}%2Fidps%2Fjwt", gate.server.port);
        let sign_in = redirect(&format!("{}/auth?state=nonce%3A{way_back}", issuer.server.url()));
        gate.set(move |_| Fault::Answer(sign_in.clone()));
        setup.result(&test)
    };
    assert_problem(&result_with("http"), &["leads back to it with http://", "`X-Forwarded-Proto: https`"]);
    assert_passes(&result_with("https"));
    assert!(issuer.seen().is_empty());
}
