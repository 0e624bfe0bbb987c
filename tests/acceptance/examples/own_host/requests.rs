//! What each proxy does with a request.

use harness::{Authenticator, CLI, Feature, Gate, Stage, TRANSPORTS};
use zitadel_simulator::{
    proxy::{Fault, Seen},
    web::Reply,
};

use super::{
    Layout, ProxyFile, localized,
    site::{Site, in_each_proxy, in_each_proxy_and_layout},
};
use crate::examples::gates::{
    PARAMETERS, apply_example, https_client, large_token,
    stand_in::{self, BROWSER_CHECK, CALLBACK_V1, CALLBACK_V2, STARTERS_COOKIE},
    subject_through_gate,
};

impl Site {
    /// Applies `main.tf`, and has its test log in with a token of 16 kB.
    fn assert_login_test_passes(&self) {
        let keys_endpoint = format!("{}/keys", self.authenticator.server.url());
        let main_tf = localized("main.tf", &self.proxy, Gate::ISSUER);
        apply_example(&self.stage, &main_tf, "zitadel", &keys_endpoint).ok().says(&["2 added"]);
        assert_eq!(subject_through_gate(&self.stage, &self.authenticator.sign_in(&large_token("u1"))), "u1");
    }
}

#[test]
fn main_tf_applies_and_its_login_test_passes_through_each_proxy() {
    if !CLI.lacks(Feature::ImportAndCheckBlocks) {
        in_each_proxy(Stage::always_simulated, |site| site.assert_login_test_passes());
    }
}

#[test]
fn the_shorter_form_for_traefik_passes_the_login_test() {
    if !CLI.lacks(Feature::ImportAndCheckBlocks)
        && let Some(site) = Site::start(ProxyFile::TraefikForLoginV2, Layout::TlsAtProxy, Stage::always_simulated)
    {
        site.assert_login_test_passes();
    }
}

#[test]
fn a_signed_out_browser_is_sent_to_sign_in_with_its_whole_way_back_over_https() {
    in_each_proxy_and_layout(|site| {
        let request = site.login().bearer_auth("sent-by-the-browser").header("x-forwarded-uri", "/elsewhere");
        let (response, url) = (request.send().unwrap(), site.proxy.url());
        assert_eq!(response.status(), 302, "{url}");
        let sign_in_url = Authenticator::sign_in_url(&format!("/gate/jwt?{PARAMETERS}"));
        assert_eq!(response.headers()["location"], sign_in_url, "{url}");
        assert_eq!(site.get("/gate/oauth2/auth").send().unwrap().status(), 401, "{url}");
        assert!(site.stage.proxy.seen().is_empty());

        // oauth2-proxy builds the URL to return to from these headers.
        for request in site.gate.seen() {
            let host = Some(request.header("x-forwarded-host")).filter(|host| !host.is_empty());
            let host = host.unwrap_or(request.header("host"));
            assert_eq!(format!("{}://{host}", request.header("x-forwarded-proto")), url, "at {}", request.path);
        }
    });
}

#[test]
fn the_end_of_a_sign_in_reaches_the_browser_with_its_large_cookies_and_its_way_back() {
    in_each_proxy_and_layout(|site| {
        let cookie = format!("session={}", "c".repeat(3_900));
        let way_back = Reply::html(302, "").with_header("location", &format!("/gate/jwt?{PARAMETERS}"));
        let answer = (0..14).fold(way_back, |mut reply, _| {
            reply.headers.append("set-cookie", cookie.parse().unwrap());
            reply
        });
        site.gate.set(move |_| Fault::Answer(answer.clone()));
        let response = site.get("/gate/oauth2/callback").send().unwrap();
        assert_eq!(response.status(), 302, "{}", site.proxy.url());
        assert_eq!(response.headers().get_all("set-cookie").iter().count(), 14);
        let next = response.url().join(response.headers()["location"].to_str().unwrap()).unwrap();
        assert_eq!(next.as_str(), format!("{}/gate/jwt?{PARAMETERS}", site.proxy.url()));
    });
}

#[test]
fn a_login_v1_reaches_its_callback_with_the_token_and_the_cookies() {
    in_each_proxy_and_layout(|site| {
        site.stage.proxy.set(stand_in::login_v1);
        let token = large_token("u1");
        // These cookies are as large as oauth2-proxy's are for a token of 16 kB.
        let cookies = format!("{}; {STARTERS_COOKIE}; more={}", site.authenticator.sign_in(&token), "c".repeat(58_000));
        assert_eq!(site.login().header("cookie", &cookies).send().unwrap().status(), 200, "{}", site.proxy.url());

        let seen = site.stage.proxy.seen();
        assert_eq!(
            seen.iter().map(|request| &request.path).collect::<Vec<_>>(),
            [CALLBACK_V2, BROWSER_CHECK, CALLBACK_V1]
        );
        for request in seen {
            assert_eq!(request.query, PARAMETERS);
            assert!(
                request.header("authorization") == format!("Bearer {token}") && request.header("cookie") == cookies
            );
            let origin = format!("{}://{}", request.header("x-forwarded-proto"), request.header("host"));
            assert_eq!(origin, site.proxy.url());
        }
    });
}

#[test]
fn a_token_that_the_browser_sends_is_never_passed_on() {
    in_each_proxy(Stage::always_simulated, |site| {
        for (gates_token, expected) in [("of-the-gate", &["Bearer of-the-gate"][..]), ("", &[])] {
            site.stage.proxy.set(stand_in::login_v1);
            let cookies = format!("{}; {STARTERS_COOKIE}", site.authenticator.sign_in(gates_token));
            let request = site.login().header("cookie", cookies);
            assert_eq!(request.bearer_auth("sent-by-the-browser").send().unwrap().status(), 200);
            let is_as_expected = |seen: &Seen| seen.headers.get_all("authorization").iter().eq(expected);
            assert_eq!(site.stage.proxy.count(is_as_expected), 3, "{}", site.proxy.url());
        }
    });
}

#[test]
fn the_rest_of_zitadel_works_as_before() {
    in_each_proxy(Stage::instance, |site| {
        let stage = &site.stage;
        stage.set_env("ZITADEL_URL", &site.proxy.url());
        for transport in TRANSPORTS {
            stage.provider(&format!("transport = \"{transport}\""));
            stage.deploy(&[&stage.idp("gate").with("name", stage.name(transport))]).ok();
            stage.assert_state_matches_server();
        }
        for path in ["/ui/console/", "/.well-known/openid-configuration", "/gateway", CALLBACK_V2] {
            let direct = https_client().get(format!("{}{path}", stage.world.url)).send().unwrap();
            stage.proxy.heal();
            assert_eq!(site.get(path).send().unwrap().status(), direct.status(), "{path}");
            assert_eq!(stage.proxy.count(|seen| seen.path == path), 1, "{path}");
        }
    });
}
