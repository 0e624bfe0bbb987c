//! The warning of a plan that takes a subject's link away.

use harness::{Block, CLI, Feature, GATE, Stage, TRANSPORTS, unknown, user_link};
use serde_json::json;
use zitadel_simulator::{
    Op,
    proxy::{Fault, Seen},
    web::Reply,
};

const WARNING: &str = "Warning: This subject can get a new account";
const UNCHECKED: &str = "Warning: Could not check whether this subject can get an account";

#[test]
fn a_destroy_names_the_options_that_give_a_new_account_and_reads_the_idp_once_in_every_encoding() {
    if CLI.lacks(Feature::DestroyPlans) {
        return;
    }
    let stage = Stage::tenant();
    let links = user_link("it", &stage.new_user(), "").with("count", 3).with_expression("subject", "count.index");
    let options = [
        (true, true, "`auto_register` and `is_creation_allowed` are on"),
        (true, false, ". `auto_register` is on"),
        (false, true, ". `is_creation_allowed` is on"),
    ];
    for (transport, (auto_register, is_creation_allowed, named)) in TRANSPORTS.into_iter().zip(options) {
        stage.set_env("ZITADEL_TRANSPORT", transport);
        let idp =
            stage.idp("gate").with("auto_register", auto_register).with("is_creation_allowed", is_creation_allowed);
        stage.deploy(&[&idp, &links]).ok();
        stage.write(&[&idp]);
        stage.proxy.heal();
        stage.plan().ok().says(&[WARNING, named, "deactivate their account and keep the link"]);
        assert_eq!(stage.proxy.count(|seen| seen.is(Op::Locate)), 1);
    }
}

#[test]
fn it_is_quiet_if_only_linked_users_get_in_or_the_idp_is_gone() {
    let stage = Stage::instance();
    let closed = stage.idp("gate").with("is_creation_allowed", false);
    stage.deploy(&[&closed, &user_link("it", &stage.new_user(), "ada")]).ok();
    stage.write(&[&closed]);
    stage.plan().ok().says(&["1 to destroy"]).without_warnings();

    stage.api.delete(&format!("/idps/templates/{}", stage.id(GATE)));
    stage.run(&["plan", "-refresh=false"]).ok().says(&["1 to destroy"]).without_warnings();
}

#[test]
fn auto_linking_is_named_with_or_without_the_options_for_a_new_account() {
    const RELINKED: &str = "Warning: This subject can get its account back";
    let stage = Stage::instance();
    let user = stage.new_user();
    let cases = [("EMAIL", false, RELINKED), ("USERNAME", false, RELINKED), ("EMAIL", true, WARNING)];
    for (transport, (claim, is_creation_allowed, summary)) in TRANSPORTS.into_iter().zip(cases) {
        stage.set_env("ZITADEL_TRANSPORT", transport);
        let idp = stage.idp("gate").with("auto_linking", format!("AUTO_LINKING_OPTION_{claim}"));
        let idp = idp.with("is_creation_allowed", is_creation_allowed).with("is_linking_allowed", true);
        stage.deploy(&[&idp, &user_link("it", &user, "ada")]).ok();
        stage.write(&[&idp, &user_link("it", &user, "other")]);
        stage.plan().ok().says(&[summary, "`auto_linking`, a login can link the subject"]);
    }
}

#[test]
fn a_failed_read_of_the_idp_is_tried_again_and_a_lasting_failure_is_named() {
    let stage = Stage::instance();
    let user = stage.new_user();
    stage.deploy(&[&stage.open_idp("gate"), &user_link("it", &user, "ada")]).ok();
    stage.write(&[&stage.open_idp("gate"), &user_link("it", &user, "other")]);
    let fail = |times| stage.proxy.fail(times, |seen| seen.is(Op::Locate), Fault::Answer(Reply::html(503, "Down")));
    fail(1);
    stage.plan().ok().says(&[WARNING]).lacks(&[UNCHECKED]);
    fail(99);
    stage.provider("retry_timeout = \"1s\"");
    stage.plan().ok().says(&[UNCHECKED, "HTTP 503"]);
}

