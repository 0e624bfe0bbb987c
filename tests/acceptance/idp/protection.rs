//! `deletion_protection`, and the ways to let go of an IdP without destroying it.

use harness::{Block, CLI, Feature, GATE, Stage};
use serde_json::json;
use zitadel_simulator::{
    Op,
    proxy::{Fault, Seen},
    web::Reply,
};

mod by_default;

fn protected(stage: &Stage) -> Block {
    stage.idp("gate").with("deletion_protection", true)
}

fn with_protected_idp() -> (Stage, String) {
    let stage = Stage::tenant();
    stage.deploy(&[&protected(&stage)]).ok();
    stage.proxy.heal();
    let id = stage.id(GATE);
    (stage, id)
}

#[test]
fn a_destroy_and_a_deleted_block_fail_before_any_write() {
    let (stage, id) = with_protected_idp();
    stage.assert_no_changes().without_warnings();
    stage.destroy().fails(&["deletion_protection", "`deletion_protection = false`"]);
    stage.deploy(&[]).fails(&["deletion_protection"]);
    if CLI.has(Feature::DestroyPlans) {
        stage.plan().fails(&["deletion_protection forbids destroying this IdP", "`moved`", "state rm"]);
        stage.run(&["plan", "-refresh=false"]).fails(&["deletion_protection forbids destroying this IdP"]);
    }
    assert_eq!((stage.proxy.count(Seen::is_write), stage.id(GATE)), (0, id));
}

#[test]
fn a_replacement_fails_at_plan_time_also_together_with_turning_it_off() {
    let (stage, _) = with_protected_idp();
    let refusal = ["deletion_protection forbids replacing this IdP"];
    for block in [protected(&stage), stage.idp("gate")] {
        stage.write(&[&block]);
        stage.run(&["plan", &format!("-replace={GATE}")]).fails(&refusal);
        stage.run(&["plan", &format!("-replace={GATE}"), "-refresh=false"]).fails(&refusal);
        stage.write(&[&block.with("org_id", &*stage.world.orgs["home"])]);
        stage.plan().fails(&refusal);
    }
}

#[test]
fn a_replacement_that_would_only_forget_is_refused_too_and_state_rm_leads_out() {
    let (stage, old) = with_protected_idp();
    // OpenTofu got `destroy = false` in 1.12, together with identities. With other CLIs, this tests only the advice.
    let has_destroy_argument = CLI.is_tofu && CLI.has(Feature::Identity);
    let lifecycle = if has_destroy_argument { "destroy = false" } else { "" };
    stage.write(&[&protected(&stage).with("name", stage.name("new")).with_lifecycle(lifecycle)]);
    stage.run(&["plan", &format!("-replace={GATE}")]).fails(&["`destroy = false`", "`tofu state rm`"]);
    stage.run(&["state", "rm", GATE]).ok();
    stage.apply().ok().says(&["1 added, 0 changed, 0 destroyed"]);
    let ids = stage.server_ids();
    assert!(ids.len() == 2 && ids.contains(&old), "{ids:?}");
}

#[test]
fn a_taint_is_refused_in_the_apply_and_untaint_leads_out() {
    let (stage, id) = with_protected_idp();
    stage.run(&["taint", GATE]).ok();
    stage.apply().fails(&["Cannot delete JWT IdP", "`terraform untaint`"]);
    assert_eq!(stage.proxy.count(Seen::is_write), 0);
    stage.run(&["untaint", GATE]).ok();
    stage.assert_no_changes();
    assert_eq!(stage.id(GATE), id);
}

#[test]
fn a_taint_with_create_before_destroy_keeps_the_idp_and_the_advice_leads_out() {
    let (stage, id) = with_protected_idp();
    stage.run(&["taint", GATE]).ok();
    let renamed = protected(&stage).with("name", stage.name("new")).with_lifecycle("create_before_destroy = true");
    stage.deploy(&[&renamed]).fails(&["has already made its replacement", "`terraform state rm`"]);
    stage.run(&["state", "rm", GATE]).ok();
    stage.run(&["import", GATE, &stage.api.import_id(&id)]).ok();
    stage.deploy(&[&protected(&stage)]).ok();
    assert_eq!(stage.id(GATE), id);
}

