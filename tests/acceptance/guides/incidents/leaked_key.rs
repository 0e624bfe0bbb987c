//! The whole runbook on a real server, after an intruder has used a leaked key of `examples/own-app`. Each test leaves
//! something behind before the stop, and tries to use it after the last step.

use chrono::{DateTime, Duration, Utc};
use harness::{Api, Application, Browser, GATE, LoginPage, PASSWORD, Stage, user_link};
use serde_json::{Value, json};

use super::{
    Row, Runbook,
    intruder::{DeviceClient, LoginClient, bring_token, call_as, forge_token, redeem_code, start_forged_login},
    now, state_of,
};
use crate::{
    examples::own_app::{
        hosted_gate::{HostedGate, claims},
        visitor::{account_id, finish_login, log_in},
        with_example,
    },
    guides::offboarding::commands_for_subject,
};

const INTRUDERS_ADDRESS: &str = "intruder@example.com";

struct Incident<'a> {
    stage: &'a Stage,
    browser: &'a Browser,
    page: LoginPage,
    gate: HostedGate,
    org: Api,
    runbook: Runbook<'a>,
    /// The client that the runbook replaces.
    old_client: Application,
    /// The client that takes its place. Real users can also log in to it before that.
    new_client: Application,
}

/// Runs a test on each real login page, with an IdP that has `is_auto_update`.
fn on_both_pages(test: impl Fn(&mut Incident)) {
    let Some(v1) = LoginPage::v1_for_browser() else { return };
    let browser = Browser::start();
    for page in [Some(v1), LoginPage::v2_for_browser()].into_iter().flatten() {
        let Some(stage) = with_example(Stage::instance()) else { return };
        let [old_client, new_client] = [(); 2].map(|()| Application::on_page(&stage, &stage.world.url, &page));
        let org = new_client.org.clone();
        stage.set_env("TF_VAR_org_id", org.org.as_ref().unwrap());
        stage.file("override.tf", settings(&stage, ""));
        let gate = HostedGate::start(&stage);
        stage.apply().ok();
        let Some(runbook) = Runbook::start(&stage, &stage.id(GATE), &now()) else { return };
        test(&mut Incident { stage: &stage, browser: &browser, page, gate, org, runbook, old_client, new_client });
    }
}

fn settings(stage: &Stage, more: &str) -> String {
    let audience = if stage.has_audience() { "" } else { "audience = null" };
    format!("resource \"jwt_idp\" \"gate\" {{\nis_auto_update = true\n{audience}\n{more}\n}}\n")
}

impl Incident<'_> {
    fn subject(&self, label: &str) -> String {
        format!("{}-{label}", self.stage.prefix)
    }

    /// Logs a real user in through the gate, and returns their account.
    fn log_in(&self, label: &str) -> String {
        self.gate.sign_in(self.stage, &claims(&self.subject(label)));
        account_id(self.stage, &self.new_client, &log_in(self.stage, self.browser, &self.new_client).unwrap())
    }

    /// Returns the accounts of users who last logged in before the key leaked.
    fn earlier_users<const COUNT: usize>(&self, labels: [&str; COUNT]) -> [String; COUNT] {
        let accounts = labels.map(|label| self.log_in(label));
        self.stage.set_env("SINCE", &now());
        accounts
    }

    fn forge(&self, label: &str) -> String {
        let mut forged = claims(&self.subject(label));
        forged["email"] = INTRUDERS_ADDRESS.into();
        forge_token(self.stage, &forged)
    }

    fn start_login(&self, client: &Application, token: &str) -> String {
        start_forged_login(self.stage, self.browser, &self.gate, (client, &self.page), token)
    }

    fn break_in(&self, client: &Application, label: &str) -> Result<Value, String> {
        finish_login(self.stage, self.browser, client, &self.start_login(client, &self.forge(label)))
    }

    /// Returns a code that the browser's session gets without a login.
    fn code_from_session(&self, client: &Application) -> Option<String> {
        let url = client.login_url_with_scope("offline_access");
        // Only a public client needs a PKCE challenge, and `redeem_code` sends no verifier.
        let url = if client.client_secret.is_empty() { &url } else { url.split("&code_challenge").next().unwrap() };
        self.browser.open(&format!("{url}&prompt=none"));
        Some(self.browser.url()).filter(|url| url.contains("code="))
    }

    /// Follows parts 1 to 3, and returns the messages of the first list.
    fn stop_and_lock(&self) -> String {
        self.runbook.stop_logins().ok();
        let messages = self.runbook.list_accounts().ok().text();
        self.runbook.end_access().ok();
        self.runbook.list_accounts().ok();
        self.runbook.end_access().ok();
        assert!(!self.stage.read("accounts.tsv").contains("eyJ"));
        self.old_client.delete();
        messages
    }

    fn row(&self, account: &str) -> Row {
        self.runbook.row("accounts.tsv", account).expect("the account is listed")
    }

    /// Does what the console does for an administrator who corrects an address.
    fn restore_address(&self, account: &str, label: &str) {
        let address = &claims(&self.subject(label))["email"];
        self.org.call(&format!("POST /v2/users/{account}/email"), json!({"email": address, "isVerified": true}));
    }

    /// Follows part 5.
    fn resume(&mut self) {
        self.runbook.replace_key(&mut self.gate);
        self.runbook.last_check();
        self.runbook.unlock_accounts().ok().lacks(&["\"code\""]);
        self.runbook.resume().ok();
    }

    fn user(&self, account: &str) -> Value {
        self.org.call(&format!("GET /v2/users/{account}"), Value::Null)["user"].take()
    }
}

