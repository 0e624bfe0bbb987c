//! The README's example on a real ZITADEL that requires login v2, from the apply to a person at the application.

use std::{fs, path::Path};

use harness::{Application, Block, Browser, Ending, Gate, LoginPage, Person, Stage, code_blocks};
use zitadel_simulator::{
    proxy::{Fault, Proxy},
    web::Front,
};

use crate::login_test::{assert_passes, scene::RequiredV2};

#[test]
fn the_readmes_example_tests_green_and_its_button_leads_to_the_application() {
    let Some(stage) = Stage::real() else { return };
    let Some(LoginPage::V2(login_url)) = LoginPage::v2_from_environment().filter(|_| !Browser::is_missing()) else {
        return;
    };
    // It asks for login v1, so only the instance's feature can bring it to v2.
    let application = Application::web(&stage, &stage.world.url);
    let _required = RequiredV2::set(&stage, &login_url);
    let (gate, relay) = (Gate::start(Front::default()), Proxy::start(stage.world.port(), Front::default()));
    let token = Gate::token(Gate::ISSUER, &stage.prefix);
    let test = Block::new("data \"jwt_idp_login_test\" \"gate\"")
        .with("token_file", stage.file("sample.jwt", &token))
        .with_expression("idp_id", "jwt_idp.gate.id")
        .with_expression("depends_on", "[jwt_idp_login_link.gate]");
    relay.set(move |_| Fault::SetHeader("x-gate-token", token.clone()));
    let example = code_blocks(&fs::read_to_string("README.md").unwrap(), "terraform")
        .remove(0)
        .replace("https://gate.example.com/jwt", &format!("{}/idps/jwt", relay.server.url()))
        .replace("https://gate.example.com/keys", &gate.keys_endpoint())
        .replace("Company gate", &stage.name("Company gate"));
    stage.file("versions.tf", "");
    stage.deploy(&[&example, &test]).ok();
    assert_passes(&stage.state("data.jwt_idp_login_test.gate"));

    let browser = Browser::start();
    let screenshots = Path::new(env!("CARGO_TARGET_TMPDIR")).join("screenshots/readme");
    let person = Person { browser: &browser, api: &stage.api, email: String::new(), account: None, screenshots };
    browser.open(&application.login_url_for(None));
    assert!(browser.url().starts_with(&login_url));
    let journey = person.log_in(&application.login_url_for(None), "Company gate", &application.callback_url());
    let (Ending::Arrived(url), []) = (&journey.ending, &journey.stops[..]) else { panic!("{journey:?}") };
    let account = application.account(&stage, url);
    assert_eq!(account["preferred_username"], stage.prefix);
    stage.api.delete(&format!("/v2/users/{}", account["sub"].as_str().unwrap()));
}
