//! Changing a link's ids: a typo must not cost a login, and what is meant must go through.

use harness::{Block, CLI, Feature, GATE, Stage, eventually, link, literal, user_link};
use serde_json::json;
use zitadel_simulator::{
    Op,
    proxy::{Fault, Seen},
    web::Reply,
};

#[track_caller]
fn assert_subjects(stage: &Stage, user: &str, subjects: &[&str]) {
    eventually("the account has just these subjects", || stage.api.subjects_of(user) == subjects);
}

fn is_removal(seen: &Seen) -> bool {
    seen.is(Op::UserLinkRemove) || seen.is(Op::Unlink)
}

pub fn is_removal_from(seen: &Seen, user: &str) -> bool {
    seen.is(Op::UserLinkRemove) && String::from_utf8_lossy(&seen.body).contains(user)
}

#[test]
fn a_typo_in_a_user_link_leaves_the_old_link_and_its_state() {
    let stage = Stage::tenant();
    let user = stage.new_user();
    let foreign = stage.api.of(Some(&stage.world.orgs["home"])).add_deprecated(&stage.name("foreign"), json!({}));
    let good = user_link("it", &user, "ada");
    stage.deploy(&[&stage.idp("gate"), &good]).ok();
    for (typo, reason) in [
        (good.with("user_id", "auth0|typo"), "No user has this id"),
        (good.with("user_id", "404").with("subject", "other"), "No user has this id"),
        (good.with_expression("user_id", &harness::unknown("404")), "No user has this id"),
        (good.with("idp_id", "404"), "cannot use that IdP"),
        (good.with("idp_id", foreign), "cannot use that IdP"),
    ] {
        stage.deploy(&[&stage.idp("gate"), &typo]).fails(&[reason]);
    }
    assert_eq!(stage.proxy.count(is_removal), 0);
    stage.write(&[&stage.idp("gate"), &good]);
    stage.assert_no_changes();
}

#[test]
fn a_typo_in_a_login_link_leaves_the_old_link_and_its_state() {
    let stage = Stage::instance().in_new_org();
    let good = link("gate", GATE, &stage.api).with("copy_instance_policy", true);
    stage.deploy(&[&stage.idp("gate"), &good]).ok();
    for (typo, reason) in [
        (good.with("org_id", "404"), "No organization has this id"),
        (good.with("org_id", &*stage.world.orgs["home"]), "belongs to"),
        (good.with("org_id", json!(null)), "belongs to"),
        (good.with("idp_id", "404"), "There is no IdP 404"),
    ] {
        stage.deploy(&[&stage.idp("gate"), &typo]).fails(&[reason]);
    }
    assert_eq!(stage.proxy.count(is_removal), 0);
    stage.write(&[&stage.idp("gate"), &good]);
    stage.assert_no_changes();
}

#[test]
fn a_move_to_a_strangers_subject_never_touches_the_old_link() {
    let stage = Stage::instance();
    let (user, heir, holder) = (stage.new_user(), stage.new_user(), stage.new_user());
    stage.deploy(&[&stage.idp("gate"), &user_link("it", &user, "ada")]).ok();
    stage.api.link_user(&holder, &stage.id(GATE), "taken");
    stage.deploy(&[&stage.idp("gate"), &user_link("it", &heir, "taken")]).fails(&["Another account is linked"]);
    assert_eq!(stage.proxy.count(|seen| is_removal_from(seen, &user)), 0);
    assert_eq!(stage.api.subjects_of(&user), ["ada"]);
    assert_eq!(stage.state("jwt_idp_user_link.it")["user_id"], user);
}

#[test]
fn accounts_pass_their_subjects_round_in_a_circle() {
    let stage = Stage::instance();
    let apply = |users: &[String; 6], shift: usize| {
        let subject = |index: usize| format!("s{}", (index + shift) % users.len());
        let link = |(index, user): (_, &String)| user_link(&format!("it{index}"), user, &subject(index)).to_string();
        stage.deploy(&[&stage.idp("gate"), &users.iter().enumerate().map(link).collect::<String>()]).ok();
        for (index, user) in users.iter().enumerate() {
            assert_subjects(&stage, user, &[&subject(index)]);
        }
    };
    let [old, new] = [(); 2].map(|()| [(); 6].map(|()| stage.new_user()));
    apply(&old, 0);
    apply(&new, 1);
    old.iter().for_each(|user| assert_subjects(&stage, user, &[]));
}

