//! Links that two resources of the state have. The one that still wants its link keeps it, whichever is read first.

use std::time::Duration;

use harness::{Block, CLI, Feature, GATE, Stage, link, unknown, user_link};
use zitadel_simulator::{
    Op,
    proxy::{Fault, Seen},
    web::Reply,
};

const APPLY_WITHOUT_REFRESH: &[&str] = &["apply", "-auto-approve", "-refresh=false"];

#[derive(Clone, Copy)]
enum ReadFirst {
    Keeper,
    Giver,
}

/// Returns both blocks, where `depends_on` decides which one the CLI reads first.
fn in_order(keeper: &Block, giver: &Block, resource_type: &str, first: ReadFirst) -> String {
    let after = |block: &Block, label| block.with_expression("depends_on", &format!("[{resource_type}.{label}]"));
    match first {
        ReadFirst::Keeper => format!("{keeper}{}", after(giver, "keeper")),
        ReadFirst::Giver => format!("{}{giver}", after(keeper, "giver")),
    }
}

#[test]
fn a_corrected_typo_keeps_the_link_that_another_resource_has_adopted_meanwhile() {
    for first in [ReadFirst::Keeper, ReadFirst::Giver] {
        let stage = Stage::instance();
        let (ada, eve) = (stage.new_user(), stage.new_user());
        stage.deploy(&[&stage.idp("gate"), &user_link("giver", &ada, "a")]).ok();
        let keeper = user_link("keeper", &ada, "a");
        stage.deploy(&[&stage.idp("gate"), &user_link("giver", "typo", "e"), &keeper]).fails(&["No user has this id"]);

        let links = in_order(&keeper, &user_link("giver", &eve, "e"), "jwt_idp_user_link", first);
        stage.deploy(&[&stage.idp("gate"), &links]).ok();
        assert_eq!((stage.api.subjects_of(&ada), stage.api.subjects_of(&eve)), (vec!["a".into()], vec!["e".into()]));
        stage.assert_no_changes().without_warnings();
        stage.deploy(&[&stage.idp("gate")]).ok();
        assert!(stage.api.subjects_of(&ada).is_empty());
    }
}

#[test]
fn a_login_link_stays_in_the_same_way() {
    for first in [ReadFirst::Keeper, ReadFirst::Giver] {
        let stage = Stage::instance();
        let (old, new) = (stage.new_org(), stage.new_org());
        let to = |label, org| link(label, GATE, org).with("copy_instance_policy", true);
        stage.deploy(&[&stage.idp("gate"), &to("giver", &old)]).ok();
        stage.deploy(&[&stage.idp("gate"), &to("giver", &old).with("org_id", "404"), &to("keeper", &old)]).exits(1);

        let links = in_order(&to("keeper", &old), &to("giver", &new), "jwt_idp_login_link", first);
        stage.deploy(&[&stage.idp("gate"), &links]).ok();
        assert!(old.is_linked(&stage.id(GATE)) && new.is_linked(&stage.id(GATE)));
        stage.assert_no_changes();
    }
}

/// Has the state remember that `keeper` is in charge of the link that both have, and then forgets `keeper`.
fn share_and_forget_the_keeper(stage: &Stage, keeper: &Block, giver: &Block, resource_type: &str) {
    stage.deploy(&[&stage.idp("gate"), &in_order(keeper, giver, resource_type, ReadFirst::Keeper)]).ok();
    stage.apply().ok();
    stage.run(&["state", "rm", &format!("{resource_type}.keeper")]).ok();
}

#[test]
fn a_change_without_a_refresh_removes_a_user_link_that_is_no_longer_shared() {
    for is_new_account in [true, false] {
        let stage = Stage::instance();
        let ada = stage.new_user();
        let (keeper, giver) = (user_link("keeper", &ada, "a"), user_link("giver", &ada, "a"));
        share_and_forget_the_keeper(&stage, &keeper, &giver, "jwt_idp_user_link");

        let user = if is_new_account { stage.new_user() } else { ada.clone() };
        stage.write(&[&stage.idp("gate"), &user_link("giver", &user, "e")]);
        stage.run(APPLY_WITHOUT_REFRESH).ok();
        assert!(!stage.api.subjects_of(&ada).contains(&"a".into()));
        assert_eq!(stage.api.subjects_of(&user), ["e"]);
        stage.assert_no_changes();
    }
}

