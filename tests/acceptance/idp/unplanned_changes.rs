//! An apply undoes no change that was made after its plan.

use harness::{Block, GATE, Stage};
use serde_json::{Value, json};
use zitadel_simulator::proxy::Seen;

const NEW_KEYS: &str = "https://new.example.com/keys";
const DISABLED_KEYS: &str = "idp-disabled:https://gate.example.com/keys";

fn save_plan(stage: &Stage, idp: &Block) {
    stage.write(&[idp]);
    stage.run(&["plan", "-out=saved"]).ok();
    stage.proxy.heal();
}

/// Returns an edit that has the options of a new IdP, apart from one.
fn with_option(name: &str, value: impl Into<Value>) -> Value {
    json!({"providerOptions": {name: value.into()}})
}

#[test]
fn a_rename_is_refused_after_a_change_of_any_argument() {
    let stage = Stage::instance();
    let mut edits = vec![
        ("enabled", json!({"keysEndpoint": DISABLED_KEYS})),
        ("keys_endpoint", json!({"keysEndpoint": NEW_KEYS})),
        ("name", json!({"name": stage.name("edited")})),
        ("jwt_endpoint", json!({"jwtEndpoint": "https://new.example.com/jwt"})),
        ("header_name", json!({"headerName": "x-edited"})),
        ("issuer", json!({"issuer": "other"})),
        ("auto_register", with_option("isAutoCreation", true)),
        ("is_linking_allowed", with_option("isLinkingAllowed", true)),
        ("is_creation_allowed", with_option("isCreationAllowed", true)),
        ("is_auto_update", with_option("isAutoUpdate", true)),
        ("auto_linking", with_option("autoLinking", "AUTO_LINKING_OPTION_EMAIL")),
    ];
    edits.extend(stage.has_audience().then(|| ("audience", json!({"audience": "app"}))));
    for (setting, edit) in edits {
        stage.deploy(&[&stage.idp("gate").with("enabled", true)]).ok();
        save_plan(&stage, &stage.idp("gate").with("name", stage.name("renamed")));
        stage.api.edit_successor(&stage.id(GATE), edit);
        let cause = format!("the update would undo it: `{setting}`.");
        stage.run(&["apply", "saved"]).fails(&[&cause, "Plan again", "Nothing was written"]);
        assert_eq!(stage.proxy.count(Seen::is_write), 0, "{setting}");
    }
}

#[test]
fn under_ignore_changes_the_next_plan_keeps_the_change() {
    for (stage, _) in Stage::both_levels_and_modes() {
        let idp = stage.idp("gate").with_lifecycle("ignore_changes = [keys_endpoint, enabled]");
        stage.deploy(&[&idp]).ok();
        save_plan(&stage, &idp.with("name", stage.name("renamed")));
        stage.api.edit_successor(&stage.id(GATE), json!({"keysEndpoint": format!("idp-disabled:{NEW_KEYS}")}));
        stage.run(&["apply", "saved"]).fails(&["would undo it: `keys_endpoint`, `enabled`."]);

        stage.apply().ok();
        let idp = stage.api.arguments(&stage.id(GATE));
        assert_eq!(
            json!([idp["name"], idp["keys_endpoint"], idp["enabled"]]),
            json!([stage.name("renamed"), NEW_KEYS, false])
        );
    }
}

#[test]
fn an_edit_that_agrees_with_the_plan_is_no_conflict() {
    let stage = Stage::instance();
    stage.deploy(&[&stage.idp("gate")]).ok();
    save_plan(&stage, &stage.idp("gate").with("keys_endpoint", NEW_KEYS).with("is_auto_update", true));
    stage.api.edit_successor(&stage.id(GATE), json!({"keysEndpoint": NEW_KEYS}));
    stage.run(&["apply", "saved"]).ok();
    stage.assert_no_changes();
}

#[test]
fn a_plan_that_only_disables_is_applied_after_any_edit_and_undoes_none() {
    for (stage, _) in Stage::both_levels_and_modes() {
        stage.deploy(&[&stage.idp("gate").with("auto_register", true)]).ok();
        let id = stage.id(GATE);
        save_plan(&stage, &stage.idp("gate").with("auto_register", true).with("enabled", false));
        let edit = json!({"name": stage.name("x"), "keysEndpoint": NEW_KEYS, "audience": "app", "providerOptions": {}});
        stage.api.edit_successor(&id, edit);
        let mut expected = stage.api.arguments(&id);
        expected["enabled"] = false.into();

        let warning = ["Warning: The IdP has changed since the plan", "`name`, `keys_endpoint`"];
        stage.run(&["apply", "saved"]).ok().says(&warning);
        assert_eq!((stage.api.arguments(&id), stage.proxy.count(Seen::is_write)), (expected, 1));
        stage.run(&["apply", "-refresh-only", "-auto-approve"]).ok();
        stage.assert_state_matches_server();
    }
}

#[test]
fn a_plan_that_only_disables_is_applied_after_an_edit_to_a_url_that_leaves_no_room() {
    let stage = Stage::instance();
    stage.deploy(&[&stage.idp("gate")]).ok();
    save_plan(&stage, &stage.idp("gate").with("enabled", false));
    stage.api.edit_successor(&stage.id(GATE), json!({"keysEndpoint": format!("{NEW_KEYS:k<200}")}));
    stage.run(&["apply", "saved"]).ok();
    assert_eq!(stage.api.successor_idp(&stage.id(GATE)).unwrap()["config"]["jwt"]["keysEndpoint"], DISABLED_KEYS);
}
