//! Tests that follow the advice in errors, where no other test does so.

use std::process::Command;

use base64::{Engine, engine::general_purpose::STANDARD};
use harness::{Block, CLI, Feature, GATE, Run, Stage, link, literal, skip, unknown};
use serde_json::{Value, json};
use zitadel_simulator::{
    Loss, Op,
    proxy::{Fault, Seen},
};

use crate::idp::official::take_over_state;

#[test]
fn create_before_destroy_under_one_name_is_named_and_both_ways_lead_out() {
    let stage = Stage::instance();
    let replace = ["apply", "-auto-approve", "-replace=jwt_idp.gate"];
    // The IdP inherits the setting from its link.
    let eager_link = link("gate", GATE, &stage.api).with_lifecycle("create_before_destroy = true");
    stage.deploy(&[&stage.idp("gate"), &eager_link]).ok();
    stage.run(&replace).fails(&["If this plan replaces that very IdP", "`create_before_destroy`"]);
    stage.write(&[&stage.idp("gate").with("name", stage.name("new")), &eager_link]);
    stage.run(&replace).ok();
    stage.write(&[&stage.idp("gate").with("name", stage.name("new")), &link("gate", GATE, &stage.api)]);
    stage.run(&replace).ok();
    stage.assert_state_matches_server();
    assert!(stage.api.is_linked(&stage.id(GATE)));
}

#[test]
fn the_offered_import_block_takes_an_idp_over() {
    if CLI.lacks(Feature::ImportAndCheckBlocks) {
        return;
    }
    let stage = Stage::tenant();
    let id = stage.api.add_deprecated(&stage.name("gate"), json!({}));
    let import = stage.deploy(&[&stage.idp("gate")]).exits(1).offered_block("import");
    stage.deploy(&[&stage.idp("gate"), &import.replace("jwt_idp.this", GATE)]).ok().says(&["1 imported, 0 added"]);
    assert_eq!(stage.id(GATE), id);
}

#[test]
fn a_type_that_cannot_be_moved_is_let_go_and_imported() {
    if CLI.lacks(Feature::MoveAcrossTypes) {
        return;
    }
    if harness::official_provider().is_none() {
        return skip("OFFICIAL_PROVIDER, the official provider's binary");
    }
    let stage = Stage::tenant();
    let (id, same) = take_over_state(&stage, "org-id-set");
    let both = "zitadel = { source = \"zitadel/zitadel\" }\njwt = ";
    stage.file("versions.tf", harness::REQUIRED_PROVIDERS.replace("jwt = ", both));
    stage.point_official_at(stage.world.port(), &stage.world.tokens["owner"]);
    stage.file("terraform.tfstate", stage.read("terraform.tfstate").replace("_org_idp_jwt", "_org_idp_oidc"));
    stage.write(&[&same, &"moved {\n from = zitadel_org_idp_oidc.gate\n to = jwt_idp.gate\n}"]);
    stage.run(&["init"]).ok();
    let removed = stage.plan().exits(1).offered_block("removed").replace(".this", ".gate");
    stage.write(&[&same, &removed, &format!("import {{\nto = {GATE}\nid = \"{}\"\n}}", stage.api.import_id(&id))]);
    stage
        .run(&["apply", "-auto-approve", "-refresh=false"])
        .ok()
        .says(&["1 imported, 0 added, 0 changed, 0 destroyed"]);
    assert_eq!(stage.server_ids(), [id]);
}

#[test]
fn a_name_that_a_lost_add_keeps_works_without_the_deprecated_api() {
    let Some(stage) = Stage::simulated() else { return };
    stage.simulator().behave(|behaviour| behaviour.losses.push_back(Loss::ALL));
    stage.api.add_deprecated(&stage.name("gate"), json!({}));
    stage
        .deploy(&[&stage.idp("gate")])
        .fails(&["ZITADEL has lost an IdP while creating it", "`use_deprecated_api = false`"]);
    stage.provider("use_deprecated_api = false");
    stage.apply().ok();
}

#[test]
fn a_data_source_waits_for_an_unknown_provider_with_depends_on_or_a_target() {
    if CLI.lacks(Feature::ImportAndCheckBlocks) {
        return;
    }
    let stage = Stage::instance();
    let server = Block::new("resource \"terraform_data\" \"server\"").with("input", stage.proxy.server.url());
    let all = Block::new("data \"jwt_idps\" \"all\"");
    stage.provider("url = terraform_data.server.output");
    stage.deploy(&[&server, &all]).fails(&["with -target", "`depends_on`"]);
    stage.deploy(&[&server, &all.with_expression("depends_on", "[terraform_data.server]")]).ok();

    stage.forget_state();
    stage.write(&[&server, &all]);
    stage.run(&["apply", "-auto-approve", "-target=terraform_data.server"]).ok();
    stage.apply().ok();
}

