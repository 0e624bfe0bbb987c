//! `moved` from the official provider.

use harness::{Block, CLI, Feature, GATE, Stage, official_provider, provider_binary, skip};
use serde_json::{Value, json};
use zitadel_simulator::{
    Op,
    proxy::{Fault, Seen},
    web::Reply,
};

const MOVE: &str = "moved {\n from = zitadel_org_idp_jwt.gate\n to = jwt_idp.gate\n}";
const OFFICIAL_STATES: [&str; 3] = ["org-id-set", "org-id-omitted", "org-id-omitted-refreshed"];

/// Makes the IdP that a state file of the official provider describes, and installs that file with this server's ids.
/// Returns the IdP's id, and the `jwt_idp` with the same arguments.
pub fn take_over_state(stage: &Stage, file: &str) -> (String, Block) {
    let text = std::fs::read_to_string(format!("tests/state/official/{file}.tfstate")).unwrap();
    let text = if CLI.is_tofu { text.replace("registry.terraform.io", "registry.opentofu.org") } else { text };
    let mut state: Value = serde_json::from_str(&text).unwrap();
    let stored = &mut state["resources"][0]["instances"][0]["attributes"];
    let same = json!({"styling_type": stored["styling_type"], "auto_register": stored["auto_register"]});
    let id = stage.api.add_deprecated(
        &stage.name("gate"),
        json!({"stylingType": same["styling_type"], "autoRegister": same["auto_register"]}),
    );
    (stored["id"], stored["name"]) = (json!(id), json!(stage.name("gate")));
    if !stored["org_id"].is_null() {
        stored["org_id"] = json!(stage.api.org);
    }
    stage.file("terraform.tfstate", state.to_string());
    // The CLI wants every provider in the state installed, but asks the source of a move only for its schema.
    stage.use_mirror(&official_provider().unwrap_or_else(provider_binary));
    (id, stage.open_idp("gate").with_all(&same))
}

fn ready_to_move(file: &str) -> (Stage, String, Block) {
    let stage = Stage::tenant();
    let (id, same) = take_over_state(&stage, file);
    stage.write(&[&same, &MOVE]);
    stage.run(&["init"]).ok();
    (stage, id, same)
}

#[test]
fn the_same_arguments_plan_no_change_and_apply_with_or_without_a_refresh() {
    if CLI.lacks(Feature::MoveAcrossTypes) {
        return;
    }
    for file in OFFICIAL_STATES {
        for refresh in ["-refresh=true", "-refresh=false"] {
            let (stage, id, _) = ready_to_move(file);
            // Only a refresh can fill in an organization that the state lacks; without one, the apply looks it up.
            let changed = u8::from(file == "org-id-omitted" && refresh == "-refresh=false");
            stage
                .run(&["apply", "-auto-approve", refresh])
                .ok()
                .says(&[&format!("0 added, {changed} changed, 0 destroyed")]);
            stage.assert_no_changes();
            stage.apply().ok();
            assert_eq!((stage.id(GATE), stage.proxy.count(Seen::is_write)), (id, 0));
            assert_eq!(stage.state(GATE)["resource_owner"], json!(stage.api.org));
            stage.assert_state_matches_server();
        }
    }
}

#[test]
fn without_their_lines_both_options_are_turned_off_with_or_without_a_refresh() {
    if CLI.lacks(Feature::MoveAcrossTypes) {
        return;
    }
    for refresh in ["-refresh=true", "-refresh=false"] {
        let (stage, id, same) = ready_to_move("org-id-set");
        stage.write(&[&same.with_all(&json!({"is_linking_allowed": null, "is_creation_allowed": null})), &MOVE]);
        let changes = ["is_linking_allowed = true -> false", "is_creation_allowed = true -> false", "1 changed"];
        stage.run(&["apply", "-auto-approve", refresh]).ok().says(&changes);
        assert_eq!(stage.api.arguments(&id)["is_creation_allowed"], false);
    }
}

#[test]
fn omitting_org_id_fails_with_the_value_to_write() {
    if CLI.lacks(Feature::MoveAcrossTypes) {
        return;
    }
    for file in OFFICIAL_STATES {
        let (stage, _, same) = ready_to_move(file);
        stage.write(&[&same.with("org_id", Value::Null), &MOVE]);
        for refresh in ["-refresh=true", "-refresh=false"] {
            stage.run(&["plan", refresh]).fails(&[&format!("org_id = {}", json!(stage.api.org))]);
        }
    }
}

