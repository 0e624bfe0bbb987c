//! The security guide's steps for someone who leaves, on both real login pages.

use std::path::Path;

use harness::{Application, Block, Browser, Ending, Gate, LoginPage, Person, Stage, eventually};
use serde_json::{Value, json};
use zitadel_simulator::{
    proxy::{Fault, Proxy},
    web::{Front, Reply},
};

use crate::{GATE, links::link, user_links::user_link};

/// This says whether a browser's session, an access token and a refresh token still get the person in.
#[derive(Debug, PartialEq)]
struct Access {
    session: bool,
    access_token: bool,
    refresh_token: bool,
}

const FULL: Access = Access { session: true, access_token: true, refresh_token: true };
const NONE: Access = Access { session: false, access_token: false, refresh_token: false };

/// A linked person who has logged in through a gate, and whose application holds their tokens.
struct Leaver<'a> {
    stage: &'a Stage,
    browser: &'a Browser,
    user: String,
    application: Application,
    tokens: Value,
    idp: Block,
    relay: Proxy,
}

impl<'a> Leaver<'a> {
    fn log_in(stage: &'a Stage, browser: &'a Browser, gate: &Gate, page: &LoginPage) -> Self {
        let user = stage.new_user();
        let relay = Proxy::start(stage.world.port(), Front::default());
        let token = Gate::token(Gate::ISSUER, &user);
        relay.set(move |_| Fault::SetHeader("x-gate-token", token.clone()));
        let callback = if *page == LoginPage::V1 { "/ui/login/login/jwt/authorize" } else { "/idps/jwt" };
        let idp = stage
            .idp("gate")
            .with("jwt_endpoint", format!("{}{callback}", relay.server.url()))
            .with("keys_endpoint", gate.keys_endpoint());
        stage.deploy(&[&idp, &link("gate", GATE, &stage.api), &user_link("leaver", &user, &user)]).ok();

        let application = Application::on_page(stage, &stage.world.url, page);
        let screenshots = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("screenshots/leaver-{}", page.name()));
        let person = Person { browser, api: &stage.api, email: String::new(), account: None, screenshots };
        browser.clear_cookies();
        let login_url = application.login_url_with_scope("offline_access");
        let journey = person.log_in(&login_url, &stage.name("gate"), &application.callback_url());
        let Ending::Arrived(arrival) = &journey.ending else { panic!("{journey:?}") };
        let tokens = application.tokens(stage, arrival).unwrap();
        let mut leaver = Self { stage, browser, user, application, tokens, idp, relay };
        assert_eq!(leaver.access(), FULL);
        leaver
    }

    fn access(&mut self) -> Access {
        let Self { stage, application, .. } = self;
        let access_token = application.user_info(stage, &self.tokens).is_ok();
        let refresh_token = application.refresh(stage, &self.tokens).map(|fresh| self.tokens = fresh).is_ok();
        self.browser.open(&format!("{}&prompt=none", application.login_url_for(None)));
        let arrival = self.browser.url();
        let session = arrival.contains("code=") && application.tokens(stage, &arrival).is_ok();
        Access { session, access_token, refresh_token }
    }

    #[track_caller]
    fn wait_for(&mut self, expected: &Access) {
        eventually(&format!("the person has {expected:?}"), || self.access() == *expected);
    }

    fn call(&self, method: &str, path: &str) {
        self.stage.api.call(&format!("{method} /v2/users/{}{path}", self.user), json!({}));
    }
}

#[test]
fn access_outlives_the_link_and_ends_with_the_accounts_deactivation_or_deletion() {
    let Some(stage) = Stage::real() else { return };
    let Some(v2) = LoginPage::v2_from_environment().filter(|_| !Browser::is_missing()) else { return };
    let (gate, browser) = (Gate::start(Front::default()), Browser::start());
    for page in [LoginPage::V1, v2] {
        let mut leaver = Leaver::log_in(&stage, &browser, &gate, &page);
        leaver.relay.set(|_| Fault::Answer(Reply::html(403, "The gate refuses this person")));
        stage.deploy(&[&leaver.idp, &link("gate", GATE, &stage.api)]).ok();
        leaver.wait_for(&Access { session: page != LoginPage::V1, ..FULL });

        let mut leaver = Leaver::log_in(&stage, &browser, &gate, &page);
        leaver.call("POST", "/deactivate");
        leaver.wait_for(&NONE);
        leaver.call("POST", "/reactivate");
        leaver.wait_for(&Access { refresh_token: true, ..NONE });

        let mut leaver = Leaver::log_in(&stage, &browser, &gate, &page);
        leaver.call("DELETE", "");
        leaver.wait_for(&NONE);
    }
}