#[test]
fn the_old_key_its_sessions_its_tokens_and_its_codes_open_nothing_and_the_users_keep_their_accounts() {
    on_both_pages(|it| {
        let stage = it.stage;
        let kept_client = Application::public(stage, &stage.world.url, &it.page);
        let (login_client, [old_device, kept_device]) =
            (LoginClient::new(stage), [(); 2].map(|()| DeviceClient::new(stage)));
        let [ada, bob, leaver, absent] = it.earlier_users(["ada", "bob", "leaver", "absent"]);
        it.log_in("leaver");
        stage.api.call(&format!("POST /v2/users/{leaver}/deactivate"), json!({}));
        let session =
            login_client.open_session(&bob, &bring_token(stage, &it.forge("bob"), "http://localhost:1/")).unwrap();
        let code_of_v2 = login_client.get_code(&session).unwrap();
        let device_codes = [&old_device, &kept_device].map(|device| login_client.approve_device(device, &session));
        let tokens = [&it.old_client, &kept_client].map(|client| it.break_in(client, "ada").unwrap());

        it.runbook.stop_logins().ok();
        let codes = [&it.old_client, &kept_client].map(|client| it.code_from_session(client).expect("a live session"));
        login_client.redeem(&login_client.get_code(&session).unwrap()).expect("a live session");
        let messages = it.stop_and_lock();
        old_device.delete();
        assert_eq!(messages.contains("login v1"), it.page == LoginPage::V1, "{messages}");
        assert!(it.row(&bob).events.contains("device.authorization.approved"));
        assert!(device_codes.iter().all(|code| !stage.read("accounts.tsv").contains(code)));
        let events = it.row(&leaver).events;
        assert!(events.starts_with("user.deactivated") && !events.contains(','), "a login adds nothing: {events}");
        assert!(it.runbook.row("accounts.tsv", &absent).is_none());
        it.restore_address(&ada, "ada");
        it.resume();
        assert_eq!([&ada, &bob, &leaver].map(|account| state_of(stage, account)), ["active", "active", "inactive"]);

        assert_eq!(it.code_from_session(&it.new_client), None);
        login_client.get_code(&session).expect_err("the session");
        login_client.redeem(&code_of_v2).expect_err("a code of that session");
        it.old_client.user_info(stage, &tokens[0]).expect_err("the access token");
        let redeem_at = |client: &Application, device: &DeviceClient| {
            [client.refresh(stage, &tokens[0]), redeem_code(stage, client, &codes[0]), device.redeem(&device_codes[0])]
                .map(|tokens| tokens.is_ok())
        };
        assert_eq!(redeem_at(&it.old_client, &old_device), [false; 3]);
        // The runbook's limits say that an older server lets another client use them. It also lacks `audience`.
        assert_eq!(redeem_at(&it.new_client, &kept_device), [!stage.has_audience(); 3]);
        it.break_in(&it.new_client, "ada").expect_err("the old key");
        assert_eq!([it.log_in("ada"), it.log_in("bob")], [ada, bob]);

        // The runbook's limits say that these are left if a client is not replaced.
        kept_client.user_info(stage, &tokens[1]).expect_err("the access token of a kept client");
        kept_client.refresh(stage, &tokens[1]).expect("the refresh token of a kept client");
        kept_device.redeem(&device_codes[1]).expect("the device code of a kept client");
        assert_eq!(kept_client.tokens(stage, &codes[1]).is_ok(), it.page == LoginPage::V1);
    });
}

