//! The offboarding guide's steps for a user who leaves, while their session at the gate is still good.

use harness::{
    Application, Block, Browser, CLI, Daemon, Ending, Feature, GATE, Gate, IDP_ID, LoginPage, ORG_ID, Stage, USER_ID,
    code_blocks, eventually, link, person, section, user_link,
};
use serde_json::{Value, json};
use zitadel_simulator::{
    proxy::{Fault, Proxy},
    web::{Front, Reply},
};

/// Whether a browser's session, an access token and a refresh token still get the person in.
#[derive(Debug, PartialEq)]
struct Access {
    session: bool,
    access_token: bool,
    refresh_token: bool,
}

const INACTIVE: &str = "USER_STATE_INACTIVE";
const FULL: Access = Access { session: true, access_token: true, refresh_token: true };
const NONE: Access = Access { session: false, access_token: false, refresh_token: false };

/// Returns a subject, which is also the token's user name. It differs from every existing user name, since a taken name
/// would block a new account and hide a failure.
fn subject_of(user: &str) -> String {
    format!("at-issuer-{user}")
}

fn commands(title: &str) -> Vec<String> {
    code_blocks(&section("docs/guides/offboarding.md", title), "shell")
}

/// Returns commands from a guide, after the shell function that they call.
pub fn with_function(script: &str) -> String {
    format!("{}{script}", commands("Before you start")[0])
}

/// Runs the steps for an account, and returns the lines that their check prints.
fn deactivate(stage: &Stage, user: &str) -> Vec<String> {
    let [set_id, deactivate, check] = commands("Deactivate the account").try_into().unwrap();
    let set_id = set_id.replace(USER_ID, user);
    stage.paste(&with_function(&format!("{set_id}{deactivate}"))).ok();
    stage.paste(&with_function(&format!("{set_id}{check}"))).ok().stdout.lines().map(Into::into).collect()
}

/// Returns the commands that block a subject without a link, and those that let it in again.
pub fn commands_for_subject(org: &str, idp: &str, subject: &str) -> [String; 2] {
    let [values, create, link, unlink] = commands("Offboard a user without a link").try_into().unwrap();
    let values = values.replace(ORG_ID, org).replace(IDP_ID, idp).replace("the-users-sub", subject);
    [format!("{values}{create}{link}"), format!("{values}{unlink}")].map(|script| with_function(&script))
}

fn follow_the_guide(stage: &Stage, user: &str) {
    assert_eq!(deactivate(stage, user), [INACTIVE.into(), format!("{} {}", stage.id(GATE), subject_of(user))]);
}

/// A linked person who has logged in through a gate, and whose application holds their tokens.
struct Leaver<'a> {
    stage: &'a Stage,
    browser: &'a Browser,
    user: String,
    application: Application,
    tokens: Value,
    page: LoginPage,
    idp: Block,
    relay: Proxy,
}

impl<'a> Leaver<'a> {
    fn log_in(stage: &'a Stage, browser: &'a Browser, gate: &Gate, page: &LoginPage) -> Self {
        let user = stage.new_user();
        let relay = Gate::relay(stage, Gate::token(Gate::ISSUER, &subject_of(&user)));
        let idp = stage
            .idp("gate")
            .with("jwt_endpoint", page.jwt_callback(&relay.server.url()))
            .with("keys_endpoint", gate.keys_endpoint())
            .with("auto_register", true);
        stage.deploy(&[&idp, &link("gate", GATE, &stage.api), &user_link("leaver", &user, &subject_of(&user))]).ok();

        let application = Application::on_page(stage, &stage.world.url, page);
        let mut leaver =
            Self { stage, browser, user, application, tokens: Value::Null, page: page.clone(), idp, relay };
        leaver.tokens = leaver.log_in_afresh().unwrap();
        assert_eq!(leaver.access(), FULL);
        leaver
    }

