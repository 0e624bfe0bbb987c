//! What `gate.py` does with a login that somebody else has started.

use harness::{Application, Browser, LoginPage, OwnApp, Stage};
use zitadel_simulator::{proxy::Fault, web::Reply};

use super::{
    blueprint::write_application,
    hosted_gate::{HostedGate, claims},
    requests::{DEMO, LOGIN, installed, visit, visit_with},
    visitor::on_page,
};
use crate::examples::gates::{
    forwarded::{self, GateUnderTest},
    stand_in::{self, CALLBACK_V1, START_AGAIN},
};

#[test]
fn login_v1_gets_the_token_only_with_the_cookie_for_that_very_login() {
    let Some(stage) = installed() else { return };
    let gate = OwnApp::start(&stage, &[DEMO]);
    let open = |gate: &OwnApp, query: &str, cookie: &str| {
        stage.proxy.set(stand_in::login_v1);
        let (_, page) = visit_with(gate, &format!("/jwt?{query}"), cookie);
        (stage.proxy.seen().into_iter().find(|seen| seen.path == CALLBACK_V1).map(|seen| seen.query), page)
    };
    let check_url = |path: &str| format!("\"{}/ui/login/login{path}\"", stage.proxy.server.url());
    for cookie in ["", "gate-login-1=1", "gate-login-123=1", "a=gate-login-12=1"] {
        let (sent, page) = open(&gate, LOGIN, cookie);
        assert!(sent.is_none() && page.contains(&check_url("?authRequestID=12")), "{cookie}: {page}");
    }
    assert_eq!(open(&gate, LOGIN, "gate-login-12=1").0.unwrap(), LOGIN);
    for query in stand_in::AMBIGUOUS_QUERIES {
        let (sent, _) = open(&gate, query, "gate-login-1=1");
        assert!(sent.is_none_or(|sent| sent == "authRequestID=1&userAgentID=a"), "{query}");
    }
    let with_idp = |id: &str| open(&gate, &format!("{LOGIN}&idpConfigID={id}"), "").1;
    assert!(with_idp("7").contains(&check_url("/externalidp?authRequestID=12&amp;idpConfigID=7")));
    assert!(with_idp("%22%3E").contains("idpConfigID is missing or malformed"));

    // Another host of the domain can set any cookie but one with this prefix.
    stage.set_env("GATE_URL", "https://localhost:1");
    let on_https = OwnApp::start_instance(&stage, &[DEMO]);
    assert_eq!(open(&on_https, LOGIN, "gate-login-12=1").0, None);
    assert_eq!(open(&on_https, LOGIN, "__Host-gate-login-12=1").0.unwrap(), LOGIN);
}

#[test]
fn a_redirect_leads_only_to_a_login_page_or_the_login_test() {
    let Some(stage) = installed() else { return };
    let (zitadel, login_page) = (stage.proxy.server.url(), "https://login.example.com");
    let answer_to = |gate: &OwnApp, target: &str| {
        stage.proxy.set(stand_in::redirect_to(target));
        visit(gate, &format!("/jwt?{LOGIN}"))
    };
    let gate = OwnApp::start(&stage, &[DEMO]);
    let (status, page) = answer_to(&gate, &format!("{login_page}/next?token=secret"));
    assert!(status == 403 && page.contains(&format!("ZITADEL_LOGIN_URL. {START_AGAIN}")), "{page}");
    assert!(gate.log().contains(&format!("end at '{login_page}'")) && gate.log().contains("set ZITADEL_LOGIN_URL"));

    let gate = OwnApp::start(&stage, &[DEMO, ("ZITADEL_LOGIN_URL", "https://Login.example.com:443/")]);
    for origin in [&zitadel, login_page, "https://login-test.invalid"] {
        let target = format!("{origin}/next?token=secret");
        assert_eq!(answer_to(&gate, &target), (302, target));
        for target in stand_in::lookalikes(origin) {
            let (status, next) = answer_to(&gate, &target);
            let is_path_at_zitadel = target.starts_with('/') && next.starts_with(&format!("{zitadel}/"));
            assert!(is_path_at_zitadel || (status >= 403 && !next.contains("secret")), "{target}: {next}");
        }
    }
    assert_eq!(answer_to(&gate, "http://login.example.com/next").1, format!("{login_page}/next"));
    assert!(!gate.log().contains("secret"));
}

struct Scene<'a> {
    stage: &'a Stage,
    browser: &'a Browser,
    application: &'a Application,
    gate: &'a HostedGate,
}

impl GateUnderTest for Scene<'_> {
    fn stage(&self) -> &Stage {
        self.stage
    }

    fn application(&self) -> &Application {
        self.application
    }

    fn browser(&self) -> &Browser {
        self.browser
    }

    /// Does nothing, since this gate takes every visitor for the user.
    fn sign_in(&self) {}

    fn stop_at_gate(&self, browser: &Browser, url: &str) -> Option<String> {
        let front = &self.gate.front;
        front.set(|_| Fault::Answer(Reply::html(200, "Sign in")));
        browser.open(url);
        let login = front.seen().into_iter().find(|seen| seen.path == "/jwt");
        front.heal();
        login.map(|seen| seen.query)
    }
}

/// Runs a test on a real login page, with the gate inside an application that forbids inline scripts.
fn in_scene(page: Option<LoginPage>, test: impl Fn(&Scene)) {
    let Some(page) = page else { return };
    on_page(&Browser::start(), &page, |stage, browser, application, gate, _| {
        write_application(stage);
        let host = OwnApp::start_module(stage, "application", &[]);
        gate.front.switch_to(host.port);
        gate.sign_in(stage, &claims(&stage.prefix));
        test(&Scene { stage, browser, application, gate });
    });
}

#[test]
fn on_v1_every_honest_login_arrives() {
    in_scene(LoginPage::v1_for_browser(), |scene| forwarded::every_honest_login_arrives(scene));
}

#[test]
fn on_v1_a_forwarded_link_gives_its_sender_nothing() {
    in_scene(LoginPage::v1_for_browser(), |scene| {
        let page = forwarded::a_forwarded_link_of_v1_gives_its_sender_nothing(scene);
        assert!(page.contains("EVENT-adk13"), "{page}");
    });
}

#[test]
fn on_v2_a_login_does_not_end_at_its_senders_site() {
    in_scene(LoginPage::v2_for_browser(), |scene| {
        let page = forwarded::open_forwarded_link_of_v2(scene).expect("the sender's site gets no token");
        assert!(page.contains(&format!("ZITADEL_LOGIN_URL. {START_AGAIN}")), "{page}");
    });
}

#[test]
fn on_v1_a_cookie_that_never_reaches_the_gate_ends_in_a_page_and_not_in_a_loop() {
    in_scene(LoginPage::v1_for_browser(), |scene| {
        scene.gate.front.set(|_| Fault::SetHeader("cookie", "a=b".into()));
        scene.browser.open(&scene.login_with_scopes());
        scene.browser.wait_for(&scene.gate.front.server.url(), START_AGAIN);
        assert_eq!(scene.gate.front.count(|seen| seen.path == "/jwt"), 3);
    });
}
