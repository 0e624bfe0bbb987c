//! Removals that ZITADEL acknowledges, and that the table which logins read misses.

use harness::{GATE, Stage, link, user_link};
use serde_json::json;
use zitadel_simulator::{
    Op,
    proxy::{Fault, Seen},
    web::Reply,
};

fn missing_removals(count: usize) -> Option<Stage> {
    let stage = Stage::simulated()?;
    stage.simulator().behave(|behaviour| behaviour.missed_removals = count);
    Some(stage)
}

#[test]
fn a_missed_removal_is_repaired_for_both_kinds_and_in_the_stored_spelling() {
    let Some(stage) = missing_removals(0) else { return };
    let (user, other) = (stage.new_user(), stage.new_user());
    stage.deploy(&[&stage.idp("gate")]).ok();
    stage.api.link_user(&other, &stage.id(GATE), "Bob");
    let on_page = link("gate", GATE, &stage.api);
    stage
        .deploy(&[&stage.idp("gate"), &on_page, &user_link("ada", &user, "ada"), &user_link("bob", &other, "bob")])
        .ok();
    // Three links need four missed removals, because ZITADEL first refuses the removal of `bob` for its spelling.
    stage.simulator().behave(|behaviour| behaviour.missed_removals = 4);
    stage.proxy.heal();
    stage.deploy(&[&stage.idp("gate")]).ok().says(&["3 destroyed"]);
    assert_eq!(stage.proxy.count(|seen| seen.is(Op::UserLinkAdd) || seen.is(Op::Link)), 3);
    assert!(stage.api.subjects_of(&user).is_empty() && stage.api.subjects_of(&other).is_empty());
    assert!(!stage.api.is_linked(&stage.id(GATE)));
}

#[test]
fn the_repair_writes_as_often_as_zitadel_needs_to_get_past_the_row() {
    let Some(stage) = missing_removals(3) else { return };
    stage.deploy(&[&stage.idp("gate"), &link("gate", GATE, &stage.api)]).ok();
    stage.proxy.heal();
    stage.deploy(&[&stage.idp("gate")]).ok();
    assert_eq!(stage.proxy.count(|seen| seen.is(Op::Link)), 3);
    assert!(!stage.api.is_linked(&stage.id(GATE)));
}

#[test]
fn a_link_that_stays_after_the_repair_stays_in_the_state() {
    let Some(stage) = missing_removals(8) else { return };
    let user = stage.new_user();
    stage.deploy(&[&stage.idp("gate"), &link("gate", GATE, &stage.api), &user_link("it", &user, "ada")]).ok();
    stage.deploy(&[&stage.idp("gate")]).fails(&["the table that logins read still has the link", "is live."]);
    assert_eq!(stage.instances().len(), 3);
    stage.apply().ok().says(&["2 destroyed"]);
    assert!(stage.api.subjects_of(&user).is_empty() && !stage.api.is_linked(&stage.id(GATE)));
}

#[test]
fn a_repair_that_is_refused_for_its_idp_succeeds_only_if_that_idp_is_gone() {
    let Some(stage) = missing_removals(1) else { return };
    let (idp, user) = (stage.api.add_deprecated(&stage.name("gate"), json!({})), stage.new_user());
    stage.deploy(&[&user_link("it", &user, "ada").with("idp_id", &*idp)]).ok();
    let database_error = Reply::json(400, &json!({"code": 9, "message": "no", "details": [{"id": "COMMAND-39nf2"}]}));
    stage.proxy.fail(9, |seen| seen.is(Op::UserLinkAdd), Fault::Answer(database_error));
    stage.deploy(&[]).fails(&["the table that logins read still has the link", "when its database fails"]);
    stage.proxy.heal();
    stage.api.delete(&format!("/idps/templates/{idp}"));
    stage.apply().ok().says(&["1 destroyed"]);
}

#[test]
fn a_subject_goes_to_its_new_account_only_once_the_old_row_is_gone() {
    for label in ["it", "renamed"] {
        let Some(stage) = missing_removals(1) else { return };
        let (user, heir) = (stage.new_user(), stage.new_user());
        stage.deploy(&[&stage.idp("gate"), &user_link("it", &user, "ada")]).ok();
        stage.deploy(&[&stage.idp("gate"), &user_link(label, &heir, "ada")]).ok();
        assert_eq!((stage.api.subjects_of(&user), stage.api.subjects_of(&heir)), (vec![], vec!["ada".into()]));
    }
}

#[test]
fn a_row_whose_subject_another_account_has_says_how_to_clear_it() {
    let Some(stage) = missing_removals(1) else { return };
    let (user, holder) = (stage.new_user(), stage.new_user());
    stage.deploy(&[&stage.idp("gate"), &user_link("it", &user, "ada")]).ok();
    let idp = stage.id(GATE);
    crate::links::idp_user_link::unlink_by_hand(&stage, &user, &idp, "ada");
    stage.api.link_user(&holder, &idp, "ada");
    stage.deploy(&[&stage.idp("gate")]).fails(&["another account now has the subject", "Remove that account's link"]);
    assert_eq!(stage.api.subjects_of(&holder), ["ada"]);
    crate::links::idp_user_link::unlink_by_hand(&stage, &holder, &idp, "ada");
    stage.apply().ok().says(&["1 destroyed"]);
    assert!(stage.api.subjects_of(&user).is_empty());
}

#[test]
fn a_read_back_does_not_hold_up_the_next_removal() {
    let Some(stage) = Stage::simulated() else { return };
    let user = stage.new_user();
    let links = user_link("many", &user, "").with("count", 5).with_expression("subject", "\"s${count.index}\"");
    stage.deploy(&[&stage.idp("gate"), &links]).ok();
    stage.simulator().behave(|behaviour| behaviour.link_lag = std::time::Duration::from_secs(3600));
    stage.write(&[&stage.idp("gate")]);
    stage.proxy.heal();
    let apply = stage.start(&["apply", "-auto-approve"]);
    harness::eventually("all five are removed, while none is confirmed", || stage.proxy.count(Seen::is_write) >= 5);
    assert!(!apply.stdout_so_far().contains("Destruction complete"));
    stage.simulator().behave(|behaviour| behaviour.link_lag = std::time::Duration::ZERO);
    apply.finish().ok();
    assert_eq!(stage.proxy.count(Seen::is_write), 5);
}
