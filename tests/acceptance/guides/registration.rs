//! The guides' advice to close "Register new user" beside the gate, on both real login pages.

use harness::{Application, Browser, Ending, GATE, Gate, LoginPage, Stage, eventually, link, person};
use zitadel_simulator::web::Front;

pub const OFFERS_REGISTRATION: &str =
    "document.querySelector('button[name=register], [data-testid=register-button]') !== null";

#[test]
fn without_allow_register_only_the_gate_makes_new_accounts() {
    let Some(stage) = Stage::real() else { return };
    let Some(v2) = LoginPage::v2_for_browser() else { return };
    let (gate, browser) = (Gate::start(Front::default()), Browser::start());
    for page in [LoginPage::V1, v2] {
        let subject = stage.name(page.name()).replace(' ', "-");
        let relay = Gate::relay(&stage, Gate::token(Gate::ISSUER, &subject));
        let idp = stage
            .idp("gate")
            .with("jwt_endpoint", page.jwt_callback(&relay.server.url()))
            .with("keys_endpoint", gate.keys_endpoint())
            .with("auto_register", true)
            .with("is_creation_allowed", false);
        let application = Application::on_page(&stage, &stage.world.url, &page);
        stage.deploy(&[&idp, &link("gate", GATE, &application.org).with("copy_instance_policy", true)]).ok();
        let offers_registration = || {
            browser.clear_cookies();
            browser.open(&application.login_url());
            browser.wait_for("http://localhost", &stage.name("gate"));
            browser.evaluate(OFFERS_REGISTRATION) == true
        };
        assert!(offers_registration());

        let mut policy = application.org.policy();
        policy["allowRegister"] = false.into();
        application.org.call("PUT /policies/login", policy);
        eventually("the page no longer offers to register", || !offers_registration());
        stage.assert_no_changes();

        let newcomer = person(&browser, &stage, &format!("newcomer-{}", page.name()));
        let journey = newcomer.log_in(&application.login_url(), &stage.name("gate"), &application.callback_url());
        let (Ending::Arrived(url), []) = (&journey.ending, &journey.stops[..]) else { panic!("{journey:?}") };
        let account = application.account(&stage, url);
        assert_eq!(stage.api.subjects_of(account["sub"].as_str().unwrap()), [subject]);
    }
}
