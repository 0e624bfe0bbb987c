//! The whole runbook, after logins with a leaked key of `examples/own-app`, on both real login pages.

use chrono::{SecondsFormat, Utc};
use harness::{Application, Browser, LoginPage, OwnApp, Stage, eventually};
use serde_json::{Value, json};
use zitadel_simulator::{proxy::Fault, web::Reply};

use super::{Runbook, call_back, forge_token};
use crate::{
    GATE,
    leavers::commands_for_subject,
    login_test::scene::PASSWORD,
    own_app::{
        hosted_gate::{HostedGate, claims},
        visitor::{account_id, finish_login, log_in, login_url},
        with_example,
    },
};

struct Scene<'a> {
    stage: &'a Stage,
    browser: &'a Browser,
    gate: HostedGate,
    /// A copy of the gate, which keeps the first key.
    attackers_gate: OwnApp,
}

impl Scene<'_> {
    fn name(&self, label: &str) -> String {
        format!("{}-{label}", self.stage.prefix)
    }

    fn log_in(&self, application: &Application, label: &str) -> Result<Value, String> {
        self.gate.sign_in(self.stage, &claims(&self.name(label)));
        log_in(self.stage, self.browser, application)
    }

    /// Logs in with the leaked key, and with an email address of the attacker's.
    fn break_in(&self, application: &Application, label: &str) -> Result<Value, String> {
        let mut forged = claims(&self.name(label));
        forged["email"] = "attacker@example.com".into();
        self.gate.sign_in(self.stage, &forged);
        let copy = self.attackers_gate.url();
        self.gate.front.set(move |seen| match &*seen.path {
            "/jwt" => {
                Fault::Answer(Reply::html(302, "").with_header("location", &format!("{copy}/jwt?{}", seen.query)))
            }
            _ => Fault::None,
        });
        let tokens = log_in(self.stage, self.browser, application);
        self.gate.front.heal();
        tokens
    }

    /// Has login v2 accept a forged token, and returns the URL that would finish that login.
    fn leave_login_unfinished(&self, application: &Application, label: &str) -> String {
        self.gate.front.fail(99, |seen| seen.path == "/jwt", Fault::Answer(Reply::new(200, "text/plain", "Halfway")));
        self.browser.clear_cookies();
        self.browser.open(&login_url(self.stage, application));
        self.browser.wait_for(&self.gate.front.server.url(), "Halfway");
        self.gate.front.heal();
        call_back(self.stage, &self.browser.url(), &forge_token(self.stage, &self.name(label)))
    }
}

/// Returns the newest notes that `accounts.tsv` has for an account.
fn notes_of(stage: &Stage, account: &str) -> Option<String> {
    let list = stage.read("accounts.tsv");
    list.lines().rfind(|row| row.starts_with(account)).map(|row| row.rsplit('\t').next().unwrap().into())
}

