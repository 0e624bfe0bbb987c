//! The two who visit `jwt_endpoint`: someone with a browser's headers, and someone who is signed out.

use harness::{Block, Gate, Stage};
use serde_json::Value;
use zitadel_simulator::{
    keys,
    proxy::{Fault, Proxy},
    web::{Front, Reply},
};

use super::{Setup, assert_passes, assert_problem, assert_warning};

const COOKIE: &str = "session=hunter2";

fn with_token() -> Fault {
    Fault::SetHeader("x-gate-token", Gate::token(Gate::ISSUER, "u1"))
}

fn treat_signed_out(gate: &Proxy, fault: Fault) {
    gate.set(move |seen| if seen.header("cookie") == COOKIE { with_token() } else { fault.clone() });
}

fn test_with(setup: &Setup, headers: impl AsRef<[u8]>) -> Block {
    setup.test("it").with("gate_headers_file", setup.stage.file("headers", headers)).with("login_version", "v2")
}

fn result(setup: &Setup) -> Value {
    setup.result(&test_with(setup, format!("Cookie: {COOKIE}")))
}

fn to_sign_in(url: &str) -> Fault {
    Fault::Answer(Reply::html(302, "").with_header("location", url))
}

#[test]
fn a_dead_end_or_an_open_door_for_someone_signed_out_is_a_warning() {
    let mut setup = Setup::on(Stage::instance());
    let gate = setup.start_gate_before_callback(Front::default());
    let page = |status| Fault::Answer(Reply::html(status, "Error"));
    for (fault, phrase) in [
        (page(404), "signed out gets HTTP 404"),
        (page(500), "signed out gets HTTP 500"),
        (page(401), "signed out gets HTTP 401"),
        (Fault::None, "signed out on to ZITADEL, where the login fails"),
        (with_token(), "also succeeds signed out, so anyone may be let in"),
    ] {
        treat_signed_out(&gate, fault);
        assert_warning(&result(&setup), phrase);
    }
}

#[test]
fn a_way_to_sign_in_is_no_warning_and_is_not_followed_to_another_origin() {
    let mut setup = Setup::on(Stage::instance());
    let gate = setup.start_gate_before_callback(Front::default());
    let elsewhere = Proxy::start(setup.stage.world.port(), Front::default());
    for fault in [
        to_sign_in(&elsewhere.server.url()),
        Fault::Answer(Reply::new(403, "text/html", "<form action=\"/start\"></form>")),
        Fault::Answer(Reply::html(401, "").with_header("www-authenticate", "Negotiate")),
    ] {
        treat_signed_out(&gate, fault);
        assert_passes(&result(&setup));
    }
    assert!(elsewhere.seen().is_empty());
}

#[test]
fn a_relay_that_fails_also_signed_out_is_not_blamed_on_the_tokens_size() {
    let mut setup = Setup::on(Stage::instance());
    let gate = setup.start_gate_before_callback(Front::default());
    gate.set(|_| Fault::Answer(Reply::html(500, "Error")));
    let found = result(&setup);
    assert_problem(
        &found,
        &["also for a user who is signed out", "most likely first: it asks its authenticator at a wrong"],
    );
    assert!(!found.to_string().contains("size"));

    gate.set(|seen| Fault::Answer(Reply::html(if seen.header("cookie") == COOKIE { 500 } else { 200 }, "")));
    assert_problem(&result(&setup), &["most likely first: it asks its authenticator at a wrong", "the token's size"]);
}

#[test]
fn a_page_that_is_too_large_is_not_called_unreachable() {
    let mut setup = Setup::on(Stage::instance());
    let gate = setup.start_gate_before_callback(Front::default());
    gate.set(|_| Fault::Answer(Reply::new(200, "text/html", "x".repeat(5 << 20))));
    let (signed_in, signed_out) = (result(&setup), setup.result(&setup.test("it").with("visit_gate", true)));
    assert_problem(&signed_in, &["a page of more than 4 MiB"]);
    assert_warning(&signed_out, "a page of more than 4 MiB");
    assert!(!format!("{signed_in}{signed_out}").contains("unreachable"));
}

#[test]
fn a_relay_that_serves_only_login_v2_fails_login_v1() {
    let mut setup = Setup::on(Stage::instance());
    let gate = setup.start_gate_before_callback(Front::default());
    treat_signed_out(&gate, to_sign_in("https://sso.example.com"));
    let test = test_with(&setup, format!("Cookie: {COOKIE}")).with("login_version", "v1");
    assert_problem(&setup.result(&test), &["serves only login v2", "`callback_url_login_v1`"]);
    let on_both_pages = test.with("login_version", Value::Null);
    assert_warning(&setup.result(&on_both_pages), "serves only login v2. On login v1, the user sees HTTP 400");

    // Login v2 refuses this token, and the proxy does not serve login v1, so the login fails on both pages.
    let mut claims = Gate::claims(Gate::ISSUER, "u1");
    claims["preferred_username"] = "".into();
    gate.set(move |_| Fault::SetHeader("x-gate-token", keys::sign(&claims)));
    let result = setup.result(&on_both_pages);
    assert!(result["ok"] == false && result["problems"].to_string().contains("serves only login v2"), "{result}");
}

#[test]
fn a_browsers_copy_of_its_headers_works_however_it_was_saved() {
    let mut setup = Setup::on(Stage::instance());
    let gate = setup.start_gate_before_callback(Front::default());
    let raw = format!("GET /x HTTP/1.1\nHost: other.example.com\nAccept-Encoding: br\nCookie: {COOKIE}\n\n");
    let in_pairs = format!(":authority\nother.example.com\n:path\n/x\naccept-encoding\nbr\ncookie\n{COOKIE}\n");
    let utf16 = |text: &str| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    for file in [
        format!("\u{feff}{}", raw.replace('\n', "\r\n")).into_bytes(),
        in_pairs.replace('\n', "\r").into_bytes(),
        format!("Request\nCookie: {COOKIE}\n").into_bytes(),
        utf16(&in_pairs.replace('\n', "\r\n")),
    ] {
        treat_signed_out(&gate, to_sign_in("https://sso.example.com"));
        assert_passes(&setup.result(&test_with(&setup, file)));
        let sent = &gate.seen()[0];
        assert!(sent.header("host").starts_with("localhost:") && sent.header("accept-encoding").is_empty());
    }
}