#[test]
fn turning_it_off_or_on_writes_nothing_and_changes_nothing_else() {
    let (stage, _) = with_protected_idp();
    for block in [stage.idp("gate"), protected(&stage), stage.idp("gate").with("deletion_protection", false)] {
        stage.write(&[&block]);
        assert_eq!(stage.planned(GATE)["after_unknown"], json!({}));
        stage.apply().ok().says(&["0 added, 1 changed"]).without_warnings();
    }
    assert_eq!(stage.proxy.count(|seen| !seen.is(Op::SuccessorGet)), 0, "only refreshes");
    stage.run(&["apply", "-auto-approve", &format!("-replace={GATE}")]).ok();
    stage.destroy().ok().says(&["1 destroyed"]);
}

#[test]
fn it_lasts_through_an_update_even_one_that_fails() {
    let (stage, _) = with_protected_idp();
    stage.deploy(&[&protected(&stage).with("auto_register", true)]).ok();
    stage.proxy.fail(9, Seen::is_write, Fault::Answer(Reply::html(403, "Blocked")));
    stage.deploy(&[&stage.idp("gate")]).fails(&["Blocked"]);
    assert_eq!(stage.state(GATE)["deletion_protection"], true);
}

#[test]
fn it_never_blocks_the_repair_of_an_idp_that_is_half_made_or_deleted() {
    let stage = Stage::tenant();
    stage.proxy.fail(1, |seen| seen.is(Op::SuccessorUpdate), Fault::Answer(Reply::html(403, "Blocked")));
    stage.deploy(&[&protected(&stage).with("is_auto_update", true)]).fails(&["Blocked"]);
    stage.apply().ok().says(&["1 added, 0 changed, 1 destroyed"]);

    for (path, destroyed) in [("/idps/templates", 1), ("/idps", 0)] {
        assert_eq!(stage.state(GATE)["deletion_protection"], true);
        stage.api.delete(&format!("{path}/{}", stage.id(GATE)));
        stage.apply().ok().says(&[&format!("1 added, 0 changed, {destroyed} destroyed")]);
    }
    stage.api.delete(&format!("/idps/templates/{}", stage.id(GATE)));
    stage.run(&["destroy", "-auto-approve", "-refresh=false"]).ok();
    assert!(stage.api.ids_in("/idps", &stage.prefix).is_empty());
}

#[test]
fn the_removed_block_that_is_offered_keeps_the_idp() {
    if CLI.lacks(Feature::RemovedBlocks) {
        return;
    }
    let (stage, id) = with_protected_idp();
    stage.write(&[]);
    let removed = stage.plan().exits(1).offered_block("removed");
    stage.deploy(&[&removed.replace("jwt_idp.this", GATE)]).ok().says(&["0 destroyed"]);
    assert_eq!((stage.instances().len(), stage.server_ids()), (0, vec![id]));
}

#[test]
fn a_renamed_key_is_fixed_with_moved_and_a_dropped_one_with_state_rm() {
    if CLI.lacks(Feature::DestroyPlans) {
        return;
    }
    let stage = Stage::instance();
    let with_keys = |keys: &str| protected(&stage).with_expression("for_each", &format!("toset([{keys}])"));
    stage.deploy(&[&with_keys("\"old\"")]).ok();
    let ids = stage.server_ids();
    stage.deploy(&[&with_keys("\"new\"")]).fails(&["add a `moved` block"]);
    let moved = "moved {\n from = jwt_idp.gate[\"old\"]\n to = jwt_idp.gate[\"new\"]\n}";
    stage.deploy(&[&with_keys("\"new\""), &moved]).ok().says(&["0 added, 0 changed, 0 destroyed"]);

    stage.deploy(&[&with_keys("")]).fails(&["`terraform state rm`"]);
    stage.run(&["state", "rm", "jwt_idp.gate[\"new\"]"]).ok();
    stage.assert_no_changes();
    assert_eq!(stage.server_ids(), ids);
}
