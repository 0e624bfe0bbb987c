//! What the relay does with a login that somebody else has started, with a stand-in for ZITADEL.

use harness::Stage;

use super::site::RecordedSite;
use crate::examples::gates::{
    PARAMETERS, https_client,
    stand_in::{self, CALLBACK_V1, START_AGAIN},
};

/// The cookie that the browser check sets for the login of [`PARAMETERS`].
pub const PROOF: &str = "__Host-gate-login-1=1";

#[test]
fn login_v1_gets_the_token_only_with_the_cookie_for_that_very_login() {
    let stage = Stage::always_simulated();
    let Some(relay) = RecordedSite::start(&stage) else { return };
    let session = relay.authenticator.sign_in("token");
    let visit = |query: &str, cookie: &str| {
        relay.zitadel.set(stand_in::login_v1);
        let request = https_client().get(format!("{}?{query}", relay.jwt_endpoint()));
        let page = request.header("cookie", format!("{session}; {cookie}")).send().unwrap().text().unwrap();
        (relay.zitadel.seen().into_iter().find(|seen| seen.path == CALLBACK_V1).map(|seen| seen.query), page)
    };
    let check_url = |path: &str| format!("\"{}/ui/login/login{path}\"", relay.zitadel.server.url());
    for cookie in ["a=b", "__Host-gate-login-2=1", "__Host-gate-login-12=1", "gate-login-1=1", &format!("a={PROOF}")] {
        let (sent, page) = visit(PARAMETERS, cookie);
        assert!(sent.is_none() && page.contains(&check_url("?authRequestID=1")), "{cookie}: {page}");
    }
    assert_eq!(visit(PARAMETERS, PROOF).0.unwrap(), PARAMETERS);
    for query in stand_in::AMBIGUOUS_QUERIES {
        assert!(visit(query, PROOF).0.is_none_or(|sent| sent.starts_with("authRequestID=1&user")), "{query}");
    }

    let with_idp = |id: &str| visit(&format!("idpConfigID={id}&{PARAMETERS}"), "a=b").1;
    assert!(with_idp("7").contains(&check_url("/externalidp?authRequestID=1&idpConfigID=7")));
    assert!(with_idp("(7)").contains(&check_url("?authRequestID=1")));
    let direct = https_client().get(format!("{}/browser-check?authRequestID=(1)", relay.site.url));
    assert_eq!(direct.header("cookie", &session).send().unwrap().status(), 404);
}

#[test]
fn a_redirect_of_login_v2_leads_only_to_a_login_page_or_the_login_test() {
    let stage = Stage::always_simulated();
    let login_host = ("$zitadel_login_host $zitadel_host", "$zitadel_login_host login.example.com");
    let Some(relay) = RecordedSite::with_edits(&stage, &[login_host]) else { return };
    let (zitadel, session) = (relay.zitadel.server.url(), relay.authenticator.sign_in("token"));
    let passed_on = |target: &str| {
        relay.zitadel.set(stand_in::redirect_to(target));
        let response = relay.login().header("cookie", &session).send().unwrap();
        response.headers()["location"].to_str().unwrap().to_owned()
    };
    for origin in [&zitadel, "https://login.example.com", "https://login-test.invalid"] {
        let target = format!("{origin}/next?token=secret");
        assert_eq!(passed_on(&target), target);
        for target in stand_in::lookalikes(origin) {
            assert_eq!(passed_on(&target), "/unknown-site", "{target}");
        }
    }
    assert_eq!(passed_on("http://login.example.com/next"), "https://login.example.com/next");
    let refusal = https_client().get(format!("{}/unknown-site", relay.site.url)).send().unwrap();
    assert_eq!(refusal.status(), 403);
    assert!(refusal.text().unwrap().contains(&format!("zitadel_login_host. {START_AGAIN}")));
}