    /// Logs in without a session in ZITADEL. Returns the application's tokens, or the page that refuses the person.
    fn log_in_afresh(&self) -> Result<Value, String> {
        let Self { stage, browser, application, .. } = self;
        let person = person(browser, stage, &format!("leaver-{}", self.page.name()));
        browser.clear_cookies();
        let login_url = application.login_url_with_scope("offline_access");
        match person.log_in(&login_url, &stage.name("gate"), &application.callback_url()).ending {
            Ending::Arrived(arrival) => application.tokens(stage, &arrival),
            ending => Err(format!("{ending:?}")),
        }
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
    let Some(v2) = LoginPage::v2_for_browser() else { return };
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

#[test]
fn the_guides_steps_keep_a_leaver_out_of_both_pages_and_removing_the_link_lets_them_back_in() {
    let Some(stage) = Stage::real() else { return };
    let Some(v2) = LoginPage::v2_for_browser() else { return };
    let (gate, browser) = (Gate::start(Front::default()), Browser::start());
    for (page, refusal) in [(LoginPage::V1, "EVENT-FJ262"), (v2, "Login failed")] {
        let mut leaver = Leaver::log_in(&stage, &browser, &gate, &page);
        follow_the_guide(&stage, &leaver.user);
        leaver.wait_for(&NONE);
        stage.apply().ok().says(&["No changes"]);
        let refused = leaver.log_in_afresh().unwrap_err();
        assert!(refused.contains(refusal), "{refused}");

        stage.deploy(&[&leaver.idp, &link("gate", GATE, &stage.api)]).ok().says(&["can get a new account"]);
        let account = leaver.application.user_info(&stage, &leaver.log_in_afresh().unwrap()).unwrap();
        assert_ne!(account["sub"], leaver.user);
        stage.api.delete(&format!("/v2/users/{}", account["sub"].as_str().unwrap()));
    }
}

#[test]
fn with_auto_linking_only_the_kept_link_keeps_a_leaver_out_of_a_matching_account() {
    let Some(stage) = Stage::real() else { return };
    let Some(v2) = LoginPage::v2_for_browser() else { return };
    let (gate, browser) = (Gate::start(Front::default()), Browser::start());
    for page in [LoginPage::V1, v2] {
        let leaver = Leaver::log_in(&stage, &browser, &gate, &page);
        let (subject, on_page) = (subject_of(&leaver.user), link("gate", GATE, &stage.api));
        let matching = stage.new_user_with(json!({"username": subject}));
        let options =
            json!({"auto_register": false, "auto_linking": "AUTO_LINKING_OPTION_USERNAME", "is_linking_allowed": true});
        let idp = leaver.idp.with_all(&options);
        stage.deploy(&[&idp, &on_page, &user_link("leaver", &leaver.user, &subject)]).ok();
        follow_the_guide(&stage, &leaver.user);
        leaver.log_in_afresh().expect_err("the kept link");

        stage.deploy(&[&idp, &on_page]).ok().says(&["`auto_linking`"]);
        let account = leaver.application.user_info(&stage, &leaver.log_in_afresh().unwrap()).unwrap();
        assert_eq!(account["sub"], matching);
    }
}

#[test]
fn the_login_test_agrees_that_only_the_kept_link_keeps_the_leaver_out() {
    if Daemon::is_missing("jq") || Daemon::is_missing("curl") || CLI.lacks(Feature::DestroyPlans) {
        return;
    }
    let (stage, gate) = (Stage::instance(), Gate::start(Front::default()));
    let user = stage.new_user();
    let idp = stage.idp("gate").with("keys_endpoint", gate.keys_endpoint()).with("auto_register", true);
    let (on_page, kept) = (link("gate", GATE, &stage.api), user_link("leaver", &user, &subject_of(&user)));
    let login = Block::new("data \"jwt_idp_login_test\" \"it\"")
        .with_expression("idp_id", "jwt_idp.gate.id")
        .with("token_file", stage.file("token", Gate::token(Gate::ISSUER, &subject_of(&user))));
    let gets_in = || stage.state("data.jwt_idp_login_test.it")["ok"] == true;
    stage.deploy(&[&idp, &on_page, &kept]).ok();
    follow_the_guide(&stage, &user);
    stage.deploy(&[&idp, &on_page, &kept, &login]).ok();
    assert!(!gets_in());

    stage.deploy(&[&idp, &on_page]).ok().says(&["can get a new account", "`auto_register`"]);
    stage.deploy(&[&idp, &on_page, &login]).ok();
    assert!(gets_in());
}

#[test]
fn the_steps_work_in_every_account_state_and_show_a_refusal() {
    if Daemon::is_missing("jq") || Daemon::is_missing("curl") {
        return;
    }
    let stage = Stage::instance().in_new_org();
    let [active, locked] = [(); 2].map(|()| stage.new_user());
    stage.api.call(&format!("POST /v2/users/{locked}/lock"), json!({}));
    let initial = stage.new_initial_user();
    assert_eq!(
        stage.api.send(&format!("POST /v2/users/{initial}/deactivate"), &json!({})).1["details"][0]["id"],
        "COMMAND-gvx4kct9r2"
    );
    if stage.is_real() {
        stage.act_with_role("ORG_USER_MANAGER");
    }
    for user in [&active, &active, &locked, &initial] {
        assert_eq!(deactivate(&stage, user), [INACTIVE]);
    }
    let steps = with_function(&commands("Deactivate the account").concat());
    stage.paste(&steps).fails(&["QUERY-Dfbg2"]);
    stage.act_as("viewer");
    stage.paste(&steps.replace(USER_ID, &stage.new_user())).fails(&["No matching permissions found"]);
}

#[test]
fn a_user_who_never_logged_in_is_kept_out_by_a_link_to_a_deactivated_account() {
    if Daemon::is_missing("jq") || Daemon::is_missing("curl") {
        return;
    }
    let (stage, gate) = (Stage::instance().in_new_org(), Gate::start(Front::default()));
    let idp = stage.idp("gate").with("keys_endpoint", gate.keys_endpoint()).with("auto_register", true);
    let on_page = link("gate", GATE, &stage.api).with("copy_instance_policy", true);
    let mut claims = Gate::claims(Gate::ISSUER, &stage.prefix);
    claims["sub"] = "a \"b\" $c".into();
    let login = Block::new("data \"jwt_idp_login_test\" \"it\"")
        .with_expression("idp_id", "jwt_idp_login_link.gate.idp_id")
        .with("org_id", stage.api.org.clone())
        .with("token_file", stage.file("token", zitadel_simulator::keys::sign(&claims)));
    let gets_in = || {
        stage.deploy(&[&idp, &on_page, &login]).ok();
        stage.state("data.jwt_idp_login_test.it")["ok"] == true
    };
    assert!(gets_in());

    let [block, unblock] =
        commands_for_subject(stage.api.org.as_ref().unwrap(), &stage.id(GATE), claims["sub"].as_str().unwrap());
    stage.paste(&block).ok();
    eventually("the user is refused", || !gets_in());
    stage.paste(&unblock).ok();
    eventually("the user gets in again", gets_in);
    if stage.is_real() {
        stage.api.call(&format!("POST /v2/users/offboarded-{}/reactivate", stage.api.org.as_ref().unwrap()), json!({}));
        stage.paste(&block).ok().says(&["AlreadyExisting", INACTIVE]);
        eventually("the user is refused again", || !gets_in());
    }
}
