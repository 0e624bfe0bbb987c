//! `examples/relay` as a whole, and with each preset of the gates guide.

use std::fs;

use harness::{Authenticator, Block, CLI, Feature, Gate, Stage, code_blocks, section, side_by_side};
use zitadel_simulator::{keys, web::Certificate};

use super::site::RecordedSite;
use crate::{
    GATE,
    gates::{PARAMETERS, apply_example, large_token, subject_through_gate},
    links::link,
};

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
        let Some(relay) = RecordedSite::trusting(&of_another_host.trust_pem, presented, &stage, None) else { return };
        let request = relay.login().header("cookie", relay.authenticator.sign_in("token"));
        assert_eq!(request.send().unwrap().status(), 502);
        assert!(relay.zitadel.seen().is_empty());
    }
}

/// The value of a string argument in a block of the guide.
fn argument<'a>(hcl: &'a str, name: &str) -> &'a str {
    let line = hcl.lines().find(|line| line.trim_start().starts_with(&format!("{name} "))).unwrap();
    line.split('"').nth(1).unwrap()
}

/// No vendor takes part: the test sends the header that the vendor documents, with a token of its own.
#[test]
fn each_preset_brings_the_vendors_header_to_zitadel() {
    let guide = fs::read_to_string("docs/guides/gates.md").unwrap();
    let vendors = [
        ("Cloudflare Access", "Cf-Access-Jwt-Assertion"),
        ("Google IAP", "x-goog-iap-jwt-assertion"),
        ("Pomerium", "X-Pomerium-Jwt-Assertion"),
        ("Teleport", "Teleport-Jwt-Assertion"),
    ];
    assert_eq!(code_blocks(&guide, "nginx").len(), vendors.len());
    side_by_side(vendors, |(vendor, header)| {
        let text = section("docs/guides/gates.md", vendor);
        let (token_line, preset) = (&code_blocks(&text, "nginx")[0], &code_blocks(&text, "terraform")[0]);
        let stage = Stage::always_simulated();
        let Some(relay) = RecordedSite::with_token_line(&stage, Some(token_line)) else { return };
        let idp = preset
            .replace(argument(preset, "keys_endpoint"), &format!("{}/keys", relay.authenticator.server.url()))
            .replace(argument(preset, "jwt_endpoint"), &relay.jwt_endpoint());
        let mut claims = Gate::claims(argument(preset, "issuer"), "u1");
        claims["aud"] = argument(preset, "audience").into();
        claims["groups"] = "g".repeat(12_000).into();
        let test = Block::new("data \"jwt_idp_login_test\" \"it\"")
            .with_expression("idp_id", "jwt_idp_login_link.gate.idp_id")
            .with_expression("depends_on", "[jwt_idp_login_link.gate]")
            .with("gate_headers_file", stage.file("headers.txt", format!("{header}: {}", keys::sign(&claims))));
        stage.deploy(&[&idp, &link("gate", GATE, &stage.api), &test]).ok();
        let result = stage.state("data.jwt_idp_login_test.it");
        assert!(result["ok"] == true && result["subject"] == "u1", "{vendor}: {result}");
    });
}
