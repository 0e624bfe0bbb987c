//! Logins that somebody else has started, and the honest logins that must still work, in Chromium on a real ZITADEL.

use harness::{
    Application, Browser, Ending, GATE, IDP_ID, Person, ProxyProgram, Stage, code_blocks, eventually, person, section,
};
use serde_json::{Value, json};
use zitadel_simulator::{
    proxy::{Fault, Proxy},
    web::{Front, Reply},
};

use super::{
    setup::{Setup, Story},
    stand_in::START_AGAIN,
};

/// An applied example, with one user who can sign in at its gate.
pub trait GateUnderTest {
    fn stage(&self) -> &Stage;
    fn application(&self) -> &Application;
    /// Returns the user's browser.
    fn browser(&self) -> &Browser;
    /// Signs the user in, after a login has brought their browser to the gate without a session.
    fn sign_in(&self);
    /// Opens `url` in a browser that has no session at the gate. Returns the login's query if that leads to the gate.
    fn stop_at_gate(&self, browser: &Browser, url: &str) -> Option<String>;

    fn idp(&self, argument: &str) -> String {
        self.stage().state(GATE)[argument].as_str().unwrap().into()
    }

    fn user(&self) -> Person<'_> {
        Person { email: format!("{}@example.com", self.stage().prefix), ..person(self.browser(), self.stage(), "user") }
    }

    fn login_with_scopes(&self) -> String {
        let org = self.application().org.org.as_ref().unwrap();
        let scopes = format!("urn:zitadel:iam:org:id:{org} urn:zitadel:iam:org:idp:id:{}", self.idp("id"));
        self.application().login_url_with_scope(&scopes)
    }

    fn ending_of(&self, person: &Person) -> Ending {
        person.go_on(&self.application().callback_url()).ending
    }

    /// Returns the account with which the user arrives at the application.
    #[track_caller]
    fn arrive(&self) -> Value {
        match self.ending_of(&self.user()) {
            Ending::Arrived(url) if !url.contains('#') => self.application().account(self.stage(), &url),
            ending => panic!("{ending:?}"),
        }
    }

    /// Logs in from an empty browser, with the login that `start` opens.
    #[track_caller]
    fn log_in(&self, start: impl Fn()) -> Value {
        self.browser().clear_cookies();
        start();
        self.sign_in();
        self.arrive()
    }
}

pub fn every_honest_login_arrives(gate: &impl GateUnderTest) {
    let (browser, login_url) = (gate.browser(), gate.application().login_url());
    let click_button = |url: &str| assert!(gate.user().choose_idp(url, &gate.idp("name")));
    let first_login = gate.log_in(|| browser.open(&gate.login_with_scopes()));
    let account = Some((first_login["preferred_username"].as_str().unwrap().into(), String::new()));
    let mut later = browser.in_two_tabs(&gate.login_with_scopes(), || gate.arrive());
    later.push(gate.log_in(|| click_button(&login_url)));
    later.push(gate.log_in(|| Person { account: account.clone(), ..gate.user() }.give_login_name(&login_url)));

    // With `prompt`, the check ends at ZITADEL's own page until `jwt_endpoint` has the security guide's parameter.
    browser.clear_cookies();
    click_button(&format!("{login_url}&prompt=login"));
    gate.sign_in();
    let has_failed = format!(
        "location.hash.length > 9 && !!document.querySelector('#loginName') || document.body.innerText.includes('{START_AGAIN}')"
    );
    eventually("the check has failed", || browser.evaluate(&has_failed) == true);

    let advice = code_blocks(&section("docs/guides/security.md", "What ZITADEL trusts"), "hcl").remove(0);
    let query = advice.split_once("/jwt").unwrap().1.trim().replace(IDP_ID, &gate.idp("id"));
    let main_tf = gate.stage().read("main.tf");
    let endpoint = main_tf.lines().find(|line| line.trim_start().starts_with("jwt_endpoint")).unwrap();
    gate.stage().file("main.tf", main_tf.replace(endpoint, &endpoint.replace("/jwt\"", &format!("/jwt{query}"))));
    gate.stage().apply().ok().says(&["1 changed"]);
    for prompt in ["login", "create"] {
        later.push(gate.log_in(|| click_button(&format!("{login_url}&prompt={prompt}"))));
    }
    later.push(gate.log_in(|| browser.open(&gate.login_with_scopes())));
    assert!(later.len() == 7 && later.iter().all(|account| account["sub"] == first_login["sub"]), "{later:?}");
}

