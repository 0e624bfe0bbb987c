//! The warning of a plan that takes a subject's link away.

use harness::{CLI, Feature, Stage};
use serde_json::json;
use zitadel_simulator::{Op, proxy::Fault, web::Reply};

use crate::{TRANSPORTS, user_links::user_link};

const WARNING: &str = "Warning: This subject can get a new account";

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
fn it_is_quiet_if_only_linked_people_get_in_or_the_idp_may_not_be_read() {
    let stage = Stage::instance();
    let closed = stage.idp("gate").with("is_creation_allowed", false);
    stage.deploy(&[&closed, &user_link("it", &stage.new_user(), "ada")]).ok();
    stage.write(&[&closed]);
    stage.plan().ok().says(&["1 to destroy"]).without_warnings();

    stage.api.edit_successor(&stage.id(crate::GATE), json!({"providerOptions": {"isAutoCreation": true}}));
    stage.proxy.fail(9, |seen| seen.is(Op::Locate), Fault::Answer(Reply::html(403, "Blocked")));
    stage.plan().ok().says(&["1 to destroy"]).lacks(&[WARNING]);
}

#[test]
fn a_change_warns_only_if_it_gives_the_subject_up() {
    let stage = Stage::instance();
    let (user, heir) = (stage.new_user(), stage.new_user());
    stage.deploy(&[&stage.idp("gate"), &user_link("it", &user, "ada")]).ok();
    for (user, subject, is_freed) in [(&user, "other", true), (&heir, "other", true), (&heir, "ADA", false)] {
        stage.write(&[&stage.idp("gate"), &user_link("it", user, subject)]);
        assert_eq!(stage.plan().ok().text().contains(WARNING), is_freed, "{subject}");
    }
}
