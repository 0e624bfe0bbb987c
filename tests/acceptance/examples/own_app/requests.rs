//! What `gate.py` sends and answers, with a stand-in for ZITADEL's callbacks.

use std::time::Duration;

use harness::{OpenSsl, OwnApp, Stage, free_port, http_client};
use serde_json::Value;
use zitadel_simulator::{
    keys,
    proxy::{Fault, Proxy, Seen},
    web::{Certificate, Front, Reply},
};

pub const LOGIN: &str = "authRequestID=12&userAgentID=a-b_C";
pub const DEMO: (&str, &str) = ("GATE_DEMO_USER", "ada");

pub fn installed() -> Option<Stage> {
    let stage = Stage::always_simulated();
    OwnApp::install(&stage).then_some(stage)
}

/// Returns the status, and the address of a redirect or else the page. The browser has passed the check for [`LOGIN`].
pub fn visit(gate: &OwnApp, path: &str) -> (u16, String) {
    visit_with(gate, path, "session=secret; gate-login-12=1")
}

pub fn visit_with(gate: &OwnApp, path: &str, cookies: &str) -> (u16, String) {
    let request = http_client().get(format!("{}{path}", gate.url())).header("cookie", cookies);
    let response = request.header("x-gate-token", "forged").send().unwrap();
    let location = response.headers().get("location").map(|location| location.to_str().unwrap().to_owned());
    (response.status().as_u16(), location.unwrap_or_else(|| response.text().unwrap()))
}

#[test]
fn each_answer_of_either_login_page_leads_on_and_the_token_reaches_only_zitadel() {
    let Some(stage) = installed() else { return };
    let unused_proxy = format!("http://127.0.0.1:{}", free_port());
    let gate = OwnApp::start(&stage, &[DEMO, ("HTTP_PROXY", &unused_proxy), ("FLASK_DEBUG", "1")]);
    let zitadel = stage.proxy.server.url();
    type Answer = fn(&Seen) -> Reply;
    let cases: [(Answer, u16, String); 7] = [
        (|_| Reply::html(302, "").with_header("location", "/next?a=1"), 302, format!("{zitadel}/next?a=1")),
        (|_| Reply::html(200, "<form >"), 302, format!("{zitadel}/ui/login/login/jwt/callback?{LOGIN}")),
        (
            |seen| Reply::html(200, &format!("Not active (EVENT-FJ262) {}", seen.header("x-gate-token"))),
            403,
            "(EVENT-FJ262)".into(),
        ),
        (|_| Reply::html(200, "User already exists (V3-DKcYh)"), 403, "(V3-DKcYh)".into()),
        (|_| Reply::html(200, "unsupported protocol scheme &#34;idp-disabled&#34;"), 503, "(idp-disabled)".into()),
        (|seen| Reply::html(200, &format!("({})", seen.header("x-gate-token"))), 403, "tell an administrator".into()),
        (|seen| Reply::html(500, seen.header("x-gate-token")), 502, "Try again later".into()),
    ];
    for (answer_of_v1, status, text) in cases {
        stage.proxy.set(move |seen| {
            Fault::Answer(if seen.path == "/idps/jwt" { Reply::html(400, "") } else { answer_of_v1(seen) })
        });
        let answer = visit(&gate, &format!("/jwt?next=elsewhere&{LOGIN}"));
        assert!(answer.0 == status && answer.1.contains(&text), "{answer:?}");
        let seen = stage.proxy.seen();
        assert_eq!(seen.iter().map(|it| &*it.path).collect::<Vec<_>>(), ["/idps/jwt", "/ui/login/login/jwt/authorize"]);
        assert!(seen.iter().all(|seen| seen.query == LOGIN && seen.header("cookie").is_empty()));
        let signature = seen[0].header("x-gate-token").rsplit('.').next().unwrap();
        assert!(signature.len() > 300 && !answer.1.contains(signature) && !gate.log().contains(signature));
        assert!(!answer.1.contains("token_file") && !answer.1.contains("ZITADEL_URL"), "{answer:?}");
    }
    for advice in ["(V3-DKcYh). Look that id up", "run the login test with token_file", "HTTP 500. Check ZITADEL_URL"] {
        assert!(gate.log().contains(advice), "{advice}");
    }
}

#[test]
fn without_sessions_or_with_an_odd_parameter_nothing_goes_to_zitadel() {
    let Some(stage) = installed() else { return };
    let (status, page) = visit(&OwnApp::start(&stage, &[]), &format!("/jwt?{LOGIN}"));
    assert!(status == 401 && page.contains("signed_in_person()"), "{page}");
    let gate = OwnApp::start(&stage, &[DEMO]);
    for value in ["", "a%26b%3Dc", "%3Cb%3E", "a%0A", "%C3%A4", "1&userAgentID=2"] {
        let (status, page) = visit(&gate, &format!("/jwt?authRequestID=1&userAgentID={value}"));
        assert!(status == 400 && page.contains("userAgentID is missing or malformed"), "{value}: {page}");
    }
    assert!(visit(&gate, "/jwt").1.contains("authRequestID is missing"));
    assert!(stage.proxy.seen().is_empty());
}

