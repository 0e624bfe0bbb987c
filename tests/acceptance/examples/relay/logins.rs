//! Both login versions of a real ZITADEL, through the relay.

use harness::{Application, GATE, Gate, Stage, eventually, link};
use serde_json::json;

use super::{
    forwarded::PROOF,
    site::RecordedSite,
    visitor::{Page, Visitor},
};
use crate::{
    examples::gates::{https_client, large_token},
    idp::login::{outcome, start_login},
};

/// An IdP on the login page, whose `jwt_endpoint` is a relay.
struct Setup {
    stage: Stage,
    relay: RecordedSite,
}

impl Setup {
    fn start() -> Option<Self> {
        let stage = Stage::real()?;
        // `start_login` acts as a custom login page on this host.
        let login_host = ("$zitadel_login_host $zitadel_host", "$zitadel_login_host app.example.com");
        let setup = Self { relay: RecordedSite::with_edits(&stage, &[login_host])?, stage };
        let idp = setup.stage.idp("gate").with_all(&json!({
            "jwt_endpoint": format!("{}?own=parameter", setup.relay.jwt_endpoint()),
            "keys_endpoint": format!("{}/keys", setup.relay.authenticator.server.url()),
            "auto_register": true,
        }));
        setup.stage.deploy(&[&idp, &link("gate", GATE, &setup.stage.api)]).ok();
        Some(setup)
    }

    fn log_in_v2(&self, token: &str) -> Result<String, String> {
        let cookie = self.relay.authenticator.sign_in(token);
        outcome(&self.stage, https_client().get(start_login(&self.stage)).header("cookie", cookie))
    }

    /// Follows the IdP's button on the login page.
    fn log_in_v1(&self, application: &Application, token: &str) -> Page {
        let mut visitor = Visitor::default();
        visitor.keep_cookie(&self.relay.jwt_endpoint().parse().unwrap(), &self.relay.authenticator.sign_in(token));
        let login_page = visitor.open(application.login_url().parse().unwrap());
        let button = login_page.text_after("href=\"/ui/login/login/externalidp");
        let button = button.unwrap_or_else(|| panic!("{} lacks the button:\n{}", login_page.url, login_page.html));
        let button = format!("/ui/login/login/externalidp{}", button.replace("&amp;", "&"));
        visitor.open(login_page.url.join(&button).unwrap())
    }

    /// Gives the organization a login policy that does not offer new users a second factor.
    fn skip_second_factors(&self, application: &Application) {
        let policy = json!({
            "allowUsernamePassword": true,
            "allowExternalIdp": true,
            "externalLoginCheckLifetime": "3600s",
            "idps": [{"idpId": self.stage.id(GATE), "ownerType": "IDP_OWNER_TYPE_SYSTEM"}],
        });
        application.org.call("POST /policies/login", policy);
        eventually("the policy is in force", || {
            let policy = application.org.policy();
            policy["isDefault"] != true && policy["idps"].is_array()
        });
    }
}

#[test]
fn one_address_serves_both_login_versions_with_tokens_of_16_kb() {
    let Some(setup) = Setup::start() else { return };
    let (stage, subject) = (&setup.stage, &setup.stage.prefix);
    let token = large_token(subject);
    assert_eq!(setup.log_in_v2(&token), Ok(subject.clone()));

    let application = Application::web(stage, &setup.relay.zitadel.server.url());
    setup.skip_second_factors(&application);
    let [first, second] =
        [(); 2].map(|()| application.account(stage, setup.log_in_v1(&application, &token).url.as_str()));
    assert_eq!(first["name"], "Test User");
    assert_eq!(first["sub"], second["sub"]);
}

