//! Without `deletion_protection`, an IdP is protected while any account is linked to it.

use harness::{CLI, Feature, GATE, Stage, link};
use serde_json::json;
use zitadel_simulator::{
    Op,
    proxy::{Fault, Seen},
    web::Reply,
};

const REFUSAL: &str = "deletion_protection forbids";

fn with_idp() -> Stage {
    let stage = Stage::instance().in_new_org();
    stage.deploy(&[&stage.idp("gate")]).ok();
    stage
}

/// Links a new account as a first login does, so that the state knows nothing of it.
fn link_an_account(stage: &Stage) -> String {
    let user = stage.new_user();
    stage.api.link_user(&user, &stage.id(GATE), "ada");
    stage.proxy.heal();
    user
}

#[test]
fn a_linked_idp_outlasts_a_destroy_a_rename_and_a_replacement_until_the_argument_is_false() {
    for (stage, _) in Stage::both_levels_and_modes() {
        stage.deploy(&[&stage.idp("gate")]).ok();
        let (id, user) = (stage.id(GATE), link_an_account(&stage));
        let refusal = [REFUSAL, &format!("The account \"{}-0\" (id {user}) is linked to it.", stage.prefix)];
        stage.destroy().fails(&refusal);
        stage.run(&["apply", "-auto-approve", &format!("-replace={GATE}")]).fails(&refusal);
        let renamed = stage.deploy(&[&stage.idp("renamed").with("name", stage.name("gate"))]).fails(&refusal);
        assert_eq!(renamed.text().contains("add a `moved` block"), CLI.has(Feature::DestroyPlans));
        assert_eq!((stage.proxy.count(Seen::is_write), stage.server_ids()), (0, vec![id]));

        stage.deploy(&[&stage.idp("gate").with("deletion_protection", false)]).ok();
        stage.destroy().ok().says(&["1 destroyed"]).without_warnings();
    }
}

#[test]
fn an_unused_idp_goes_with_one_command_and_no_warning_although_another_idp_has_links() {
    let stage = with_idp();
    let other = stage.api.add_deprecated(&stage.name("other"), json!({}));
    stage.api.link_user(&stage.new_user(), &other, "ada");
    stage.run(&["apply", "-auto-approve", &format!("-replace={GATE}")]).ok().without_warnings();
    stage.destroy().ok().says(&["1 destroyed"]).without_warnings().lacks(&["moved", "removed"]);
    assert_eq!(stage.server_ids(), [other]);
}

#[test]
fn a_first_login_after_the_plan_stops_the_apply_and_the_advice_restores_the_button() {
    let stage = Stage::instance().in_new_org();
    stage.deploy(&[&stage.idp("gate"), &link("gate", GATE, &stage.api).with("copy_instance_policy", true)]).ok();
    stage.run(&["plan", "-destroy", "-out=saved"]).ok();
    let (id, user) = (stage.id(GATE), link_an_account(&stage));
    stage.run(&["apply", "saved"]).fails(&[REFUSAL, &user, "apply the configuration as it was"]);
    stage.apply().ok().says(&["1 added, 0 changed, 0 destroyed"]);
    assert!(stage.api.is_linked(&id) && stage.api.subjects_of(&user) == ["ada"]);
}

#[test]
fn a_taint_does_not_get_past_it_and_a_deleted_idp_is_still_repaired() {
    let stage = with_idp();
    link_an_account(&stage);
    stage.run(&["taint", GATE]).ok();
    stage.apply().fails(&[REFUSAL, "`terraform untaint`"]);
    stage.run(&["untaint", GATE]).ok();
    // A deletion through the successor leaves the account's link listed.
    stage.api.delete(&format!("/idps/templates/{}", stage.id(GATE)));
    stage.apply().ok().says(&["1 added, 0 changed, 1 destroyed"]);
}

#[test]
fn a_failed_search_refuses_the_destroy_but_not_the_repair_of_a_failed_create() {
    let stage = Stage::instance().in_new_org();
    stage.new_user();
    let blocked = || Fault::Answer(Reply::html(403, "Blocked"));
    stage.proxy.fail(1, |seen| seen.is(Op::SuccessorUpdate), blocked());
    stage.deploy(&[&stage.idp("gate")]).fails(&["Blocked"]);
    for search in [Op::UserSearch, Op::UserLinkSearch] {
        stage.proxy.fail(99, move |seen| seen.is(search), blocked());
        stage.apply().ok();
        stage.destroy().fails(&["Blocked"]);
    }
    assert_eq!(stage.server_ids(), [stage.id(GATE)]);
}

#[test]
fn an_idp_counts_as_linked_for_a_credential_that_may_not_read_the_accounts() {
    let Some(stage) = Stage::real().map(Stage::in_new_org) else { return };
    stage.act_with_role("ORG_SETTINGS_MANAGER");
    stage.deploy(&[&stage.idp("gate")]).ok();
    stage.destroy().fails(&[REFUSAL, "may not read all accounts", "ORG_OWNER_VIEWER"]);
    stage.act_with_roles(&["ORG_SETTINGS_MANAGER", "ORG_OWNER_VIEWER"]);
    stage.destroy().ok();
}

#[test]
fn an_idp_counts_as_linked_among_more_than_500_accounts_and_a_search_ends_at_the_first_link() {
    let Some(stage) = Stage::simulated().map(Stage::in_new_org) else { return };
    stage.simulator().behave(|behaviour| behaviour.write_time = std::time::Duration::ZERO);
    stage.deploy(&[&stage.idp("gate")]).ok();
    let users: Vec<_> = (0..501).map(|_| stage.new_user()).collect();
    stage.destroy().fails(&[REFUSAL, "There are 501 accounts", "at most 500"]);
    assert_eq!(stage.proxy.count(|seen| seen.is(Op::UserLinkSearch)), 0);

    stage.api.delete(&format!("/v2/users/{}", users[0]));
    for user in users[1..].iter().step_by(20) {
        stage.api.link_user(user, &stage.id(GATE), user);
    }
    stage.destroy().fails(&[REFUSAL, "is linked to it"]);
    assert!(stage.proxy.count(|seen| seen.is(Op::UserLinkSearch)) <= 30);
}
