//! From a JWT IdP to an OIDC IdP or to passwords, with the same accounts.

use harness::{
    Application, Browser, CLI, Daemon, Dex, DexUser, Ending, Feature, GATE, LoginPage, Nginx, PASSWORD, Person, Stage,
    Stop, TRANSPORTS, eventually, guide_blocks, link, person, user_link,
};
use serde_json::{Value, json};
use url::Url;

use crate::{
    examples::own_app::{
        hosted_gate::claims,
        visitor::{account_id, log_in, on_both_pages},
    },
    guides::offboarding::with_function,
};

/// The id that the guide has for the new IdP.
const NEW_IDP_ID: &str = "284722210945671234";
/// The subject that Dex gives its user `ada`.
const ADA_AT_DEX: &str = "CgNhZGESBWxvY2Fs";

fn oidc_idp(stage: &Stage, issuer: &str) -> Value {
    json!({
        "name": stage.name("successor"),
        "issuer": issuer,
        "clientId": Dex::CLIENT_ID,
        "clientSecret": Dex::CLIENT_SECRET,
        "scopes": ["openid", "profile", "email"],
    })
}

/// Returns the blocks that put an IdP on the instance's login page, and give `user` a subject of it.
fn links_to(stage: &Stage, idp: &str, user: &str) -> String {
    let on_page = link("successor", "", &stage.api).with("idp_id", idp);
    format!("{on_page}{}", user_link("successor", user, ADA_AT_DEX).with("idp_id", idp))
}

#[test]
fn the_plan_fails_and_nothing_is_destroyed_while_a_user_has_no_other_login_method() {
    if CLI.lacks(Feature::ImportAndCheckBlocks) {
        return;
    }
    let stage = Stage::instance();
    stage.deploy(&[&stage.idp("gate")]).ok();
    let added = stage.api.call("POST /idps/oidc", oidc_idp(&stage, "https://issuer.example.com"));
    let (new_idp, unrelated_idp) = (added["idpId"].as_str().unwrap(), stage.api.add_github(&stage.name("unrelated")));
    let [stranded, elsewhere, moved, leaver, _never_linked] = [(); 5].map(|()| stage.new_user());
    let with_password = stage.new_user_with(json!({"password": {"password": PASSWORD}}));
    for user in [&stranded, &elsewhere, &moved, &leaver, &with_password] {
        stage.api.link_user(user, &stage.id(GATE), user);
    }
    stage.api.link_user(&elsewhere, &unrelated_idp, "x");
    stage.api.call(&format!("POST /v2/users/{leaver}/deactivate"), json!({}));
    let new_links = links_to(&stage, new_idp, &moved);
    stage.deploy(&[&stage.idp("gate").with("deletion_protection", true), &new_links]).ok();
    assert!(stage.api.is_linked(new_idp));

    stage.file("retire.tf", guide_blocks("retirement", "hcl")[0].replace(NEW_IDP_ID, new_idp));
    let named = format!("These users have no other login method: {stranded} {0}-0 {elsewhere} {0}-1", stage.prefix);
    for transport in TRANSPORTS {
        stage.set_env("ZITADEL_TRANSPORT", transport);
        stage.plan().fails(&[&named]).says(&["tuple with 2 elements"]);
    }
    let retire = || stage.paste(&guide_blocks("retirement", "shell")[0]);
    stage.write(&[&stage.idp("gate").with("deletion_protection", false), &new_links]);
    retire().fails(&[&named]);
    assert_eq!(stage.state(GATE)["deletion_protection"], true);

    let check = stage.read("retire.tf");
    stage.file("retire.tf", format!("data \"jwt_idp_users\" \"new\" {{\nidp_id = \"{new_idp}\"\n}}"));
    stage.apply().ok();
    let users = stage.state("data.jwt_idp_users.new")["users"].take();
    let listed = users.as_array().unwrap().iter().find(|user| user["user_id"] == moved).unwrap();
    assert_eq!((&listed["subjects"], &listed["other_idp_ids"]), (&json!([ADA_AT_DEX]), &json!([stage.id(GATE)])));

    stage.api.delete(&format!("/idps/templates/{unrelated_idp}"));
    stage.apply().ok();
    let users = stage.state("data.jwt_idp_users.new")["users"].take();
    let listed = users.as_array().unwrap().iter().find(|user| user["user_id"] == elsewhere).unwrap();
    assert!(listed["other_idp_ids"].as_array().unwrap().contains(&json!(unrelated_idp)), "a deleted IdP stays listed");

    stage.file("retire.tf", check);
    stage.api.link_user(&elsewhere, new_idp, "x");
    stage.api.call(&format!("POST /v2/users/{stranded}/deactivate"), json!({}));
    retire().ok().says(&["3 destroyed"]);
}

