//! `use_deprecated_api = false`, and IdPs that the successor made.

use harness::{GATE, Stage, TRANSPORTS};
use serde_json::json;

#[test]
fn switching_keeps_the_id_and_calls_no_deprecated_route() {
    let stage = Stage::tenant();
    let styled = stage.idp("gate").with("styling_type", "STYLING_TYPE_GOOGLE");
    stage.deploy(&[&styled]).ok();
    let id = stage.id(GATE);
    stage.proxy.heal();
    stage.provider("use_deprecated_api = false");
    stage.plan().fails(&["STYLING_TYPE_GOOGLE is not possible here", "`use_deprecated_api` is false"]);
    let plain = stage.idp("gate").with("issuer", "new");
    stage.deploy(&[&plain]).ok();
    stage.assert_no_changes();
    assert_eq!((stage.id(GATE), stage.proxy.count(|seen| seen.op.unwrap().is_deprecated())), (id.clone(), 0));

    stage.provider("");
    stage.apply().ok().says(&[r#""STYLING_TYPE_GOOGLE" -> "STYLING_TYPE_UNSPECIFIED""#]);
    stage.api.assert_views_agree(&id);
}

#[test]
fn an_idp_that_the_successor_made_works_in_the_default_mode_except_for_styling() {
    for stage in Stage::both_levels() {
        stage.provider("use_deprecated_api = false");
        stage.deploy(&[&stage.idp("gate")]).ok();
        stage.provider("");
        stage.assert_no_changes();
        stage.write(&[&stage.idp("gate").with("styling_type", "STYLING_TYPE_GOOGLE")]);
        stage.plan().fails(&["the successor API created this IdP"]);
        stage.deploy(&[&stage.idp("gate").with("auto_register", true).with("name", stage.name("new"))]).ok();
        stage.assert_state_matches_server();
        stage.destroy().ok();
        assert!(stage.server_ids().is_empty());
    }
}

#[test]
fn a_server_without_the_deprecated_routes_names_the_switch() {
    for transport in TRANSPORTS {
        let Some(stage) = Stage::simulated() else { return };
        stage.set_env("ZITADEL_TRANSPORT", transport);
        stage.deploy(&[&stage.idp("gate")]).ok();
        stage.simulator().behave(|behaviour| behaviour.has_deprecated_routes = false);
        stage.destroy().fails(&["Cannot delete", "use_deprecated_api = false"]);
        stage.deploy(&[&stage.idp("gate"), &stage.idp("new")]).fails(&["Cannot create", "use_deprecated_api = false"]);
        stage.api.edit_successor(&stage.id(GATE), json!({"issuer": "edited"}));
        stage.plan().fails(&["Cannot read", "use_deprecated_api = false"]);

        stage.provider("use_deprecated_api = false");
        stage.apply().ok().says(&["1 added, 1 changed, 0 destroyed"]);
    }
}