#[test]
fn the_list_shows_an_account_made_for_a_real_user_and_each_change_to_an_account() {
    on_both_pages(|it| {
        let (stage, idp) = (it.stage, it.stage.id(GATE));
        let [ada] = it.earlier_users(["ada"]);
        it.org.call("POST /orgs/me/members", json!({"userId": ada, "roles": ["ORG_OWNER"]}));
        let made = account_id(stage, &it.old_client, &it.break_in(&it.old_client, "newcomer").unwrap());
        let tokens = it.break_in(&it.old_client, "ada").unwrap();
        let act = |call: &str, body: Value| call_as(stage, &tokens, call, &body);
        act(&format!("POST /v2/users/{ada}/otp_email"), json!({})).unwrap();
        // The server of August 2025 has no recovery codes, and no `audience` either.
        let has_recovery_codes = stage.has_audience();
        assert_eq!(
            act(&format!("POST /v2/users/{ada}/recovery_codes"), json!({"count": 1})).is_ok(),
            has_recovery_codes
        );
        act("PUT /auth/v1/users/me/username", json!({"userName": it.subject("renamed")})).unwrap();
        act(&format!("DELETE /auth/v1/users/me/idps/{idp}/{}", it.subject("ada")), json!({})).unwrap();
        act("POST /management/v1/projects", json!({"name": "The intruder's"})).unwrap();

        it.stop_and_lock();
        let row = it.row(&made);
        assert_eq!(row.email, format!("\"{INTRUDERS_ADDRESS}\""));
        assert_eq!(row.links, format!("{idp} \"{}\"", it.subject("newcomer")));
        assert!(row.events.starts_with("created 2"), "{row:?}");
        let row = it.row(&ada);
        assert_eq!((&*row.email, &*row.links), (&*format!("\"{INTRUDERS_ADDRESS}\""), "-"));
        for event in
            ["email.changed", "mfa.otp.email.added", "username.changed", "externalidp.removed", "made project.added"]
        {
            assert!(row.events.contains(event), "{event}: {row:?}");
        }
        assert_eq!(row.events.contains("recoverycode.added"), has_recovery_codes);

        stage.api.delete(&format!("/v2/users/{made}"));
        it.restore_address(&ada, "ada");
        it.org.call(&format!("PUT /users/{ada}/username"), json!({"userName": it.subject("ada")}));
        stage.api.delete(&format!("/v2/users/{ada}/otp_email"));
        let link = user_link("ada", &ada, &it.subject("ada"));
        stage.file("link.tf", link.to_string());
        stage.apply().ok().says(&["1 added, 0 changed"]);
        it.resume();
        if has_recovery_codes {
            it.runbook.remove_recovery_codes(&ada).ok();
        }

        let methods = stage.api.call(&format!("GET /v2/users/{ada}/authentication_methods"), Value::Null);
        assert_eq!(methods["authMethodTypes"], json!(["AUTHENTICATION_METHOD_TYPE_IDP"]));
        assert!(!it.user(&ada).to_string().contains(INTRUDERS_ADDRESS));
        assert_eq!(it.log_in("ada"), ada);
        let newcomer = it.log_in("newcomer");
        assert!(newcomer != made && !it.user(&newcomer).to_string().contains(INTRUDERS_ADDRESS));
    });
}

#[test]
fn an_account_stays_locked_while_a_code_lives_and_the_last_check_shows_what_a_code_has_done() {
    on_both_pages(|it| {
        let stage = it.stage;
        let accounts @ [reset, passkey, expired] = &it.earlier_users(["reset", "passkey", "expired"]);
        for label in ["reset", "passkey", "expired"] {
            it.break_in(&it.old_client, label).unwrap();
        }
        let ask = |account: &str, path: &str| {
            stage.api.call(&format!("POST /v2/users/{account}/{path}"), json!({"returnCode": {}}))
        };
        let set_password = |account: &str, code: &Value| {
            let request = json!({"newPassword": {"password": PASSWORD}, "verificationCode": code["verificationCode"]});
            stage.api.send(&format!("POST /v2/users/{account}/password"), &request).0 == 200
        };
        let asked_at = Utc::now();
        let live_code = ask(reset, "password_reset");
        ask(passkey, "passkeys/registration_link");
        let generator = "/secretgenerators/SECRET_GENERATOR_TYPE_PASSWORD_RESET_CODE";
        let usual = stage.api.call(&format!("GET {generator}"), Value::Null)["secretGenerator"].take();
        let mut short = usual.clone();
        short["expiry"] = "0.001s".into();
        stage.api.call(&format!("PUT {generator}"), short);
        let expired_code = ask(expired, "password_reset");
        stage.api.call(&format!("PUT {generator}"), usual);

        it.stop_and_lock();
        for account in [reset, passkey] {
            let until: DateTime<Utc> =
                it.row(account).state.strip_prefix("locked, wait until ").unwrap().parse().unwrap();
            let lifetime = Duration::hours(1);
            assert!((asked_at + lifetime - Duration::seconds(1)..Utc::now() + lifetime).contains(&until));
        }
        assert_eq!(it.runbook.last_check(), "");
        assert!(set_password(reset, &live_code), "a code works while its account is locked");
        let changed = it.runbook.last_check();
        assert!(changed.starts_with(&format!("> {reset}")) && changed.contains("password.changed"), "{changed}");
        let replacement = json!({"newPassword": {"password": format!("{PASSWORD}-random")}});
        stage.api.call(&format!("POST /v2/users/{reset}/password"), replacement);
        it.resume();

        assert_eq!(accounts.each_ref().map(|account| state_of(stage, account)), ["locked", "locked", "active"]);
        assert!(!set_password(expired, &expired_code));
    });
}