#[test]
fn a_first_login_on_v1_goes_on_at_zitadels_address() {
    let Some(setup) = Setup::start() else { return };
    let stage = &setup.stage;
    let application = Application::web(stage, &setup.relay.zitadel.server.url());
    let page = setup.log_in_v1(&application, &Gate::token(Gate::ISSUER, &format!("{}-web", stage.prefix)));
    assert!(page.url.as_str().starts_with(&setup.relay.zitadel.server.url()), "{}", page.url);
    assert_eq!(page.text_after("<form action=\""), Some("/ui/login/mfa/prompt"));

    // Here ZITADEL answers the relay with a redirect that names no host.
    let application = Application::native(stage, &setup.relay.zitadel.server.url());
    setup.skip_second_factors(&application);
    let page = setup.log_in_v1(&application, &Gate::token(Gate::ISSUER, &format!("{}-native", stage.prefix)));
    assert!(
        page.url.as_str().starts_with(&format!("{}/ui/login/login/success", setup.relay.zitadel.server.url())),
        "{}",
        page.url
    );
}

#[test]
fn a_refusal_is_shown_with_its_reason_and_the_login_does_not_start_again() {
    let Some(setup) = Setup::start() else { return };
    let stage = &setup.stage;
    let application = Application::web(stage, &setup.relay.zitadel.server.url());
    let assert_v1_refuses = |token: &str, reason: &str| {
        let page = setup.log_in_v1(&application, token);
        assert!(page.url.as_str().starts_with(&setup.relay.jwt_endpoint()), "{}", page.url);
        assert!(page.html.contains(reason), "{}", page.html);
    };
    let foreign = Gate::token("https://other.example.com", &stage.prefix);
    assert!(setup.log_in_v2(&foreign).unwrap_err().contains("invalid issuer"));
    assert_v1_refuses(&foreign, "invalid issuer");

    // A good token, of a user who has no account and no way to get one.
    stage.api.edit_successor(&stage.id(GATE), json!({"providerOptions": {}}));
    assert_v1_refuses(&Gate::token(Gate::ISSUER, &stage.prefix), "LOGIN-3kl44");
}

#[test]
fn a_token_that_the_browser_sends_never_logs_in() {
    let Some(setup) = Setup::start() else { return };
    let (stage, authenticator) = (&setup.stage, &setup.relay.authenticator);
    let forged = || https_client().get(start_login(stage)).header("x-gate-token", Gate::token(Gate::ISSUER, "admin"));
    setup.relay.zitadel.heal();
    assert!([401, 302].contains(&forged().send().unwrap().status().as_u16()));
    assert_eq!(setup.relay.zitadel.count(|seen| seen.path.contains("/jwt")), 0);

    let cookie = authenticator.sign_in(&Gate::token(Gate::ISSUER, "u1"));
    assert_eq!(outcome(stage, forged().header("cookie", cookie)), Ok("u1".into()));

    let cookie_without_token = authenticator.sign_in("");
    assert!(outcome(stage, forged().header("cookie", cookie_without_token)).is_err());

    let mut past_the_authenticator = start_login(stage);
    past_the_authenticator.set_path("/to-zitadel/v2");
    assert_eq!(https_client().get(past_the_authenticator).send().unwrap().status(), 404);
}

#[test]
fn the_gates_cookies_do_not_reach_zitadel_nor_zitadels_the_gate() {
    let Some(setup) = Setup::start() else { return };
    let cookie = setup.relay.authenticator.sign_in(&Gate::token(Gate::ISSUER, "u1"));
    setup.relay.zitadel.heal();
    // No login has these parameters, so both callbacks are tried.
    let unknown_login = format!("{}?authRequestID=1&userAgentID=2", setup.relay.jwt_endpoint());
    let cookie = format!("{cookie}; {PROOF}");
    let response = https_client().get(unknown_login).header("cookie", cookie).send().unwrap();
    let seen = setup.relay.zitadel.seen();
    assert_eq!(seen.len(), 2);
    assert!(seen.iter().all(|request| request.header("cookie").is_empty()));

    let direct = https_client().get(format!("{}{}", setup.relay.zitadel.server.url(), seen[1].path)).send().unwrap();
    for name in ["set-cookie", "strict-transport-security"] {
        assert!(direct.headers().contains_key(name) && !response.headers().contains_key(name), "{name}");
    }
}