#[test]
fn a_value_from_a_newer_server_is_overwritten_once_it_is_out_of_ignore_changes() {
    let stage = Stage::instance();
    stage.deploy(&[&stage.idp("gate")]).ok();
    let newer = Fault::rewrite_json(|body| body["idp"]["config"]["options"]["autoLinking"] = "NEW".into());
    let mut is_written = false;
    stage.proxy.set(move |seen| {
        is_written |= seen.is_write();
        if seen.is(Op::SuccessorGet) && !is_written { newer.clone() } else { Fault::None }
    });
    let changed = stage.idp("gate").with("is_auto_update", true);
    stage.deploy(&[&changed.with_lifecycle("ignore_changes = [auto_linking]")]).fails(&["`ignore_changes`"]);
    assert_eq!(stage.proxy.count(Seen::is_write), 0);
    stage.deploy(&[&changed.with("auto_linking", "AUTO_LINKING_OPTION_UNSPECIFIED")]).ok();
}

#[test]
fn damaged_state_is_removed_and_imported_again() {
    let stage = Stage::instance();
    stage.deploy(&[&stage.idp("gate")]).ok();
    let id = stage.id(GATE);
    stage.set_stored_attribute("auto_register", json!([[]]));
    stage.plan().fails(&["It is damaged", "remove it from the state and import it again"]);
    stage.run(&["state", "rm", GATE]).ok();
    stage.run(&["import", GATE, &id]).ok();
    stage.assert_no_changes();
}

#[test]
fn a_deleted_organization_and_a_wrong_one_are_fixed_by_org_id() {
    let stage = Stage::instance().in_new_org();
    let in_org = |org: Value| {
        [
            stage.idp("gate").with("org_id", org.clone()),
            link("gate", GATE, &stage.api).with("org_id", org).with("copy_instance_policy", true),
        ]
    };
    let [idp, in_policy] = in_org(json!(stage.api.org));
    stage.deploy(&[&idp, &in_policy]).ok();
    stage.api.delete("/orgs/me");
    stage.apply().fails(&["Set `org_id` to an organization that exists"]);
    let org = stage.new_org();
    let [idp, in_policy] = in_org(json!(org.org));
    stage.deploy(&[&idp, &in_policy.with("org_id", Value::Null)]).fails(&[&format!("set org_id = {}", json!(org.org))]);
    stage.deploy(&[&idp, &in_policy]).ok();
}

#[test]
fn an_organization_that_turns_out_different_is_planned_again() {
    if CLI.lacks(Feature::ImportAndCheckBlocks) {
        return;
    }
    let stage = Stage::tenant();
    stage.deploy(&[&stage.idp("gate")]).ok();
    let org = Block::new("resource \"terraform_data\" \"org\"").with("input", &*stage.world.orgs["home"]);
    let moving = stage.idp("gate").with_expression("org_id", "terraform_data.org.output");
    stage.deploy(&[&org, &moving]).fails(&["inconsistent final plan", "Then plan again"]);
    stage.apply().ok().says(&["1 added, 0 changed, 1 destroyed"]);
}

#[test]
fn padding_and_base64_are_undone_by_the_functions_that_the_errors_name() {
    let stage = Stage::instance();
    let key = literal(STANDARD.encode(format!(
        "{{\"type\":\"serviceaccount\",{}",
        &stage.world.key.to_string()[1..].replace("\"type\":", "\"_\":")
    )));
    stage.provider(&format!("jwt_profile_json = {key}"));
    stage.deploy(&[&stage.idp("gate")]).fails(&["base64decode()"]);
    stage.provider(&format!("jwt_profile_json = base64decode({key})"));
    let padded = unknown("padded\n");
    stage.deploy(&[&stage.idp("gate").with_expression("issuer", &padded)]).fails(&["trimspace()"]);
    stage.deploy(&[&stage.idp("gate").with_expression("issuer", &format!("trimspace({padded})"))]).ok();
}

#[test]
fn an_encrypted_key_is_decrypted_by_the_command_in_the_error() {
    if Command::new("openssl").arg("version").output().is_err() {
        return skip("openssl");
    }
    let stage = Stage::instance();
    let Some(system) = &stage.world.system_api else { return skip("`system_api` in the world file") };
    let shell = |script: &str| Run::of(stage.command("sh").args(["-ec", script])).ok();
    stage.file("plain.pem", &system.key);
    shell("openssl pkey -in plain.pem -out KEY -aes256 -passout pass:secret");
    let with_key = |file: &str| {
        let arguments = Block::new("system_api").with("user", &*system.user).with("audience", &*stage.world.url);
        stage.provider(&arguments.with("key_file", file).to_string());
    };
    with_key("KEY");
    stage.deploy(&[&stage.idp("gate")]).fails(&["`openssl pkey -in KEY -out NEW`"]);
    shell("openssl pkey -in KEY -out NEW -passin pass:secret");
    with_key("NEW");
    stage.apply().ok();
}
