//! Logins in Chromium, through each example and on both login pages.

use harness::{Ending, LoginPage, Stop, eventually, http_client, user_link};
use url::Url;

use super::{
    setup::{Setup, Story},
    subject_through_gate,
};
use crate::examples::own_host::Layout;

#[test]
fn a_signed_out_person_with_a_token_of_16_kb_signs_in_fills_in_the_form_and_arrives() {
    Story { has_large_token: true, ..Story::named("first-login") }.tell(|setup| {
        setup.click_idps_button();
        setup.dex.sign_in(&setup.browser, &setup.employee);
        let (stops, account) = setup.arrive();
        assert_eq!((stops, account["given_name"].as_str()), (vec![Stop::Form], Some("Typed")));
        let token_size = setup.gate.answered("authorization")[0].len();
        println!("a token of {token_size} bytes, in cookies of {}", setup.gate.browsers_cookie().len());
        assert!(token_size > 16_000);
    });
}

#[test]
fn behind_a_load_balancer_a_signed_out_person_signs_in_and_arrives() {
    Story { layout: Layout::TlsAtLoadBalancer, has_large_token: true, ..Story::named("load-balancer") }.tell(|setup| {
        setup.click_idps_button();
        setup.dex.sign_in(&setup.browser, &setup.employee);
        assert_eq!(setup.arrive().1["given_name"], "Typed");
        // The test's load balancer redirects http to https, which would hide a wrong return URL. So check the URL
        // itself.
        let mut redirects = setup.gate.answered("location").into_iter();
        let way_back = redirects.rfind(|address| address.contains("/gate/jwt?")).unwrap();
        assert!(way_back.starts_with("https://") || way_back.starts_with('/'), "{way_back}");
    });
}

#[test]
fn a_sign_in_still_ends_well_after_another_has_started_as_in_a_second_tab() {
    Story::named("two-tabs").tell(|setup| {
        let sign_in_pages = [(); 2].map(|()| {
            setup.click_idps_button();
            setup.browser.wait_for(&setup.dex.issuer, "Log in to Your Account");
            setup.browser.url()
        });
        let accounts = sign_in_pages.map(|page| {
            setup.browser.open(&page);
            setup.dex.sign_in(&setup.browser, &setup.employee);
            setup.arrive().1["sub"].take()
        });
        assert!(accounts[0].is_string() && accounts[0] == accounts[1]);
    });
}

#[test]
fn the_login_test_passes_with_the_browsers_cookie_and_a_linked_account_opens() {
    // Only a browser is sure to resolve `gate.localhost`.
    Story { relay_host: "localhost", ..Story::named("linked") }.tell(|setup| {
        let (stage, subject) = (&setup.stage, setup.sign_in_at_gate());
        assert_eq!(subject_through_gate(stage, &setup.gate.browsers_cookie()), subject);
        let user_id = link_new_account(setup, &subject);
        setup.click_idps_button();
        let (stops, account) = setup.arrive();
        assert_eq!((stops, account["sub"].as_str()), (vec![], Some(user_id.as_str())));
    });
}

/// Returns the id of an account in the application's organization, which now has this subject.
fn link_new_account(setup: &Setup, subject: &str) -> String {
    let user = serde_json::json!({
        "organization": {"orgId": setup.application.org.org},
        "profile": {"givenName": "Existing", "familyName": "Account"},
        "email": {"email": setup.employee, "isVerified": true},
    });
    let user_id = setup.stage.api.call("POST /v2/users/human", user)["userId"].as_str().unwrap().to_owned();
    setup.stage.file("users.tf", user_link("employee", &user_id, subject).to_string());
    setup.stage.apply().ok().says(&["1 added"]);
    user_id
}

#[test]
fn a_person_whose_session_has_ended_before_their_token_signs_in_again_and_arrives() {
    Story { session_lifetime: Some("10s"), ..Story::named("old-session") }.tell(|setup| {
        setup.sign_in_at_gate();
        let cookie = setup.gate.browsers_cookie();
        let is_signed_out = || {
            let request = http_client().get(format!(
                "{}{}/auth",
                setup.gate.url(),
                Url::parse(&setup.oauth2_url()).unwrap().path()
            ));
            request.header("cookie", &cookie).send().unwrap().status() == 401
        };
        eventually("the gate's session has ended", is_signed_out);
        setup.click_idps_button();
        setup.dex.sign_in(&setup.browser, &setup.employee);
        assert_eq!(setup.arrive().1["given_name"], "Typed");
    });
}

#[test]
fn a_refusal_by_the_gate_or_by_zitadel_shows_and_does_not_loop() {
    Story { client_id: "another-client", ..Story::named("refused") }.tell(|setup| {
        setup.click_idps_button();
        setup.dex.sign_in(&setup.browser, &setup.stranger);
        setup.browser.wait_for(&format!("{}/callback", setup.oauth2_url()), "Forbidden");
        assert!(setup.gate.answered("authorization").is_empty());

        setup.click_idps_button();
        setup.dex.sign_in(&setup.browser, &setup.employee);
        let journey = setup.person().go_on(&setup.application.callback_url());
        let Ending::Stuck(page) = &journey.ending else { panic!("{journey:?}") };
        if setup.page == LoginPage::V1 {
            assert!(page.contains("audience is not valid"), "{page}");
            assert_eq!(setup.browser.evaluate("document.querySelector('meta[http-equiv=refresh]') === null"), true);
            let display = setup.browser.evaluate("getComputedStyle(document.querySelector('.lgn-error')).display");
            assert_eq!(display, "flex", "the page has its styles");
        } else {
            let (_, text) = page.split_once(' ').unwrap();
            assert!(text.contains("Login failed") && !text.contains("audience"), "{page}");
        }
        // The relay's browser check takes two more visits.
        let visits = if setup.page == LoginPage::V1 && !setup.is_on_own_host() { 3 } else { 1 };
        assert_eq!(setup.gate.answered("authorization").len(), visits, "the login does not loop");
    });
}
