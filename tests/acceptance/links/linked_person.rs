//! What a user link does to a person who has a password, on both real login pages.

use harness::{
    Application, Browser, Ending, GATE, LoginPage, PASSWORD, Person, Stage, Stop, eventually, link, person, user_link,
};
use serde_json::json;
use zitadel_simulator::web::{Front, Reply, Server};

#[test]
fn a_login_name_leads_to_the_gate_until_the_link_is_destroyed() {
    let Some(stage) = Stage::real() else { return };
    let Some(v2) = LoginPage::v2_for_browser() else { return };
    let gate = Server::http(Front::default(), |_| async { Some(Reply::new(503, "text/plain", "The gate is down")) });
    let browser = Browser::start();
    let user = stage.new_user();
    stage.api.call(&format!("POST /v2/users/{user}/password"), json!({"newPassword": {"password": PASSWORD}}));
    let idp = stage.idp("gate").with("jwt_endpoint", format!("{}/jwt", gate.url()));
    for page in [LoginPage::V1, v2] {
        stage.deploy(&[&idp, &link("gate", GATE, &stage.api), &user_link("ada", &user, "ada")]).ok();
        let application = Application::on_page(&stage, &stage.world.url, &page);
        let person = Person {
            account: Some((format!("{}-0", stage.prefix), PASSWORD.into())),
            ..person(&browser, &stage, &format!("way-back-{}", page.name()))
        };
        browser.clear_cookies();
        person.give_login_name(&application.login_url_for(None));
        browser.wait_for(&gate.url(), "The gate is down");

        stage.run(&["destroy", "-auto-approve", "-target=jwt_idp_user_link.ada"]).ok();
        eventually("the link is gone", || stage.api.subjects_of(&user).is_empty());
        person.give_login_name(&application.login_url_for(None));
        let journey = person.go_on(&application.callback_url());
        let (Ending::Arrived(url), [Stop::Password]) = (&journey.ending, &journey.stops[..]) else {
            panic!("{journey:?}")
        };
        assert_eq!(application.account(&stage, url)["sub"], user);
    }
}
