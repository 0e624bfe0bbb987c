//! `examples/own-app`, from its `main.tf` to a login.

mod blueprint;
mod claims;
mod forwarded;
pub mod hosted_gate;
mod requests;
mod shared_browser;
mod tenants;
pub mod visitor;

use harness::{Application, Browser, CLI, Feature, GATE, LoginPage, OwnApp, Stage};
use serde_json::{Value, json};
use url::Url;

use crate::data_sources::idp_login_test::scene::DefaultOrg;

/// Returns a stage with the example's files, whose provider and gate both talk to the server itself.
pub fn with_example(stage: Stage) -> Option<Stage> {
    if CLI.lacks(Feature::ImportAndCheckBlocks) || !OwnApp::install(&stage) {
        return None;
    }
    stage.set_env("ZITADEL_URL", &stage.world.url);
    // The stage removes only the IdPs that have its prefix.
    stage.file("main.tf", stage.read("main.tf").replace("Own application", &stage.name("gate")));
    stage.file("headers.txt", "Cookie: demo=1");
    if let Ok(Ok(login_v2)) = std::env::var("ZITADEL_LOGIN_V2_URL").map(|url| Url::parse(&url)) {
        stage.set_env("ZITADEL_LOGIN_URL", &login_v2.origin().ascii_serialization());
    }
    Some(stage)
}

#[test]
fn the_login_test_gets_a_newcomer_in_through_the_gate_at_both_levels() {
    for stage in [Stage::instance, || Stage::instance().in_new_org()] {
        let Some(stage) = with_example(stage()) else { return };
        let _gate = OwnApp::start(&stage, &[("GATE_DEMO_USER", &stage.prefix)]);
        if let Some(org) = &stage.api.org {
            stage.set_env("TF_VAR_org_id", org);
        }
        stage.run(&["apply", "-auto-approve", "-var=gate_headers_file=headers.txt"]).ok();
        let test = stage.output("login_test");
        assert_eq!((&test["ok"], &test["subject"]), (&json!(true), &json!(stage.prefix)));
        let warnings = test["warnings"].as_array().unwrap().iter().map(|warning| warning.as_str().unwrap());
        let about_the_gate: Vec<_> = warnings.filter(|warning| !warning.starts_with("The server is ZITADEL")).collect();
        assert!(matches!(about_the_gate[..], [only] if only.contains("also succeeds signed out")), "{test}");

        let idp_scope = format!("urn:zitadel:iam:org:idp:id:{}", stage.id(GATE));
        let org_scope = stage.api.org.iter().map(|org| format!("urn:zitadel:iam:org:id:{org}"));
        assert_eq!(stage.output("scopes"), Value::from_iter([idp_scope].into_iter().chain(org_scope)));
    }
}

#[test]
fn the_readers_own_sessions_send_a_signed_out_person_to_the_sign_in_and_let_a_signed_in_one_through() {
    let Some(stage) = with_example(Stage::always_simulated()) else { return };
    let own_function = r#"def signed_in_person() -> Claims:
    if request.cookies.get("demo") != "1":
        abort(redirect("http://sign-in.localhost/?" + urlencode({"next": request.full_path})))
    return {"sub": "4711", "preferred_username": "a", "given_name": "A", "family_name": "L", "email": "a@example.com",
            "email_verified": True}

def replaced() -> Claims:"#;
    stage.file("gate.py", stage.read("gate.py").replace("def signed_in_person() -> Claims:", own_function));
    let _gate = OwnApp::start(&stage, &[]);
    stage.run(&["apply", "-auto-approve", "-var=gate_headers_file=headers.txt"]).ok();
    assert_eq!(stage.output("login_test"), json!({"ok": true, "subject": "4711", "warnings": []}));
}

/// Sets the README's setting in a login policy of the application's organization.
fn turn_off_mfa_prompt(stage: &Stage, application: &Application) {
    let mut policy = application.org.policy();
    policy["mfaInitSkipLifetime"] = "0s".into();
    if policy["isDefault"] != true {
        application.org.call("PUT /policies/login", policy);
        return;
    }
    policy["idps"] = json!([{"idpId": stage.id(GATE), "ownerType": "IDP_OWNER_TYPE_SYSTEM"}]);
    application.org.call("POST /policies/login", policy);
}

#[test]
fn the_scopes_bring_a_signed_in_person_to_the_applications_tokens_without_a_click() {
    let Some(v2) = LoginPage::v2_for_browser() else { return };
    let browser = Browser::start();
    for (page, is_of_org) in [(&LoginPage::V1, false), (&LoginPage::V1, true), (&v2, false), (&v2, true)] {
        let Some(stage) = with_example(Stage::instance()) else { return };
        let application = Application::on_page(&stage, &stage.world.url, page);
        let org = application.org.org.as_deref().unwrap();
        // A new account goes to the default organization, so that must be one whose policy the test may change.
        let _default_org = (!is_of_org).then(|| DefaultOrg::set(&stage, &application.org));
        if is_of_org {
            stage.set_env("TF_VAR_org_id", org);
        }
        let _gate = OwnApp::start(&stage, &[("GATE_DEMO_USER", &stage.prefix)]);
        stage.apply().ok();
        let scopes: Vec<String> = serde_json::from_value(stage.output("scopes")).unwrap();
        let open_login = || {
            browser.clear_cookies();
            browser.open(&application.login_url_with_scope(&scopes.join(" ")));
        };
        if *page == LoginPage::V1 {
            open_login();
            browser.wait_for(&stage.world.url, "2-Factor Setup");
            turn_off_mfa_prompt(&stage, &application);
        }
        let accounts = [(); 2].map(|()| {
            open_login();
            browser.wait_for(&application.callback_url(), Application::GREETING);
            application.account(&stage, &browser.url())
        });
        assert_eq!((&accounts[0]["given_name"], &accounts[0]["sub"]), (&json!(stage.prefix), &accounts[1]["sub"]));

        stage.api.call(&format!("POST /v2/users/{}/deactivate", accounts[0]["sub"].as_str().unwrap()), json!({}));
        open_login();
        let refusal = if *page == LoginPage::V1 { "refused this login (EVENT-FJ262)" } else { "Login failed" };
        browser.wait_for("http://localhost", refusal);
    }
}