/// Asserts that a plan which frees three subjects warns only once that it may not read the instance's IdP. `act`
/// chooses the caller.
fn assert_one_warning_for_want_of_a_role(stage: &Stage, act: impl Fn()) {
    let idp = stage.api.of(None).add_deprecated(&stage.name("gate"), json!({}));
    let links = user_link("it", &stage.new_user(), "").with("idp_id", idp).with("count", 3);
    act();
    stage.deploy(&[&links.with_expression("subject", "count.index")]).ok();
    stage.write(&[&links.with_expression("subject", "count.index + 3")]);
    stage.proxy.heal();
    let plan = stage.plan().ok().says(&[UNCHECKED, "may not read the IdP", "keep the link"]);
    assert_eq!(plan.lacks(&["more similar warning"]).text().matches(UNCHECKED).count(), 1);
    assert_eq!(stage.proxy.count(|seen| seen.is(Op::Locate)), 1);
}

#[test]
fn an_organizations_owner_is_told_once_that_the_instances_idp_could_not_be_checked() {
    let stage = Stage::tenant();
    assert_one_warning_for_want_of_a_role(&stage, || stage.act_as("tenant_owner"));
}

#[test]
fn a_user_manager_is_told_once_that_the_idp_could_not_be_checked() {
    for role in ["ORG_USER_MANAGER", "IAM_USER_MANAGER"] {
        let Some(stage) = Stage::real().map(Stage::in_new_org) else { return };
        assert_one_warning_for_want_of_a_role(&stage, || stage.act_with_role(role));
    }
}

#[test]
fn a_replacement_that_may_keep_the_subject_warns_of_the_gap() {
    let stage = Stage::instance();
    let link = user_link("it", &stage.new_user(), "ada");
    stage.deploy(&[&stage.open_idp("gate"), &link]).ok();
    stage.write(&[&stage.open_idp("gate"), &link.with_expression("subject", &unknown("ada"))]);
    stage.plan().ok().says(&["must be replaced", WARNING, "`subject` is not known yet", "with -target"]);
    stage.write(&[&stage.open_idp("gate"), &link.with("subject", "ADA")]);
    stage.plan().ok().says(&["must be replaced", WARNING, "keep the old spelling"]);
}

#[test]
fn applying_the_source_of_an_unknown_subject_first_avoids_the_gap() {
    if CLI.lacks(Feature::ImportAndCheckBlocks) {
        return;
    }
    let stage = Stage::instance();
    let link = user_link("it", &stage.new_user(), "").with_expression("subject", "terraform_data.user.output.subject");
    let source = |name| {
        Block::new("resource \"terraform_data\" \"user\"").with("input", json!({"subject": "ada", "name": name}))
    };
    stage.deploy(&[&stage.open_idp("gate"), &source("Ada"), &link]).ok();
    stage.write(&[&stage.open_idp("gate"), &source("Ada Lovelace"), &link]);
    stage.plan().ok().says(&[WARNING, "apply what it depends on first, with -target"]);

    stage.proxy.heal();
    stage.run(&["apply", "-auto-approve", "-target=terraform_data.user"]).ok();
    stage.apply().ok().without_warnings();
    assert_eq!(stage.proxy.count(Seen::is_write), 0);
}

#[test]
fn a_change_warns_only_if_it_gives_the_subject_up() {
    let stage = Stage::instance();
    let (user, heir) = (stage.new_user(), stage.new_user());
    stage.deploy(&[&stage.open_idp("gate"), &user_link("it", &user, "ada")]).ok();
    for (user, subject, is_freed) in [(&user, "other", true), (&heir, "other", true), (&heir, "ADA", false)] {
        stage.write(&[&stage.open_idp("gate"), &user_link("it", user, subject)]);
        assert_eq!(stage.plan().ok().text().contains(WARNING), is_freed, "{subject}");
    }
}