fn follow_the_runbook(browser: &Browser, page: &LoginPage) {
    let Some(stage) = with_example(Stage::instance()) else { return };
    let stage = &stage;
    let confidential = Application::on_page(stage, &stage.world.url, page);
    let [public, public_with_stolen_token] = [(); 2].map(|()| Application::public(stage, &stage.world.url, page));
    let without_secret = Application::on_page(stage, &stage.world.url, page);
    stage.set_env("TF_VAR_org_id", confidential.org.org.as_ref().unwrap());
    stage.file("main.tf", stage.read("main.tf").replace("  header_name ", "  is_auto_update = true\n  header_name "));
    let gate = HostedGate::start(stage);
    let mut scene = Scene { stage, browser, gate, attackers_gate: OwnApp::start_instance(stage, &[]) };
    stage.apply().ok();
    let [ada, bob, leaver, tested, halfway] = ["ada", "bob", "leaver", "tested", "halfway"]
        .map(|label| account_id(stage, &confidential, &scene.log_in(&confidential, label).unwrap()));

    let since = Utc::now().to_rfc3339_opts(SecondsFormat::Micros, true);
    scene.gate.sign_in(stage, &claims(&scene.name("tested")));
    stage.run(&["plan", "-var=gate_headers_file=headers.txt"]).ok().says(&[&scene.name("tested")]);
    scene.log_in(&public, "leaver").unwrap();
    stage.api.call(&format!("POST /v2/users/{leaver}/deactivate"), json!({}));
    let unfinished = (*page != LoginPage::V1)
        .then(|| ["halfway", "halfway", "unknown"].map(|label| scene.leave_login_unfinished(&public, label)));
    let invented = account_id(stage, &public, &scene.break_in(&public, "invented").unwrap());
    let mut stolen = [(&confidential, "ada"), (&public_with_stolen_token, "bob"), (&without_secret, "bob")]
        .map(|(application, label)| (application, scene.break_in(application, label).unwrap()));
    let has_session = || {
        browser.open(&format!("{}&prompt=none", public.login_url_for(None)));
        browser.url().contains("code=") && public.tokens(stage, &browser.url()).is_ok()
    };

    let Some(runbook) = Runbook::start(stage, &stage.id(GATE), &since) else { return };
    let org = confidential.org.org.as_ref().unwrap();
    stage.set_env("ORG_ID", org);
    runbook.stop_logins().ok();
    stage.file("disabled.auto.tfvars", "enabled = false");
    stage.apply().ok().says(&["0 changed"]);
    runbook.check_the_stop().ok().says(&["idp-disabled:"]);
    assert!(has_session(), "the attacker's session outlasts the stop");
    for (application, tokens) in &mut stolen {
        *tokens = application.refresh(stage, tokens).expect("a refresh token outlasts the stop");
    }

    let listed = runbook.list_accounts().ok().lacks(&["eyJ"]).text();
    assert_eq!(
        listed.contains(&format!("The subject \"{}\" has an unfinished", scene.name("unknown"))),
        unfinished.is_some()
    );
    for account in [&ada, &bob] {
        assert!(notes_of(stage, account).unwrap().contains("email changed"));
    }
    assert_eq!(notes_of(stage, &invented).unwrap(), "created, linked");
    assert!(notes_of(stage, &leaver).is_some() && notes_of(stage, &tested).is_none());
    assert_eq!(notes_of(stage, &halfway).is_some_and(|notes| notes.contains("unfinished login")), unfinished.is_some());

    stage.api.call(&format!("POST /v2/users/{bob}/password"), json!({"newPassword": {"password": PASSWORD}}));
    runbook.end_access().fails(&[&format!("{ada} still has a refresh token of client {}", confidential.client_id)]);
    stage.file("client-secrets.json", json!({&confidential.client_id: confidential.client_secret}).to_string());
    let report = runbook.end_access().fails(&["invalid_client"]).lacks(&[&confidential.client_secret]).text();
    // ZITADEL fails to revoke about one token in twenty, so one more application than planned may have to be replaced.
    let left: Vec<_> = stolen.iter().filter(|(application, _)| report.contains(&application.client_id)).collect();
    assert!(report.contains(&without_secret.client_id) && left.len() < stolen.len(), "{report}");
    left.iter().for_each(|(application, _)| application.delete());
    runbook.list_accounts().ok();
    assert!(notes_of(stage, &bob).unwrap().contains("password changed"));
    stage.api.delete(&format!("/v2/users/{invented}"));
    stage.file("locked.txt", stage.read("locked.txt").replace(&format!("{invented}\n"), ""));

    runbook.replace_key(&mut scene.gate);
    runbook.resume();
    assert_eq!(runbook.unlock_accounts().ok().stdout.matches("details").count(), 2);
    let state_of =
        |account: &str| stage.api.call(&format!("GET /v2/users/{account}"), Value::Null)["user"]["state"].take();
    eventually("the accounts are unlocked", || [&ada, &bob].iter().all(|it| state_of(it) == "USER_STATE_ACTIVE"));
    assert_eq!(state_of(&leaver), "USER_STATE_INACTIVE");

    assert!(!has_session());
    for (application, tokens) in &stolen {
        application.user_info(stage, tokens).expect_err("the attacker's access token");
        application.refresh(stage, tokens).expect_err("the attacker's refresh token");
        public.refresh(stage, tokens).expect_err("that token, at a new client");
    }
    scene.break_in(&public, "ada").expect_err("the old key");
    for (label, account) in [("ada", &ada), ("bob", &bob)] {
        assert_eq!(&account_id(stage, &public, &scene.log_in(&public, label).unwrap()), account);
    }
    if let Some([first, second, without_account]) = unfinished {
        let finish = |url: &str| {
            browser.clear_cookies();
            finish_login(stage, browser, &public, url)
        };
        finish(&first).expect_err("the unfinished login");
        stage.api.call(&format!("POST /v2/users/{halfway}/unlock"), json!({}));
        finish(&first).expect("only the lock stops an unfinished login");
        stage.api.delete(&format!("/v2/users/{halfway}"));
        assert_ne!(account_id(stage, &public, &scene.log_in(&public, "halfway").unwrap()), halfway);
        finish(&second).expect_err("the unfinished login of a deleted account");

        let [block, unblock] = commands_for_subject(org, &stage.id(GATE), &scene.name("unknown"));
        stage.paste(&block).ok();
        finish(&without_account).expect_err("the unfinished login of a blocked subject");
        stage.paste(&unblock).ok();
        finish(&without_account).expect("only the block stops that login");
    }
}

#[test]
fn the_old_key_and_its_tokens_open_nothing_and_the_real_users_keep_their_accounts() {
    if Stage::real().is_none() {
        return;
    }
    let Some(v2) = LoginPage::v2_for_browser() else { return };
    let browser = Browser::start();
    for page in [LoginPage::V1, v2] {
        follow_the_runbook(&browser, &page);
    }
}