/// Returns the page at which the user ends.
pub fn a_forwarded_link_of_v1_gives_its_sender_nothing(gate: &impl GateUnderTest) -> String {
    let account = gate.log_in(|| gate.browser().open(&gate.login_with_scopes()));
    let senders_browser = Browser::start();
    let query = gate.stop_at_gate(&senders_browser, &gate.login_with_scopes()).unwrap();
    let with_idp = query.replace("&userAgentID", &format!("&idpConfigID={}&userAgentID", gate.idp("id")));
    // A sender can have the user open the link again, and can add to it.
    let endings =
        [&query, &query, &format!("{query}#1-2-3-4"), &format!("authRequestID=&{query}"), &with_idp].map(|query| {
            gate.browser().open("about:blank");
            gate.browser().open(&format!("{}?{query}", gate.idp("jwt_endpoint")));
            gate.ending_of(&gate.user())
        });

    let callback = gate.idp("callback_url_login_v1").replace("/authorize", "/callback");
    if gate.stop_at_gate(&senders_browser, &format!("{callback}?{query}")).is_none() {
        let ending = gate.ending_of(&person(&senders_browser, gate.stage(), "sender"));
        let Ending::Arrived(url) = ending else { panic!("{ending:?}") };
        let taken = gate.application().account(gate.stage(), &url);
        panic!("the sender has the account {}, and the user's is {}", taken["sub"], account["sub"]);
    }
    let [Ending::Stuck(first), Ending::Stuck(second), ..] = &endings else { panic!("{endings:?}") };
    assert!(second.contains(START_AGAIN), "{second}");
    first.clone()
}

/// Returns the page at which the user ends, or `None` if the sender's site has got the token that opens their session.
pub fn open_forwarded_link_of_v2(gate: &impl GateUnderTest) -> Option<String> {
    gate.log_in(|| gate.browser().open(&gate.login_with_scopes()));
    let senders_site = Proxy::start(0, Front::default());
    senders_site.set(|_| Fault::Answer(Reply::html(200, "")));
    let urls = json!({"successUrl": senders_site.server.url(), "failureUrl": senders_site.server.url()});
    let login = gate.stage().api.call("POST /v2/idp_intents", json!({"idpId": gate.idp("id"), "urls": urls}));
    gate.browser().open(login["authUrl"].as_str().unwrap());
    let page = gate.browser().evaluate("document.body.innerText").as_str().unwrap().to_owned();
    (senders_site.count(|seen| seen.query.contains("token=")) == 0).then_some(page)
}

impl GateUnderTest for Setup {
    fn stage(&self) -> &Stage {
        &self.stage
    }

    fn application(&self) -> &Application {
        &self.application
    }

    fn browser(&self) -> &Browser {
        &self.browser
    }

    fn sign_in(&self) {
        self.dex.sign_in(&self.browser, &self.employee);
    }

    fn stop_at_gate(&self, browser: &Browser, url: &str) -> Option<String> {
        browser.open(url);
        browser.url().starts_with(&self.dex.issuer).then(|| self.gate.last_login())
    }
}

#[test]
fn on_v1_every_honest_login_arrives() {
    Story::named("honest").tell_on_v1(every_honest_login_arrives);
}

#[test]
fn on_v1_a_forwarded_link_gives_its_sender_nothing() {
    Story::named("forwarded").tell_on_v1(|setup| {
        let page = a_forwarded_link_of_v1_gives_its_sender_nothing(setup);
        // On another host the browser makes the check, and ZITADEL does not send it back from a failed one.
        assert!(page.contains(if setup.is_on_own_host() { START_AGAIN } else { "EVENT-adk13" }), "{page}");
    });
}

#[test]
fn on_v2_a_login_ends_at_its_senders_site_only_through_traefik() {
    Story::named("forwarded").tell_on_v2(|setup| {
        let page = open_forwarded_link_of_v2(setup);
        assert_eq!(page.is_none(), setup.program == ProxyProgram::Traefik, "{page:?}");
        assert!(page.is_none_or(|page| page.contains(START_AGAIN)));
    });
}
