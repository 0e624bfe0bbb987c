//! What a failed change of a link says, and what the state remembers of it.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

use harness::{Block, GATE, Stage, eventually, link, user_link};
use serde_json::json;
use zitadel_simulator::{
    Op,
    proxy::{Fault, Seen},
    web::Reply,
};

use crate::links::link_change::is_removal_from;

const LINK: &str = "jwt_idp_user_link.it";

fn refuse(stage: &Stage, op: Op) {
    stage.proxy.fail(99, move |seen| seen.is(op), Fault::Answer(Reply::html(403, "Blocked")));
}

/// Leaves `ada` linked to the first account and `bob` to the second, with only the first in the attributes.
fn fail_to_remove_the_old_link(stage: &Stage) -> ([String; 2], Block) {
    let (user, heir) = (stage.new_user(), stage.new_user());
    let old = user_link("it", &user, "ada");
    stage.deploy(&[&stage.idp("gate"), &old]).ok();
    refuse(stage, Op::UserLinkRemove);
    let is_live = |user: &str, subject: &str| {
        format!("user {user} to the subject {subject:?} of IdP {} is live.", stage.id(GATE))
    };
    stage
        .deploy(&[&stage.idp("gate"), &user_link("it", &heir, "bob")])
        .fails(&[&format!("Cannot delete the link of user {user}"), &is_live(&user, "ada"), &is_live(&heir, "bob")])
        .lacks(&["Cannot create"]);
    stage.proxy.heal();
    ([user, heir], old)
}

#[test]
fn the_old_configuration_plans_an_update_and_says_why() {
    let stage = Stage::instance();
    let ([user, heir], old) = fail_to_remove_the_old_link(&stage);
    stage.write(&[&stage.idp("gate"), &old]);
    stage.run(&["apply", "-refresh-only", "-auto-approve"]).ok();
    let warning = ["Warning: The last change of this link is unfinished", &format!("the link of user {heir}")];
    stage.run(&["plan", "-detailed-exitcode", "-out=plan.bin"]).exits(2).says(&warning).says(&["1 to change"]);
    stage.run(&["apply", "plan.bin"]).ok();
    assert_eq!((stage.api.subjects_of(&user), stage.api.subjects_of(&heir)), (vec!["ada".into()], vec![]));
    stage.assert_no_changes().without_warnings();
}

#[test]
fn a_replacement_a_third_configuration_and_a_destroy_remove_both_links() {
    for command in [&["apply", "-replace", LINK][..], &["apply"], &["destroy"], &["destroy", "-refresh=false"]] {
        let stage = Stage::instance();
        let ([user, heir], old) = fail_to_remove_the_old_link(&stage);
        let subject = if command == ["apply"] { "third" } else { "ada" };
        // A destroy of the IdP would take its links along.
        stage.run(&["state", "rm", GATE]).ok();
        stage.write(&[&old.with("idp_id", stage.state(LINK)["idp_id"].take()).with("subject", subject)]);
        stage.run(&[command, &["-auto-approve"]].concat()).ok();
        let expected = if command[0] == "apply" { vec![subject.to_owned()] } else { vec![] };
        assert_eq!((stage.api.subjects_of(&user), stage.api.subjects_of(&heir)), (expected, vec![]));
    }
}

#[test]
fn a_destroy_whose_outcome_is_unknown_is_remembered() {
    let stage = Stage::instance();
    let user = stage.new_user();
    let wanted = user_link("it", &user, "ada");
    stage.deploy(&[&stage.idp("gate"), &wanted]).ok();
    stage.provider("retry_timeout = \"0s\"");
    stage.proxy.fail(1, |seen| seen.is(Op::UserLinkRemove), Fault::DropAfter);
    stage.deploy(&[&stage.idp("gate")]).fails(&["may or may not be live", "The state remembers this"]);
    stage.provider("");
    stage.write(&[&stage.idp("gate"), &wanted]);
    stage.plan().ok().says(&["The last change of this link is unfinished"]);
    stage.run(&["apply", "-auto-approve", "-refresh=false"]).ok().says(&["1 changed"]);
    assert_eq!(stage.api.subjects_of(&user), ["ada"]);
}

#[test]
fn a_further_move_to_a_strangers_subject_touches_neither_link() {
    let stage = Stage::instance();
    let ([user, heir], _) = fail_to_remove_the_old_link(&stage);
    stage.api.link_user(&stage.new_user(), &stage.id(GATE), "taken");
    let moved = user_link("it", &stage.new_user(), "taken");
    stage.deploy(&[&stage.idp("gate"), &moved]).fails(&["Another account is linked"]);
    assert_eq!(stage.proxy.count(|seen| is_removal_from(seen, &user) || is_removal_from(seen, &heir)), 0);
    assert_eq!((stage.api.subjects_of(&user), stage.api.subjects_of(&heir)), (vec!["ada".into()], vec!["bob".into()]));
}

#[test]
fn an_unsettled_link_that_made_way_in_vain_is_put_back() {
    let stage = Stage::instance();
    let ([user, heir], _) = fail_to_remove_the_old_link(&stage);
    let third = stage.new_user();
    let (path_of_third, mut is_removed) = (format!("/{third}/"), false);
    stage.proxy.set(move |seen| {
        is_removed |= seen.is(Op::UserLinkRemove);
        let is_refused = is_removed && seen.is(Op::UserLinkAdd) && seen.path.contains(&path_of_third);
        if is_refused { Fault::Answer(Reply::html(403, "Blocked")) } else { Fault::None }
    });
    stage.deploy(&[&stage.idp("gate"), &user_link("it", &third, "bob")]).fails(&["HTTP 403"]);
    assert_eq!(stage.proxy.count(|seen| seen.is(Op::UserLinkRemove)), 1);
    assert_eq!((stage.api.subjects_of(&user), stage.api.subjects_of(&heir)), (vec!["ada".into()], vec!["bob".into()]));
}