#[test]
fn a_zitadel_that_is_down_or_hangs_gets_a_clear_error() {
    let Some(stage) = installed() else { return };
    let gate = OwnApp::start(&stage, &[DEMO]);
    let troubles =
        [(Fault::Drop, 502, "cannot be reached"), (Fault::Delay(Duration::from_secs(3600)), 504, "not answered")];
    for (fault, status, cause) in troubles {
        stage.proxy.fail(1, |_| true, fault);
        let answer = visit(&gate, &format!("/jwt?{LOGIN}"));
        assert!(answer.0 == status && answer.1.contains("Try again later"), "{answer:?}");
        assert!(gate.log().contains(cause));
    }
}

#[test]
fn a_certificate_error_is_named_in_the_log_and_its_advice_works() {
    let Some(stage) = installed() else { return };
    let certificate = Certificate::self_signed("localhost");
    let ca_file = stage.file("ca.crt", &certificate.trust_pem);
    let zitadel = Proxy::start(0, Front { tls: Some(certificate), ..Front::default() });
    zitadel.set(|_| Fault::Answer(Reply::html(302, "").with_header("location", "/next")));
    stage.set_env("ZITADEL_URL", &zitadel.server.url());

    let gate = OwnApp::start(&stage, &[DEMO]);
    assert_eq!(visit(&gate, &format!("/jwt?{LOGIN}")).0, 502);
    assert!(gate.log().contains("has a certificate that the gate does not accept (self"), "{}", gate.log());
    assert!(gate.log().contains("set SSL_CERT_FILE") && zitadel.seen().is_empty());
    assert_eq!(visit(&OwnApp::start(&stage, &[DEMO, ("SSL_CERT_FILE", &ca_file)]), &format!("/jwt?{LOGIN}")).0, 302);
}

#[test]
fn a_bad_setting_keeps_it_from_starting() {
    let Some(stage) = installed() else { return };
    let Some(openssl) = OpenSsl::in_workspace(&stage) else { return };
    openssl.run("ecparam -name prime256v1 -genkey -noout -out ec.pem");
    openssl.run("genrsa -out small.pem 1024");
    openssl.run("rsa -in gate.pem -pubout -out public.pem");
    openssl.run("rsa -in gate.pem -aes128 -passout pass:secret -out encrypted.pem");
    let unusable = ["ec.pem", "small.pem", "public.pem", "encrypted.pem", "main.tf"];
    let others = [
        ("GATE_KEY_FILES", "gate.pem,missing.pem", "Cannot read 'missing.pem'"),
        ("GATE_KEY_FILES", "", "Set GATE_KEY_FILES"),
        ("ZITADEL_URL", "auth.example.com", "Set ZITADEL_URL"),
        ("ZITADEL_LOGIN_URL", "https://login.example.com/ui/v2/login", "Set ZITADEL_LOGIN_URL to a URL without a path"),
        ("GATE_URL", "http://localhost:99999", "Set GATE_URL"),
        ("GATE_URL", "http://localhost.example.com:1", "must be on loopback"),
        ("GATE_URL", "http://localhost:1@example.com", "Set GATE_URL"),
    ];
    let keys = unusable.map(|file| ("GATE_KEY_FILES", file, "must be an unencrypted private RSA key"));
    for (name, value, cause) in keys.into_iter().chain(others) {
        let refusal = OwnApp::try_start(&stage, &[DEMO, (name, value)]).err().expect(value);
        refusal.fails(&[cause]).lacks(&["Traceback"]);
    }
}

#[test]
fn a_keys_id_follows_from_the_key_in_any_form_and_nothing_private_is_published() {
    let Some(stage) = installed() else { return };
    stage.file("windows.pem", format!("\u{feff}{}", keys::PKCS1_PEM.replace('\n', "\r\n")));
    let gate = OwnApp::start(&stage, &[("GATE_KEY_FILES", "gate.pem, windows.pem")]);
    let published: Value = serde_json::from_str(&visit(&gate, "/keys").1).unwrap();
    assert_eq!(published["keys"][0], published["keys"][1]);
    let mut names: Vec<_> = published["keys"][0].as_object().unwrap().keys().collect();
    names.sort();
    assert_eq!(names, ["alg", "e", "kid", "kty", "n", "use"]);
}
