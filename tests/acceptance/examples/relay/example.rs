//! `examples/relay` as a whole.

use harness::{Authenticator, CLI, Feature, Gate, Stage};
use zitadel_simulator::web::Certificate;

use super::site::RecordedSite;
use crate::examples::gates::{PARAMETERS, apply_example, large_token, subject_through_gate};

#[test]
fn main_tf_applies_and_its_login_test_passes() {
    if CLI.lacks(Feature::ImportAndCheckBlocks) {
        return;
    }
    let stage = Stage::always_simulated();
    let Some(relay) = RecordedSite::start(&stage) else { return };
    let keys_endpoint = format!("{}/keys", relay.authenticator.server.url());
    let main_tf = relay.site.localized("main.tf", &stage.world.url, Gate::ISSUER);
    apply_example(&stage, &main_tf, "zitadel", &keys_endpoint).ok().says(&["2 added"]);
    assert_eq!(subject_through_gate(&stage, &relay.authenticator.sign_in(&large_token("u1"))), "u1");
}

#[test]
fn a_signed_out_browser_is_sent_to_sign_in_with_its_whole_way_back() {
    let stage = Stage::always_simulated();
    let Some(relay) = RecordedSite::start(&stage) else { return };
    let response = relay.login().send().unwrap();
    assert_eq!(response.headers()["location"], Authenticator::sign_in_url(&format!("/jwt?{PARAMETERS}")));
    assert!(relay.zitadel.seen().is_empty());
}

#[test]
fn it_sends_no_token_to_a_server_with_the_wrong_certificate() {
    let stage = Stage::always_simulated();
    let of_another_host = Certificate::from_private_ca("other.example.com");
    for presented in [Certificate::from_private_ca("localhost"), of_another_host.clone()] {
        let Some(relay) = RecordedSite::trusting(&of_another_host.trust_pem, presented, &stage, &[]) else { return };
        let request = relay.login().header("cookie", relay.authenticator.sign_in("token"));
        assert_eq!(request.send().unwrap().status(), 502);
        assert!(relay.zitadel.seen().is_empty());
    }
}
