//! What each proxy does with a login that somebody else has started, with a stand-in for ZITADEL.

use harness::{ProxyProgram, Stage, side_by_side};
use zitadel_simulator::{proxy::Fault, web::Reply};

use super::{
    Layout, ProxyFile,
    site::{Site, in_each_proxy, in_each_proxy_and_layout},
};
use crate::examples::gates::{
    PARAMETERS, example, https_client,
    stand_in::{self, CALLBACK_V1, CALLBACK_V2, START_AGAIN, STARTERS_COOKIE},
};

impl Site {
    /// Opens a login of v1 as a signed-in user. Returns whether its callback was called, and the status and the page.
    fn open_login_v1(&self, query: &str, cookie: &str) -> (bool, u16, String) {
        self.stage.proxy.set(stand_in::login_v1);
        let cookies = format!("{}; {cookie}", self.authenticator.sign_in("token"));
        let response = self.get(&format!("/gate/jwt?{query}")).header("cookie", cookies).send().unwrap();
        let is_called = self.stage.proxy.count(|seen| seen.path == CALLBACK_V1) > 0;
        (is_called, response.status().as_u16(), response.text().unwrap())
    }
}

#[test]
fn login_v1_gets_the_token_only_from_the_browser_that_started_the_login() {
    in_each_proxy_and_layout(|site| {
        // Traefik shows oauth2-proxy's error page, which ends with that program's footer.
        let configuration = example("own-host/oauth2-proxy.cfg", &[]);
        let footer = configuration.lines().find(|line| line.starts_with("footer")).unwrap();
        let error_page = Fault::Answer(Reply::html(403, footer));
        site.gate.set(move |seen| if seen.query.starts_with("error=") { error_page.clone() } else { Fault::None });
        let assert_refused = |query: &str, cookie: &str| {
            let (is_called, status, page) = site.open_login_v1(query, cookie);
            let context = format!("{:?}, {query}: {status} {page}", site.program);
            assert!(!is_called && status == 403 && page.contains(START_AGAIN), "{context}");
        };
        for query in [PARAMETERS, "authRequestID=with-prompt&idpConfigID=7&userAgentID=a"] {
            assert_refused(query, "zitadel.useragent=another");
            let (_, status, page) = site.open_login_v1(query, STARTERS_COOKIE);
            assert!(status == 200 && page.contains("The callback's page"), "{:?}, {query}: {page}", site.program);
        }
        for query in stand_in::AMBIGUOUS_QUERIES.into_iter().chain(["", "authRequestID=2&userAgentID=a"]) {
            assert_refused(query, STARTERS_COOKIE);
        }
    });
}

#[test]
fn a_check_that_fails_lets_no_token_through() {
    in_each_proxy(Stage::always_simulated, |site| {
        for failure in
            [404, 500, 301].map(|status| Fault::Answer(Reply::html(status, ""))).into_iter().chain([Fault::Drop])
        {
            site.stage
                .proxy
                .set(move |seen| if seen.path == CALLBACK_V2 { stand_in::login_v1(seen) } else { failure.clone() });
            let cookies = format!("{}; {STARTERS_COOKIE}", site.authenticator.sign_in("token"));
            let status = site.login().header("cookie", cookies).send().unwrap().status();
            assert!(status.as_u16() >= 400, "{:?}: {status}", site.program);
            assert_eq!(site.stage.proxy.count(|seen| seen.path == CALLBACK_V1), 0, "{:?}", site.program);
        }
    });
}

#[test]
fn nginx_and_caddy_pass_a_redirect_of_login_v2_only_to_a_login_page_or_the_login_test() {
    side_by_side([ProxyProgram::Nginx, ProxyProgram::Caddy].map(ProxyFile::WithLoginHost), |file| {
        let Some(site) = Site::start(file, Layout::TlsAtProxy, Stage::always_simulated) else { return };
        let (zitadel, session) = (site.proxy.url(), site.authenticator.sign_in("token"));
        let answer_to = |target: &str| {
            site.stage.proxy.set(stand_in::redirect_to(target));
            site.login().header("cookie", &session).send().unwrap()
        };
        for origin in [&zitadel, "https://login.example.com", "https://login-test.invalid"] {
            let target = format!("{origin}/next?token=secret");
            let answer = answer_to(&target);
            assert_eq!((answer.status().as_u16(), answer.headers()["location"].to_str().unwrap()), (302, &*target));
            answer.text().expect("the body is as long as its header says");
            for target in stand_in::lookalikes(origin) {
                let mut answer = answer_to(&target);
                if let Some(next) = answer.headers().get("location") {
                    assert_eq!(next, &format!("{zitadel}/gate/unknown-site"), "{target}");
                    answer = https_client().get(next.to_str().unwrap()).send().unwrap();
                }
                assert_eq!(answer.status(), 403, "{target}");
                assert!(answer.text().unwrap().contains(START_AGAIN));
            }
        }
        let over_http = answer_to(&format!("{}/next", zitadel.replace("https:", "http:")));
        assert_eq!(over_http.headers()["location"], format!("{zitadel}/next"));
    });
}