#[test]
fn what_the_console_set_shows_in_the_plan_and_is_never_reset_unseen() {
    if CLI.lacks(Feature::MoveAcrossTypes) {
        return;
    }
    let (stage, id, same) = ready_to_move("org-id-set");
    stage.api.edit_successor(
        &id,
        json!({"audience": "app", "providerOptions": {"isAutoCreation": true, "isAutoUpdate": true}}),
    );
    let in_console = stage.api.arguments(&id);
    let plan = stage.plan().ok().says(&[
        "is_auto_update = true -> false",
        "is_linking_allowed = false",
        "is_creation_allowed = false",
    ]);
    assert_eq!(plan.text().contains("Warning: Clearing audience"), stage.has_audience());

    stage.write(&[&same.with("header_name", "x-new"), &MOVE]);
    stage.run(&["apply", "-auto-approve", "-refresh=false"]).fails(&["that this plan did not show"]);
    assert_eq!(stage.api.arguments(&id), in_console);
    stage.deploy(&[&same.with_all(&in_console), &MOVE]).ok().says(&["0 added, 0 changed, 0 destroyed"]);
}

#[test]
fn without_the_v2_api_only_the_callers_own_organization_can_be_found() {
    if CLI.lacks(Feature::MoveAcrossTypes) {
        return;
    }
    let (stage, id, _) = ready_to_move("org-id-omitted");
    stage.act_as("tenant_owner");
    stage.plan().ok().says(&["0 to add, 0 to change, 0 to destroy"]);
    stage.proxy.fail(99, |seen| seen.is(Op::Locate), Fault::Answer(Reply::html(404, "No such route")));
    stage.act_as("owner");
    stage.plan().fails(&["No such route"]);
    stage.act_as("tenant_owner");
    stage.apply().ok();
    assert_eq!(stage.id(GATE), id);
}

#[test]
fn an_outage_while_finding_the_organization_is_waited_out_once() {
    if CLI.lacks(Feature::MoveAcrossTypes) {
        return;
    }
    let (stage, _, _) = ready_to_move("org-id-omitted");
    stage.provider("retry_timeout = \"300ms\"");
    for fault in [Fault::Drop, Fault::Answer(Reply::html(503, "Down")), Fault::Answer(Reply::html(500, "Broken"))] {
        stage.proxy.fail(99, |_| true, fault);
        stage.plan().fails(&["/v2/idps/"]);
        assert_eq!(stage.proxy.count(|seen| !seen.is(Op::Locate)), 0);
    }
}

#[test]
fn another_source_type_is_refused() {
    if CLI.lacks(Feature::MoveAcrossTypes) {
        return;
    }
    let (stage, _, same) = ready_to_move("org-id-set");
    let other = |text: &str| text.replace("zitadel_org_idp_jwt", "zitadel_org_idp_oidc");
    stage.file("terraform.tfstate", other(&stage.read("terraform.tfstate")));
    stage.write(&[&same, &other(MOVE)]);
    stage.plan().fails(&["Cannot move a zitadel_org_idp_oidc to jwt_idp", "`zitadel_org_idp_jwt`"]);
}

#[test]
fn an_idp_moves_from_the_official_providers_own_binary() {
    let Some(official) = official_provider() else { return skip("OFFICIAL_PROVIDER, the official provider's binary") };
    if CLI.lacks(Feature::MoveAcrossTypes) {
        return;
    }
    let stage = Stage::tenant();
    stage.use_mirror(&official);
    stage.file(
        "versions.tf",
        harness::REQUIRED_PROVIDERS.replace("jwt = ", "zitadel = { source = \"zitadel/zitadel\" }\njwt = "),
    );
    stage.point_official_at(stage.world.port(), &stage.world.tokens["tenant_owner"]);
    let same = json!({"styling_type": "STYLING_TYPE_GOOGLE", "auto_register": true});
    for org_id in [json!(stage.api.org), Value::Null] {
        let theirs = stage.with_gate(Block::new("resource \"zitadel_org_idp_jwt\" \"gate\""), "gate");
        stage.write(&[&theirs.with_all(&same).with("org_id", org_id)]);
        stage.run(&["init"]).ok();
        stage.apply().ok();
        let id = stage.id("zitadel_org_idp_jwt.gate");
        stage.deploy(&[&stage.open_idp("gate").with_all(&same), &MOVE]).ok().says(&["0 added, 0 changed, 0 destroyed"]);
        assert_eq!(stage.id(GATE), id);
        stage.destroy().ok();
    }
}