#[test]
fn an_unfinished_login_is_named_and_opens_nothing() {
    on_both_pages(|it| {
        let stage = it.stage;
        let login_client = LoginClient::new(stage);
        let [ada, bob] = it.earlier_users(["ada", "bob"]);
        let like_a_test = bring_token(stage, &it.forge("ada"), "https://login-test.invalid/success");
        let on_page = (it.page != LoginPage::V1)
            .then(|| ["bob", "unknown"].map(|label| it.start_login(&it.new_client, &it.forge(label))));
        let finish = |url: &str| finish_login(stage, it.browser, &it.new_client, url);

        let messages = it.stop_and_lock();
        assert!(it.row(&ada).state.starts_with("locked, wait until "));
        if let Some([of_bob, without_account]) = &on_page {
            finish(of_bob).expect_err("the login of a locked account");
            assert!(it.runbook.last_check().contains(INTRUDERS_ADDRESS), "that login has changed the address");
            stage.api.delete(&format!("/v2/users/{bob}"));

            assert!(messages.contains(&format!("Block the subject \"{}\"", it.subject("unknown"))), "{messages}");
            let [block, _] =
                commands_for_subject(it.org.org.as_ref().unwrap(), &stage.id(GATE), &it.subject("unknown"));
            stage.paste(&block).ok();
            it.runbook.list_accounts().ok().lacks(&["Block the subject"]);
            finish(without_account).expect_err("the login of a blocked subject");
        }
        it.resume();

        let finish = |url: &str| finish_login(stage, it.browser, &it.new_client, url);
        login_client.open_session(&ada, &like_a_test).expect_err("the login that looks like a login test");
        stage.api.call(&format!("POST /v2/users/{ada}/unlock"), json!({}));
        assert_eq!(state_of(stage, &ada), "active");
        login_client.open_session(&ada, &like_a_test).expect("only the lock stops that login");
        if let Some([of_bob, without_account]) = &on_page {
            let new_account = it.log_in("bob");
            it.browser.clear_cookies();
            finish(of_bob).expect_err("the login of a deleted account");
            login_client.open_session(&new_account, of_bob).expect_err("that login, for the user's new account");
            assert!(new_account != bob && !it.user(&new_account).to_string().contains(INTRUDERS_ADDRESS));

            finish(without_account).expect_err("the login of a blocked subject");
            let [_, unblock] =
                commands_for_subject(it.org.org.as_ref().unwrap(), &stage.id(GATE), &it.subject("unknown"));
            stage.paste(&unblock).ok();
            finish(without_account).expect("only the block stops that login");
        }
    });
}

#[test]
fn a_login_that_waits_at_the_form_of_v1_creates_no_account_while_creation_stays_off() {
    on_both_pages(|it| {
        if it.page != LoginPage::V1 {
            return;
        }
        let stage = it.stage;
        let allow_creation = |is_allowed: bool| {
            let more = format!("auto_register = false\nis_creation_allowed = {is_allowed}");
            stage.file("override.tf", settings(stage, &more));
            stage.apply().ok().says(&["1 changed"]);
        };
        it.log_in("ada");
        allow_creation(true);
        it.browser.open(&it.start_login(&it.old_client, &it.forge("waiting")));
        it.browser.wait_for(&stage.world.url, "External User Not Found");
        let save_form = "window.form = [...new FormData(document.querySelector('form'))]";
        it.browser.evaluate(save_form);
        let send_form = || {
            let send = "fetch(document.querySelector('form').action, \
                        {method: 'POST', body: new URLSearchParams(form)}).then(page => page.text())";
            it.browser.evaluate(send).as_str().unwrap().to_owned()
        };
        let subject = it.subject("waiting");
        let has_account = || {
            it.runbook.list_accounts().ok();
            stage.read("accounts.tsv").contains(&subject)
        };

        assert!(it.stop_and_lock().contains("has is_creation_allowed"));
        allow_creation(false);
        it.runbook.list_accounts().ok().lacks(&["is_creation_allowed"]);
        it.runbook.replace_key(&mut it.gate);
        it.runbook.resume().ok();
        assert!(send_form().contains("LOGIN-dsfd3") && !has_account());

        // The runbook's limits say that this login outlasts its client.
        allow_creation(true);
        send_form();
        assert!(has_account());
    });
}
