//! An organization whose id is not all digits, which login v2 cannot read from a scope.

use harness::{Application, Browser, Ending, Gate, LoginPage, Stage, person};
use serde_json::Value;
use zitadel_simulator::{proxy::Fault, web::Front};

use super::{Setup, assert_passes, assert_warning};

/// Returns a setup whose IdP belongs to an organization with an id that starts with this text.
fn setup_in_org(mut stage: Stage, start_of_id: &str) -> Setup {
    stage.api = stage.new_org_with_id(&format!("{start_of_id}{}", stage.prefix));
    Setup::on(stage)
}

#[test]
fn it_is_a_warning_only_for_login_v2() {
    let setup = setup_in_org(Stage::instance(), "42");
    let test = setup.test_with_token("it", &Gate::token(Gate::ISSUER, &setup.stage.prefix));
    for test in [&test, &test.with("login_version", "v2"), &setup.test("it")] {
        assert_warning(&setup.result(test), "is not all digits");
    }
    assert_passes(&setup.result(&test.with("login_version", "v1")));
}

#[test]
fn in_chromium_login_v2_finds_it_only_by_its_domain() {
    for start_of_id in ["acme-", "42"] {
        let Some(stage) = Stage::real() else { return };
        let Some(v2) = LoginPage::v2_for_browser() else { return };
        let mut setup = setup_in_org(stage, start_of_id);
        let gate = setup.start_gate_before_callback(Front::default());
        let stage = &setup.stage;
        let token = Gate::token(Gate::ISSUER, &stage.prefix);
        gate.set(move |_| Fault::SetHeader("x-gate-token", token.clone()));

        let browser = Browser::start();
        let person = |name: &str| person(&browser, stage, &format!("org-{start_of_id}{name}"));
        let application = Application::on_page(stage, &stage.world.url, &v2);
        let by_id = application.login_url_for(stage.api.org.as_deref());
        assert!(!person("by-id").choose_idp(&by_id, &stage.name("gate")));

        let domain = stage.api.call("GET /orgs/me", Value::Null)["org"]["primaryDomain"].take();
        let scope = format!("urn:zitadel:iam:org:domain:primary:{}", domain.as_str().unwrap());
        let by_domain = application.login_url_with_scope(&scope);
        let journey = person("by-domain").log_in(&by_domain, &stage.name("gate"), &application.callback_url());
        let Ending::Arrived(url) = &journey.ending else { panic!("{journey:?}") };
        assert_eq!(application.account(stage, url)["preferred_username"], stage.prefix);
    }
}
