//! The sections of the gates guide. No vendor takes part: the tests send tokens of their own.

use std::fs;

use harness::{CLI, Feature, GATE, Gate, Stage, code_blocks, section, side_by_side};
use serde_json::json;
use zitadel_simulator::keys;

use super::subject_with_headers;
use crate::examples::relay::site::RecordedSite;

const GUIDE: &str = "docs/guides/gates.md";

fn block(gate: &str, language: &str) -> String {
    code_blocks(&section(GUIDE, gate), language).remove(0)
}

/// Returns the value of a string argument in a block of the guide.
fn argument<'a>(hcl: &'a str, name: &str) -> &'a str {
    let line = hcl.lines().find(|line| line.trim_start().starts_with(&format!("{name} "))).unwrap();
    line.split('"').nth(1).unwrap()
}

/// Edits an example's `main.tf` as the guide says, and applies it with the keys at `keys_endpoint`.
fn apply_preset(stage: &Stage, main_tf: &str, preset: &str, keys_endpoint: &str) {
    let mut main_tf = main_tf.to_owned();
    for line in preset.replace(argument(preset, "keys_endpoint"), keys_endpoint).lines() {
        let start = main_tf.find(&format!("\n  {} ", line.split(' ').next().unwrap())).unwrap() + 1;
        main_tf.replace_range(start..start + main_tf[start..].find('\n').unwrap(), line);
    }
    for variable in ["client_id", "keys_endpoint"] {
        let start = main_tf.find(&format!("variable \"{variable}\"")).unwrap();
        main_tf.replace_range(start..start + main_tf[start..].find("\n\n").unwrap(), "");
    }
    stage.file("versions.tf", "");
    stage.deploy(&[&main_tf]).ok();
    let idp = stage.state(GATE);
    let kept = json!([idp["auto_register"], idp["deletion_protection"], idp["is_linking_allowed"]]);
    assert_eq!(kept, json!([true, null, false]));
}

#[test]
fn each_preset_brings_the_vendors_header_through_the_relay_to_zitadel() {
    let vendors = [
        ("Cloudflare Access", "Cf-Access-Jwt-Assertion"),
        ("Google IAP", "x-goog-iap-jwt-assertion"),
        ("Pomerium", "X-Pomerium-Jwt-Assertion"),
        ("Teleport", "Teleport-Jwt-Assertion"),
    ];
    assert_eq!(code_blocks(&fs::read_to_string(GUIDE).unwrap(), "nginx").len(), vendors.len());
    if CLI.lacks(Feature::ImportAndCheckBlocks) {
        return;
    }
    side_by_side(vendors, |(vendor, header)| {
        let (stage, preset) = (Stage::always_simulated(), block(vendor, "hcl"));
        let token_line = ("include /etc/nginx/gate/sign-in.conf;", &*block(vendor, "nginx"));
        let Some(relay) = RecordedSite::with_edits(&stage, &[token_line]) else { return };
        // The vendor's sign-in, which a signed-out visit would have to meet, is not there.
        let main_tf = relay.site.localized("main.tf", &stage.world.url, "").replace("visit_gate        = true", "");
        apply_preset(&stage, &main_tf, &preset, &format!("{}/keys", relay.authenticator.server.url()));

        let mut claims = Gate::claims(argument(&preset, "issuer"), "u1");
        claims["aud"] = argument(&preset, "audience").into();
        claims["groups"] = "g".repeat(12_000).into();
        assert_eq!(subject_with_headers(&stage, &format!("{header}: {}", keys::sign(&claims))), "u1", "{vendor}");
    });
}