#[test]
fn a_change_without_a_refresh_removes_a_login_link_that_is_no_longer_shared() {
    let stage = Stage::instance();
    let (old, new) = (stage.new_org(), stage.new_org());
    let to = |label, org| link(label, GATE, org).with("copy_instance_policy", true);
    share_and_forget_the_keeper(&stage, &to("keeper", &old), &to("giver", &old), "jwt_idp_login_link");

    stage.write(&[&stage.idp("gate"), &to("giver", &new)]);
    stage.run(APPLY_WITHOUT_REFRESH).ok();
    assert_eq!((old.is_linked(&stage.id(GATE)), new.is_linked(&stage.id(GATE))), (false, true));
    stage.assert_no_changes();
}

#[test]
fn a_change_without_a_refresh_leaves_a_link_that_is_still_shared() {
    for first in [ReadFirst::Keeper, ReadFirst::Giver] {
        let stage = Stage::instance();
        let (ada, eve) = (stage.new_user(), stage.new_user());
        let with_giver = |giver, first| in_order(&user_link("keeper", &ada, "a"), &giver, "jwt_idp_user_link", first);
        stage.deploy(&[&stage.idp("gate"), &with_giver(user_link("giver", &ada, "a"), ReadFirst::Keeper)]).ok();
        stage.apply().ok();

        stage.write(&[&stage.idp("gate"), &with_giver(user_link("giver", &eve, "e"), first)]);
        stage.run(APPLY_WITHOUT_REFRESH).ok();
        assert_eq!((stage.api.subjects_of(&ada), stage.api.subjects_of(&eve)), (vec!["a".into()], vec!["e".into()]));
    }
}

#[test]
fn a_renamed_link_stays_although_the_removal_under_its_old_name_has_failed() {
    let stage = Stage::instance();
    let ada = stage.new_user();
    stage.deploy(&[&stage.idp("gate"), &user_link("old", &ada, "a")]).ok();
    stage.provider("retry_timeout = \"2s\"");
    // The add waits for the removal to begin, as it would otherwise claim the link first and prevent the removal.
    let mut has_removal_begun = false;
    stage.proxy.set(move |seen| {
        has_removal_begun |= seen.is(Op::UserLinkRemove);
        let is_down = seen.is(Op::UserLinkRemove) || (seen.is(Op::UserGet) && !has_removal_begun);
        if is_down { Fault::Answer(Reply::html(503, "Down")) } else { Fault::None }
    });
    stage.deploy(&[&stage.idp("gate"), &user_link("new", &ada, "a")]).fails(&["Cannot delete the link"]);
    stage.proxy.heal();
    stage.provider("");
    stage.apply().ok();
    assert_eq!(stage.api.subjects_of(&ada), ["a"]);
    stage.assert_no_changes();
}

#[test]
fn a_resource_that_learns_of_the_destroy_only_in_its_plan_keeps_its_link() {
    if CLI.lacks(Feature::DestroyPlans) {
        return;
    }
    let stage = Stage::instance();
    let ada = stage.new_user();
    let keeper = user_link("keeper", &ada, "a");
    stage.deploy(&[&stage.idp("gate"), &keeper, &user_link("giver", &ada, "a")]).ok();

    // The slow data source has the CLI plan the destroy first.
    stage.proxy.fail(1, |_| true, Fault::DelayAnswer(Duration::from_secs(1)));
    let keeper = keeper.with_expression("depends_on", "[data.jwt_idps.slow]");
    stage.write(&[&stage.idp("gate"), &"data \"jwt_idps\" \"slow\" {}", &keeper]);
    stage.run(APPLY_WITHOUT_REFRESH).ok();
    assert_eq!(stage.api.subjects_of(&ada), ["a"]);
    stage.assert_no_changes();
}