#[test]
fn a_user_keeps_their_account_with_a_password_on_both_pages() {
    on_both_pages(|stage, browser, application, gate, page| {
        gate.sign_in(stage, &claims(&stage.prefix));
        let user = account_id(stage, application, &log_in(stage, browser, application).unwrap());
        gate.sign_out(stage);
        stage.file("retiring.auto.tfvars", "auto_register = false");
        stage.apply().ok();
        stage.file("retire.tf", guide_blocks("retirement", "hcl")[0].replace(&format!("\"{NEW_IDP_ID}\""), ""));
        stage.file(
            "main.tf",
            stage.read("main.tf").replace("= var.enabled\n", "= var.enabled\ndeletion_protection = false\n"),
        );
        let [retire, send_link] = guide_blocks("retirement", "shell").try_into().unwrap();
        let listed = format!("{user} {}", stage.prefix);
        stage.paste(&retire).fails(&[&format!("no other login method: {listed}")]);

        stage.file("users.txt", format!("│   {listed}\r\n\r\n"));
        stage.paste(&with_function(&send_link)).ok().says(&["details"]);
        // The server has no mail server, so the test asks for the code that the link would have.
        let code = stage.api.call(&format!("POST /v2/users/{user}/password_reset"), json!({"returnCode": {}}));
        let password = json!({"newPassword": {"password": PASSWORD}, "verificationCode": code["verificationCode"]});
        stage.api.call(&format!("POST /v2/users/{user}/password"), password);
        stage.paste(&retire).ok().says(&["2 destroyed"]);

        let account = Some((stage.prefix.clone(), PASSWORD.into()));
        let person = Person { account, ..person(browser, stage, &format!("password-{}", page.name())) };
        browser.clear_cookies();
        person.give_login_name(&application.login_url());
        let journey = person.go_on(&application.callback_url());
        let (Ending::Arrived(arrival), [Stop::Password]) = (&journey.ending, &journey.stops[..]) else {
            panic!("{journey:?}")
        };
        assert_eq!(application.account(stage, arrival)["sub"], user);
    });
}

/// Puts ZITADEL and login v2 on one host, since login v2 has an issuer call back on its own.
fn on_one_host(stage: &Stage, login_v2_url: &str) -> Nginx {
    let (zitadel, login_v2) = (stage.world.port(), Url::parse(login_v2_url).unwrap().port().unwrap());
    Nginx::start(|address| {
        format!(
            "server {{
               listen {address};
               proxy_set_header Host $http_host;
               location / {{ proxy_pass http://127.0.0.1:{zitadel}; }}
               location /ui/v2/login {{ proxy_pass http://127.0.0.1:{login_v2}; }}
             }}"
        )
    })
}

#[test]
fn a_person_keeps_their_account_with_an_oidc_idp_on_both_pages() {
    let Some(stage) = Stage::real() else { return };
    let Some(LoginPage::V2(login_v2_url)) = LoginPage::v2_for_browser() else { return };
    if Daemon::is_missing("dex") || Nginx::is_missing() {
        return;
    }
    let front = on_one_host(&stage, &login_v2_url);
    let zitadel_url = format!("http://localhost:{}", front.port);
    let v2 = LoginPage::V2(format!("{zitadel_url}/ui/v2/login"));
    let browser = Browser::start();
    for (page, callback) in [(LoginPage::V1, "/ui/login/login/externalidp/callback"), (v2, "/idps/callback")] {
        let ada = DexUser { email: "ada@example.com".into(), groups: Vec::new() };
        let dex = Dex::start(&stage, &format!("{zitadel_url}{callback}"), &[ada]);
        let added = stage.api.call("POST /idps/generic_oidc", oidc_idp(&stage, &dex.issuer));
        let (new_idp, user) = (added["id"].as_str().unwrap(), stage.new_user());
        let new_links = links_to(&stage, new_idp, &user);
        stage
            .deploy(&[
                &stage.idp("gate").with("deletion_protection", false),
                &link("gate", GATE, &stage.api),
                &user_link("old", &user, "ada"),
                &new_links,
            ])
            .ok();
        stage.deploy(&[&new_links]).ok().says(&["3 destroyed"]);

        let application = Application::on_page(&stage, &zitadel_url, &page);
        let person = person(&browser, &stage, &format!("retired-{}", page.name()));
        browser.clear_cookies();
        assert!(person.choose_idp(&application.login_url_for(None), &stage.name("successor")));
        dex.sign_in(&browser, "ada@example.com");
        eventually("the browser has left Dex", || !browser.url().starts_with(&dex.issuer));
        let journey = person.go_on(&application.callback_url());
        let (Ending::Arrived(arrival), []) = (&journey.ending, &journey.stops[..]) else { panic!("{journey:?}") };
        assert_eq!(application.account(&stage, arrival)["sub"], user);
        stage.destroy().ok();
        stage.api.delete(&format!("/idps/templates/{new_idp}"));
    }
}
