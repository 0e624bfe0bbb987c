//! Logins of a new application that asks for the example's scopes, in a browser.

use harness::{Application, Browser, Ending, LoginPage, Stage, person};
use serde_json::Value;

use super::{hosted_gate::HostedGate, with_example};

/// Runs a test with a gate for a new organization, on each real login page.
pub fn on_both_pages(test: impl Fn(&Stage, &Browser, &Application, &HostedGate, &LoginPage)) {
    let Some(v2) = LoginPage::v2_for_browser() else { return };
    let browser = Browser::start();
    for page in [LoginPage::V1, v2] {
        on_page(&browser, &page, &test);
    }
}

pub fn on_page(
    browser: &Browser,
    page: &LoginPage,
    test: impl Fn(&Stage, &Browser, &Application, &HostedGate, &LoginPage),
) {
    let Some(stage) = with_example(Stage::instance()) else { return };
    let application = Application::on_page(&stage, &stage.world.url, page);
    stage.set_env("TF_VAR_org_id", application.org.org.as_ref().unwrap());
    let gate = HostedGate::start(&stage);
    stage.apply().ok();
    test(&stage, browser, &application, &gate, page);
}

pub fn login_url(stage: &Stage, application: &Application) -> String {
    let scopes: Vec<String> = serde_json::from_value(stage.output("scopes")).unwrap();
    application.login_url_with_scope(&format!("email offline_access {}", scopes.join(" ")))
}

/// Opens `url` with the browser's present cookies. Returns the application's tokens, or the page that refuses the user.
pub fn finish_login(stage: &Stage, browser: &Browser, application: &Application, url: &str) -> Result<Value, String> {
    browser.open(url);
    match person(browser, stage, "own-app").go_on(&application.callback_url()).ending {
        Ending::Arrived(arrival) if arrival.contains("code=") => application.tokens(stage, &arrival),
        ending => Err(format!("{ending:?}")),
    }
}

/// Logs in with a browser that has no session in ZITADEL.
pub fn log_in(stage: &Stage, browser: &Browser, application: &Application) -> Result<Value, String> {
    browser.clear_cookies();
    finish_login(stage, browser, application, &login_url(stage, application))
}

pub fn account_id(stage: &Stage, application: &Application, tokens: &Value) -> String {
    application.user_info(stage, tokens).unwrap()["sub"].as_str().unwrap().into()
}
