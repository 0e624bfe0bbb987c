//! Login v1 of a real ZITADEL in Chromium, through `examples/relay`. Screenshots go to `target/tmp/screenshots`.

use std::path::Path;

use harness::{Application, Browser, Gate, Nginx, Stage};
use serde_json::{Value, json};
use zitadel_simulator::keys;

use super::{example::Site, large_token};
use crate::user_links::user_link;

struct Setup {
    browser: Browser,
    application: Application,
    site: Site,
    stage: Stage,
    /// Starts the names of the screenshots.
    story: &'static str,
}

impl Setup {
    fn start(story: &'static str) -> Option<Self> {
        let stage = Stage::real()?;
        if Nginx::is_missing() || Browser::is_missing() {
            return None;
        }
        let site = Site::start(&stage);
        stage.file("versions.tf", "");
        let configuration = site.configuration(&stage);
        let has_audience = stage.has_audience();
        let lines = configuration.lines().filter(|line| has_audience || !line.contains("audience"));
        stage.deploy(&[&lines.collect::<Vec<_>>().join("\n")]).ok();
        let application = Application::web(&stage, &site.zitadel.server.url());
        Some(Self { browser: Browser::start(), application, site, stage, story })
    }

    /// Clicks the IdP's button. The gate then signs the user in, with this token.
    fn log_in(&self, token: &str) {
        self.site.authenticator.sign_in(token);
        self.browser.open(&self.application.login_url());
        self.see("1-login-page", &self.zitadel_url(), "Company gate");
        self.browser.click("a.lgn-idp");
    }

    fn zitadel_url(&self) -> String {
        self.site.zitadel.server.url()
    }

    #[track_caller]
    fn see(&self, step: &str, url: &str, text: &str) {
        self.browser.wait_for(url, text);
        let name = format!("screenshots/{}-{step}.png", self.story);
        self.browser.save_screenshot(&Path::new(env!("CARGO_TARGET_TMPDIR")).join(name));
    }

    /// Declines a second factor, and gives the account that the application then gets.
    #[track_caller]
    fn finish_login(&self) -> Value {
        self.see("3-second-factor", &self.zitadel_url(), "2-Factor Setup");
        self.browser.click("button[name=skip]");
        self.see("4-application", &self.application.callback_url(), Application::GREETING);
        self.application.account(&self.stage, &self.browser.url())
    }
}

#[test]
fn a_new_user_arrives_at_the_application() {
    let Some(setup) = Setup::start("new-user") else { return };
    setup.log_in(&large_token(&setup.stage.prefix));
    let account = setup.finish_login();
    assert_eq!(account["name"], "Test User");
    assert!(account["preferred_username"].as_str().unwrap().starts_with(&setup.stage.prefix));
}

#[test]
fn a_new_user_whose_token_has_no_name_fills_it_in() {
    let Some(setup) = Setup::start("nameless-user") else { return };
    let mut claims = Gate::claims(Gate::ISSUER, &setup.stage.prefix);
    claims.as_object_mut().unwrap().retain(|name, _| name != "given_name" && name != "family_name");
    setup.log_in(&keys::sign(&claims));
    setup.see("2-form", &setup.zitadel_url(), "External User Not Found");
    setup.browser.type_into("#firstname", "Typed");
    setup.browser.type_into("#lastname", "Name");
    setup.browser.click("button[name=autoregisterbutton]");
    assert_eq!(setup.finish_login()["given_name"], "Typed");
}

#[test]
fn a_linked_user_arrives_at_the_application_with_the_existing_account() {
    let Some(setup) = Setup::start("linked-user") else { return };
    let stage = &setup.stage;
    let user = json!({
        "organization": {"orgId": setup.application.org.org},
        "profile": {"givenName": "Existing", "familyName": "Account"},
        "email": {"email": format!("{}@example.com", stage.prefix), "isVerified": true},
    });
    let user_id = stage.api.call("POST /v2/users/human", user)["userId"].take();
    stage.file("users.tf", user_link("employee", user_id.as_str().unwrap(), "employee-7").to_string());
    stage.apply().ok().says(&["1 added"]);

    setup.log_in(&Gate::token(Gate::ISSUER, "employee-7"));
    assert_eq!(setup.finish_login()["sub"], user_id);
}

#[test]
fn a_refused_user_stays_on_a_styled_page_with_the_reason() {
    let Some(setup) = Setup::start("refused-user") else { return };
    setup.log_in(&Gate::token("https://other.example.com", "u1"));
    setup.see("2-refusal", &setup.site.url(), "invalid issuer");
    assert_eq!(setup.browser.evaluate("document.querySelector('meta[http-equiv=refresh]') === null"), true);
    assert_eq!(setup.site.zitadel.count(|seen| seen.path.ends_with("/jwt/authorize")), 1);
    assert_eq!(setup.browser.evaluate("getComputedStyle(document.querySelector('.lgn-error')).display"), "flex");
}