/// Applies both resources, and then destroys `giver` while `keeper` becomes `edited`, in each order of their plans.
fn destroy_beside_an_edit(stage: &Stage, [keeper, edited, giver]: [&Block; 3], resource_type: &str, check: impl Fn()) {
    let mut runs = vec![(ReadFirst::Keeper, "-refresh=true"), (ReadFirst::Giver, "-refresh=true")];
    if CLI.has(Feature::DestroyPlans) {
        // Without a read, the keeper learns of the destroy only in its plan.
        runs.push((ReadFirst::Giver, "-refresh=false"));
    }
    for (first, refresh) in runs {
        stage.deploy(&[&stage.idp("gate"), &in_order(keeper, &giver.with("count", 1), resource_type, first)]).ok();
        // The block gets `count = 0` instead of being deleted, so that `depends_on` still decides the order of the
        // plans.
        stage.write(&[&stage.idp("gate"), &in_order(edited, &giver.with("count", 0), resource_type, first)]);
        stage.run(&["apply", "-auto-approve", refresh]).ok();
        check();
        stage.deploy(&[&stage.idp("gate")]).ok();
    }
}

#[test]
fn a_login_link_stays_if_its_other_resource_changes_only_copy_instance_policy() {
    let stage = Stage::instance();
    let (keeper, giver) = (link("keeper", GATE, &stage.api), link("giver", GATE, &stage.api));
    let edited = keeper.with("copy_instance_policy", true);
    destroy_beside_an_edit(&stage, [&keeper, &edited, &giver], "jwt_idp_login_link", || {
        assert!(stage.api.is_linked(&stage.id(GATE)));
        stage.assert_no_changes();
    });
}

#[test]
fn a_user_link_stays_if_an_unknown_id_of_its_other_resource_turns_out_the_same() {
    let stage = Stage::instance();
    let ada = stage.new_user();
    let (keeper, giver) = (user_link("keeper", &ada, "a"), user_link("giver", &ada, "a"));
    let edited = keeper.with_expression("user_id", &unknown(&*ada));
    destroy_beside_an_edit(&stage, [&keeper, &edited, &giver], "jwt_idp_user_link", || {
        assert_eq!(stage.api.subjects_of(&ada), ["a"]);
    });
}

#[test]
fn a_link_goes_if_one_resource_is_destroyed_and_the_other_moves() {
    let stage = Stage::instance();
    let (ada, eve) = (stage.new_user(), stage.new_user());
    let (keeper, giver) = (user_link("keeper", &ada, "a"), user_link("giver", &ada, "a"));
    let edited = keeper.with_expression("user_id", &unknown(&*eve));
    destroy_beside_an_edit(&stage, [&keeper, &edited, &giver], "jwt_idp_user_link", || {
        assert_eq!((stage.api.subjects_of(&ada), stage.api.subjects_of(&eve)), (vec![], vec!["a".into()]));
    });
}

/// The CLI chooses the order of its reads here, so the test uses many links to meet both orders.
#[test]
fn a_link_that_is_declared_twice_plans_no_change_and_goes_with_its_last_resource() {
    let stage = Stage::instance();
    let ada = stage.new_user();
    let subjects: Vec<_> = (0..8).map(|index| index.to_string()).collect();
    let declared = |times: usize| {
        let subject = format!("count.index % {}", subjects.len());
        user_link("it", &ada, "").with("count", times * subjects.len()).with_expression("subject", &subject)
    };
    stage.deploy(&[&stage.idp("gate"), &declared(3)]).ok();
    stage.proxy.heal();
    stage.apply().ok().says(&["0 added, 0 changed, 0 destroyed"]);
    assert_eq!(stage.proxy.count(Seen::is_write), 0);
    for times in [2, 1] {
        stage.deploy(&[&stage.idp("gate"), &declared(times)]).ok();
        assert_eq!(stage.api.subjects_of(&ada), subjects);
        stage.assert_no_changes();
    }
    stage.deploy(&[&stage.idp("gate"), &declared(2)]).ok();
    stage.apply().ok();
    stage.deploy(&[&stage.idp("gate")]).ok();
    assert!(stage.api.subjects_of(&ada).is_empty());
}