#[test]
fn a_link_that_cannot_be_put_back_is_reported_as_removed() {
    let stage = Stage::instance();
    let (user, heir) = (stage.new_user(), stage.new_user());
    stage.deploy(&[&stage.idp("gate"), &user_link("it", &user, "ada")]).ok();
    let mut is_removed = false;
    stage.proxy.set(move |seen| {
        let is_refused = is_removed && seen.is(Op::UserLinkAdd);
        is_removed |= is_removal(seen);
        if is_refused { Fault::Answer(Reply::html(403, "Blocked")) } else { Fault::None }
    });
    let said =
        |user: &str, words: &str| format!("user {user} to the subject \"ada\" of IdP {} {words}.", stage.id(GATE));
    let refused = stage.deploy(&[&stage.idp("gate"), &user_link("it", &heir, "ada")]);
    refused.fails(&[&said(&user, "is removed"), &said(&heir, "was not created")]);
    stage.proxy.heal();
    stage.apply().ok();
    assert_subjects(&stage, &heir, &["ada"]);
}

#[test]
fn two_accounts_swap_their_subjects_whichever_arguments_change() {
    let stage = Stage::instance();
    let (ada, bob, eve) = (stage.new_user(), stage.new_user(), stage.new_user());
    let apply = |first: (&str, &str), second: (&str, &str), parallelism: &str| {
        stage.write(&[&stage.idp("gate"), &user_link("one", first.0, first.1), &user_link("two", second.0, second.1)]);
        stage.run(&["apply", "-auto-approve", parallelism]).ok();
        assert_subjects(&stage, first.0, &[first.1]);
        assert_subjects(&stage, second.0, &[second.1]);
    };
    apply((&ada, "a"), (&bob, "b"), "-parallelism=10");
    apply((&ada, "b"), (&bob, "a"), "-parallelism=10");
    apply((&bob, "b"), (&ada, "a"), "-parallelism=1");
    // The resources change places, and the links stay.
    apply((&ada, "a"), (&bob, "b"), "-parallelism=1");
    apply((&eve, "b"), (&bob, "a"), "-parallelism=10");
    assert_subjects(&stage, &ada, &[]);
    stage.assert_no_changes();
}

#[test]
fn a_link_moves_to_an_account_that_the_same_apply_creates() {
    if CLI.lacks(Feature::ImportAndCheckBlocks) {
        return;
    }
    let stage = Stage::instance();
    let (user, heir) = (stage.new_user(), format!("auth0|{}", stage.prefix));
    stage.deploy(&[&stage.idp("gate"), &user_link("it", &user, "ada")]).ok();
    // The provisioner stands for a resource that makes the account. The test makes it while the provisioner waits.
    let script = "touch started; until [ -f made ]; do sleep 0.1; done";
    let account = format!(
        "resource \"terraform_data\" \"account\" {{\nprovisioner \"local-exec\" {{\ncommand = {}\n}}\n}}",
        literal(script)
    );
    let moved = user_link("it", &heir, "ada").with_expression("depends_on", "[terraform_data.account]");
    stage.write(&[&stage.idp("gate"), &account, &moved]);
    let apply = stage.start(&["apply", "-auto-approve"]);
    eventually("the apply has begun", || stage.path("started").exists());
    assert_eq!(stage.api.subjects_of(&user), ["ada"]);
    stage.new_user_with_id(Some(&heir));
    stage.file("made", "");
    apply.finish().ok();
    assert_subjects(&stage, &user, &[]);
    assert_subjects(&stage, &heir, &["ada"]);
    assert_eq!(stage.id("jwt_idp_user_link.it"), format!("{heir}:{}:ada", stage.id(GATE)));
}

#[test]
fn login_links_move_and_change_places() {
    let stage = Stage::instance();
    let (first, second) = (stage.new_org(), stage.new_org());
    let to = |label, org| link(label, GATE, org).with("copy_instance_policy", true);
    stage.deploy(&[&stage.idp("gate"), &to("one", &first)]).ok();
    let idp = stage.id(GATE);
    stage.deploy(&[&stage.idp("gate"), &to("one", &second)]).ok();
    eventually("it has moved", || !first.is_linked(&idp) && second.is_linked(&idp));
    assert_eq!(stage.id("jwt_idp_login_link.one"), second.import_id(&idp));

    stage.deploy(&[&stage.idp("gate"), &to("one", &second), &to("two", &first)]).ok();
    stage.deploy(&[&stage.idp("gate"), &to("one", &first), &to("two", &second)]).ok();
    stage.assert_no_changes();
}

#[test]
fn links_follow_an_idp_that_is_replaced() {
    for (stage, _) in Stage::both_levels_and_modes() {
        let stage = if stage.api.org.is_some() { stage.in_new_org() } else { stage };
        let user = stage.new_user();
        let on_page: Block = link("gate", GATE, &stage.api).with("copy_instance_policy", true);
        let idp = stage.idp("gate").with("deletion_protection", false);
        stage.deploy(&[&idp, &on_page, &user_link("it", &user, "ada")]).ok();
        let old = stage.id(GATE);
        stage.run(&["apply", "-auto-approve", "-replace=jwt_idp.gate"]).ok();
        assert!(stage.api.is_linked(&stage.id(GATE)) && !stage.api.is_linked(&old));
        assert_subjects(&stage, &user, &["ada"]);
        stage.assert_no_changes();
    }
}
