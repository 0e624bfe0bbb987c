//! The monitoring guide, with its own files and commands.

use harness::{CLI, Feature, GATE, Gate, IDP_ID, Stage, eventually, free_port, guide_blocks, link};
use serde_json::json;
use zitadel_simulator::{
    proxy::Fault,
    web::{Front, Reply},
};

use crate::examples::own_app::{
    hosted_gate::{HostedGate, claims},
    with_example,
};

#[test]
fn the_monitor_is_red_for_a_dead_gate_missing_keys_or_a_missing_button_and_otherwise_green() {
    if CLI.lacks(Feature::ImportAndCheckBlocks) {
        return;
    }
    let (stage, gate) = (Stage::instance(), Gate::start(Front::default()));
    // Only linked people get in, so the test has a warning that must not raise the alert.
    let idp = stage.idp("gate").with_all(&json!({
        "jwt_endpoint": gate.jwt_endpoint(),
        "keys_endpoint": gate.keys_endpoint(),
    }));
    stage.deploy(&[&idp, &link("gate", GATE, &stage.api)]).ok();
    stage.file("monitor/main.tf", guide_blocks("monitoring", "hcl")[0].replace(IDP_ID, &stage.id(GATE)));
    stage.act_as("viewer");
    let monitor = || stage.paste(&guide_blocks("monitoring", "shell")[0]);
    let break_path =
        |path: &'static str, reply| gate.proxy.fail(99, move |seen| seen.path == path, Fault::Answer(reply));

    stage.api.edit_successor(&stage.id(GATE), json!({"name": stage.name("renamed by hand")}));
    monitor().ok().says(&["No changes"]);
    let config = stage.read("monitor/main.tf");
    stage.file("monitor/main.tf", config.replace(&stage.id(GATE), "1"));
    monitor().fails(&["There is no IdP 1"]);
    stage.file("monitor/main.tf", config);
    break_path("/keys", Reply::json(200, &json!({"keys": []})));
    monitor().fails(&["key"]);
    break_path("/jwt", Reply::html(502, "Bad Gateway"));
    monitor().fails(&["gets HTTP 502"]);
    stage.api.delete(&format!("/policies/login/idps/{}", stage.id(GATE)));
    eventually("the button is gone", || !stage.api.is_linked(&stage.id(GATE)));
    monitor().fails(&["gets HTTP 502"]);
    gate.proxy.heal();
    monitor().fails(&["is not on the login page"]);
}

#[test]
fn only_the_monitor_with_a_session_is_red_for_a_wrong_issuer_or_audience() {
    let Some(stage) = Stage::with_audience(true).and_then(with_example) else { return };
    let gate = HostedGate::start(&stage);
    stage.apply().ok();
    stage.file("monitor/main.tf", guide_blocks("monitoring", "hcl")[0].replace(IDP_ID, &stage.id(GATE)));
    stage.file("monitor/headers.txt", "Cookie: session=1");
    gate.sign_in(&stage, &claims(&stage.prefix));
    let [without_session, with_session] = guide_blocks("monitoring", "shell").try_into().unwrap();
    for (edit, cause) in [(json!({"issuer": "wrong"}), "`iss`"), (json!({"audience": "wrong"}), "`aud`")] {
        stage.paste(&with_session).ok();
        stage.api.edit_successor(&stage.id(GATE), edit);
        stage.paste(&with_session).fails(&[cause]);
        gate.sign_out(&stage);
        stage.paste(&without_session).ok();
        stage.run(&["plan", "-detailed-exitcode"]).exits(2);
        stage.apply().ok();
        gate.sign_in(&stage, &claims(&stage.prefix));
    }
}

#[test]
fn only_the_monitor_with_a_session_is_red_for_a_gate_that_cannot_reach_zitadel() {
    let Some(stage) = with_example(Stage::instance()) else { return };
    let mut gate = HostedGate::start(&stage);
    stage.apply().ok();
    stage.file("monitor/main.tf", guide_blocks("monitoring", "hcl")[0].replace(IDP_ID, &stage.id(GATE)));
    stage.file("monitor/headers.txt", "Cookie: session=1");
    let [without_session, with_session] = guide_blocks("monitoring", "shell").try_into().unwrap();
    gate.sign_in(&stage, &claims(&stage.prefix));
    stage.paste(&with_session).ok();

    stage.set_env("ZITADEL_URL", &format!("http://localhost:{}", free_port()));
    gate.restart(&stage);
    stage.set_env("ZITADEL_URL", &stage.world.url);
    stage.paste(&with_session).fails(&["postcondition failed"]);
    gate.sign_out(&stage);
    stage.paste(&without_session).ok();
}
