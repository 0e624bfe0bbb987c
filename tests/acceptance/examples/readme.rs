//! The README's example on a real ZITADEL that requires login v2, from the apply to a person at the application.

use std::fs;

use harness::{Application, Block, Browser, Ending, Gate, LoginPage, Stage, code_blocks, person};
use zitadel_simulator::web::Front;

use crate::data_sources::idp_login_test::{assert_passes, scene::RequiredV2};

#[test]
fn the_readmes_example_tests_green_and_logs_a_user_in_and_then_refuses_its_destroy() {
    let Some(stage) = Stage::real() else { return };
    let Some(LoginPage::V2(login_url)) = LoginPage::v2_for_browser() else {
        return;
    };
    // The application asks for login v1, so only the instance's feature can send its users to login v2.
    let application = Application::web(&stage, &stage.world.url);
    let _required = RequiredV2::set(&stage, &login_url);
    let gate = Gate::start(Front::default());
    let token = Gate::token(Gate::ISSUER, &stage.prefix);
    let test = Block::new("data \"jwt_idp_login_test\" \"gate\"")
        .with("token_file", stage.file("sample.jwt", &token))
        .with_expression("idp_id", "jwt_idp.gate.id")
        .with_expression("depends_on", "[jwt_idp_login_link.gate]");
    let relay = Gate::relay(&stage, token);
    let example = code_blocks(&fs::read_to_string("README.md").unwrap(), "terraform")
        .remove(0)
        .replace("https://gate.example.com/jwt", &format!("{}/idps/jwt", relay.server.url()))
        .replace("https://gate.example.com/keys", &gate.keys_endpoint())
        .replace("Company gate", &stage.name("Company gate"));
    stage.file("versions.tf", "");
    stage.deploy(&[&example, &test]).ok();
    assert_passes(&stage.state("data.jwt_idp_login_test.gate"));

    let browser = Browser::start();
    let person = person(&browser, &stage, "readme");
    browser.open(&application.login_url_for(None));
    assert!(browser.url().starts_with(&login_url));
    let journey = person.log_in(&application.login_url_for(None), "Company gate", &application.callback_url());
    let (Ending::Arrived(url), []) = (&journey.ending, &journey.stops[..]) else { panic!("{journey:?}") };
    let account = application.account(&stage, url);
    assert_eq!(account["preferred_username"], stage.prefix);
    let user = account["sub"].as_str().unwrap();
    stage.destroy().fails(&["deletion_protection forbids destroying this IdP", user]);
    stage.api.delete(&format!("/v2/users/{user}"));
}
