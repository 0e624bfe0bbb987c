//! What the `main.tf` of both examples does, with no proxy.

use harness::{CLI, Feature, GATE, Gate, Stage, section, side_by_side, user_link};
use serde_json::json;
use zitadel_simulator::{
    proxy::Fault,
    web::{Front, Reply},
};

use super::{example, write_example_for_gate};

fn with_each_example(test: impl Fn(&str, &Stage, &Gate) + Sync) {
    if !CLI.lacks(Feature::ImportAndCheckBlocks) {
        side_by_side(["own-host", "relay"], |name| {
            let (stage, gate) = (Stage::always_simulated(), Gate::start(Front::default()));
            write_example_for_gate(&stage, &gate, &example(&format!("{name}/main.tf"), &[]));
            test(name, &stage, &gate);
        });
    }
}

#[test]
fn a_missing_route_stops_the_first_apply() {
    with_each_example(|_, stage, gate| {
        gate.proxy.set(|seen| if seen.path == "/jwt" { Fault::Answer(Reply::html(404, "")) } else { Fault::None });
        stage.apply().fails(&["A user who is signed out gets HTTP 404"]);
    });
}

#[test]
fn while_the_issuer_is_down_the_errors_advice_removes_a_leavers_link() {
    with_each_example(|_, stage, gate| {
        let leaver = stage.new_user();
        stage.file("users.tf", user_link("leaver", &leaver, "u1").to_string());
        stage.apply().ok();

        gate.proxy.set(|seen| if seen.path == "/keys" { Fault::Answer(Reply::html(503, "")) } else { Fault::None });
        stage.file("users.tf", "");
        stage.apply().fails(&["503", "add -var require_login_test=false."]).lacks(&["Check block assertion failed"]);
        assert_eq!(stage.api.subjects_of(&leaver), ["u1"]);

        let run = stage.run(&["apply", "-auto-approve", "-var", "require_login_test=false"]);
        run.ok().says(&["Warning: Check block assertion failed", "503", "1 destroyed"]);
        assert!(stage.api.subjects_of(&leaver).is_empty());
    });
}

#[test]
fn one_variable_disables_the_idp_while_the_gate_is_down() {
    with_each_example(|_, stage, gate| {
        stage.apply().ok();
        gate.proxy.set(|_| Fault::Drop);
        stage.file("disabled.auto.tfvars", "enabled = false");
        stage.apply().ok().says(&["1 changed"]).without_warnings();
        assert_eq!(stage.api.arguments(&stage.id(GATE))["enabled"], false);
        stage.assert_no_changes();
        assert!(gate.proxy.seen().is_empty());
    });
}

#[test]
fn a_stop_by_hand_outlasts_another_change_and_one_run_with_the_variable_ends_it() {
    with_each_example(|_, stage, gate| {
        stage.apply().ok();
        let is_enabled = || stage.api.arguments(&stage.id(GATE))["enabled"] == true;
        stage
            .api
            .edit_successor(&stage.id(GATE), json!({"keysEndpoint": format!("idp-disabled:{}", gate.keys_endpoint())}));
        stage
            .run(&["apply", "-auto-approve", "-var", "auto_register=false"])
            .ok()
            .says(&["stays disabled", "1 changed"]);
        assert!(!is_enabled());
        stage.run(&["apply", "-auto-approve", "-var", "enabled=true"]).ok();
        assert!(is_enabled());
        stage.assert_no_changes().without_warnings();
    });
}

#[test]
fn it_needs_only_the_paths_that_the_troubleshooting_page_lists() {
    let text = section("docs/guides/troubleshooting.md", "Connection errors");
    let (paragraph, _) = text.split_once('|').unwrap();
    let listed: Vec<_> = paragraph.split('`').skip(1).step_by(2).collect();
    with_each_example(|_, stage, _| {
        stage.file("users.tf", user_link("ada", &stage.new_user(), "a/subject").to_string());
        stage.apply().ok();
        stage.file("users.tf", "");
        stage.apply().ok().says(&["1 destroyed"]);
        for request in stage.proxy.seen() {
            assert!(listed.iter().any(|start| request.path.starts_with(start)), "{}", request.path);
        }
    });
}