#[test]
fn a_subject_that_someone_else_takes_meanwhile_is_not_reported_as_put_back() {
    let stage = Stage::instance();
    let (user, heir, stranger) = (stage.new_user(), stage.new_user(), stage.new_user());
    stage.deploy(&[&stage.idp("gate"), &user_link("it", &user, "ada")]).ok();
    let idp = stage.id(GATE);
    let is_released = Arc::new(AtomicBool::new(false));
    stage.proxy.fail(1, |seen| seen.is(Op::UserLinkRemove), Fault::HoldAnswer(is_released.clone()));
    stage.write(&[&stage.idp("gate"), &user_link("it", &heir, "ada")]);
    let apply = stage.start(&["apply", "-auto-approve"]);
    eventually("the old link is removed", || stage.api.subjects_of(&user).is_empty());
    stage.api.link_user(&stranger, &idp, "ada");
    is_released.store(true, Ordering::SeqCst);
    let removed = format!("The link of user {user} to the subject \"ada\" of IdP {idp} is removed.");
    apply.finish().fails(&["Another account is linked", &removed]);
    stage.deploy(&[&stage.idp("gate")]).ok();
    assert_eq!(stage.api.subjects_of(&stranger), ["ada"]);
}

#[test]
fn a_link_that_was_there_before_a_failed_move_survives_the_revert() {
    let stage = Stage::instance().in_new_org();
    let by_hand = stage.api.add_deprecated(&stage.name("by hand"), json!({}));
    let old = link("gate", GATE, &stage.api).with("copy_instance_policy", true);
    stage.deploy(&[&stage.idp("gate"), &old]).ok();
    stage.api.call("POST /policies/login/idps", json!({"idpId": by_hand, "ownerType": "IDP_OWNER_TYPE_ORG"}));
    refuse(&stage, Op::Unlink);
    stage.deploy(&[&stage.idp("gate"), &old.with("idp_id", &*by_hand)]).fails(&["existed before, and was left alone"]);
    stage.proxy.heal();
    stage.write(&[&stage.idp("gate"), &old]);
    stage.assert_no_changes();
    assert!(stage.api.is_linked(&by_hand));
}

#[test]
fn a_link_that_was_handed_over_is_remembered_by_the_resource_that_fails_to_confirm_it() {
    let stage = Stage::instance();
    let (first, second) = (stage.new_org(), stage.new_org());
    let to = |label, org| link(label, GATE, org).with("copy_instance_policy", true);
    stage.deploy(&[&stage.idp("gate"), &to("giver", &first)]).ok();
    stage.write(&[&stage.idp("gate"), &to("giver", &second), &to("taker", &first)]);

    // The giver waits until the taker has adopted its link, and the taker's read-back until the giver is done.
    let is_giver_done = Arc::new(AtomicBool::new(false));
    let (is_done, first_id, mut is_adopted) = (is_giver_done.clone(), first.org.clone().unwrap(), false);
    stage.proxy.set(move |seen| {
        let is_takers = seen.header("x-zitadel-orgid") == first_id;
        let is_read_back = is_takers && is_adopted;
        is_adopted |= is_takers && seen.is(Op::Link);
        match (is_read_back, is_done.load(Ordering::SeqCst)) {
            (true, true) => Fault::Answer(Reply::html(403, "Blocked")),
            (true, false) => Fault::Answer(Reply::html(503, "Wait")),
            _ if seen.is(Op::Link) && !is_adopted => Fault::Answer(Reply::html(503, "Wait")),
            _ => Fault::None,
        }
    });
    let apply = stage.start(&["apply", "-auto-approve"]);
    eventually("the giver has moved", || apply.stdout_so_far().contains("Modifications complete"));
    is_giver_done.store(true, Ordering::SeqCst);
    apply.finish().fails(&["Cannot confirm the link"]);
    assert!(first.is_linked(&stage.id(GATE)));
    stage.proxy.heal();
    stage.deploy(&[&stage.idp("gate"), &to("giver", &second)]).ok();
    assert!(!first.is_linked(&stage.id(GATE)));
}

#[test]
fn a_link_that_does_not_show_yet_when_the_run_is_stopped_is_not_taken_for_gone() {
    let Some(stage) = Stage::simulated() else { return };
    let user = stage.new_user();
    stage.deploy(&[&stage.idp("gate")]).ok();
    stage.simulator().behave(|behaviour| behaviour.link_lag = Duration::from_secs(3600));
    let on_page = link("gate", GATE, &stage.api);
    stage.write(&[&stage.idp("gate"), &on_page, &user_link("it", &user, "ada")]);
    stage.proxy.heal();
    let apply = stage.start(&["apply", "-auto-approve"]);
    eventually("both are written", || stage.proxy.count(Seen::is_write) == 2);
    apply.interrupt();
    apply.finish().fails(&[
        "Cannot confirm the link of user",
        "Cannot confirm the link of IdP",
        "may or may not be live",
    ]);
    stage.deploy(&[&stage.idp("gate")]).ok().says(&["2 destroyed"]);
    stage.simulator().behave(|behaviour| behaviour.link_lag = Duration::ZERO);
    assert!(stage.api.subjects_of(&user).is_empty() && !stage.api.is_linked(&stage.id(GATE)));
}
