//! Two users of one browser, and a logout from both applications.

use harness::{Application, LoginPage, code_blocks, section};

use super::{
    hosted_gate::claims,
    visitor::{account_id, finish_login, log_in, login_url, on_both_pages},
};

#[test]
fn only_the_scopes_without_prompt_none_or_a_login_hint_give_the_second_user_their_own_account() {
    on_both_pages(|stage, browser, application, gate, page| {
        let with_scopes = login_url(stage, application);
        // Returns whether the second user gets the first user's account.
        let gets_first_account = |url: &str| {
            gate.sign_in(stage, &claims(&format!("{}-first", stage.prefix)));
            let first = account_id(stage, application, &log_in(stage, browser, application).unwrap());
            gate.sign_in(stage, &claims(&format!("{}-second", stage.prefix)));
            account_id(stage, application, &finish_login(stage, browser, application, url).unwrap()) == first
        };
        assert!(!gets_first_account(&with_scopes));
        assert!(gets_first_account(&application.login_url()));
        assert_eq!(gets_first_account(&format!("{with_scopes}&prompt=none")), *page == LoginPage::V1);
        let with_hint = format!("{with_scopes}&login_hint={}-first", stage.prefix);
        assert_eq!(gets_first_account(&with_hint), *page == LoginPage::V1);
    });
}

#[test]
fn the_gate_gets_neither_max_age_nor_prompt() {
    on_both_pages(|stage, browser, application, gate, page| {
        gate.sign_in(stage, &claims(&stage.prefix));
        let prompt = if *page == LoginPage::V1 { "" } else { "&prompt=login" };
        gate.front.heal();
        finish_login(stage, browser, application, &format!("{}&max_age=0{prompt}", login_url(stage, application)))
            .unwrap();
        let login = gate.front.seen().into_iter().find(|seen| seen.path == "/jwt").unwrap();
        let names: Vec<_> = login.query.split('&').map(|pair| pair.split('=').next().unwrap()).collect();
        assert_eq!(names, ["authRequestID", "userAgentID"]);
    });
}

#[test]
fn the_readmes_logout_ends_zitadels_session_and_goes_on_to_the_old_application() {
    on_both_pages(|stage, browser, application, gate, _| {
        gate.sign_in(stage, &claims(&stage.prefix));
        let tokens = log_in(stage, browser, application).unwrap();
        let logout = code_blocks(&section("examples/own-app/README.md", "Log out"), "text")[0]
            .replace("https://auth.example.com", &stage.world.url)
            .replace("ID_TOKEN", tokens["id_token"].as_str().unwrap())
            .replace("https://app.example.com/logout", &application.post_logout_url());
        browser.open(logout.trim());
        browser.wait_for(&application.post_logout_url(), Application::GREETING);
        browser.open(&format!("{}&prompt=none", application.login_url()));
        assert!(!browser.url().contains("code="), "{}", browser.url());
        application.user_info(stage, &tokens).expect_err("the access token");
        application.refresh(stage, &tokens).expect("the refresh token outlasts the logout");
    });
}
