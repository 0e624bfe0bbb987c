//! `jwt_idp_user_link`.

use std::time::Duration;

use harness::{GATE, Stage, TRANSPORTS, eventually, literal, user_link};
use serde_json::{Value, json};
use zitadel_simulator::{
    Loss, Op,
    proxy::{Fault, Proxy, Seen},
    web::{Front, Reply},
};

use crate::connection::instance_guard::edit_state;

const LINK: &str = "jwt_idp_user_link.it";
const AWKWARD: &str = "repo:org/name:ref:refs/heads/main ?#%2F Ü🔑";

/// Returns a stage with an IdP, and the ids of that IdP and of an account.
pub fn with_idp_and_user(stage: Stage) -> (Stage, String, String) {
    stage.deploy(&[&stage.idp("gate")]).ok();
    let idp = stage.id(GATE);
    let user = stage.new_user();
    (stage, idp, user)
}

pub fn unlink_by_hand(stage: &Stage, user: &str, idp: &str, subject: &str) {
    let link = json!({"userId": user, "idpId": idp, "linkedUserId": subject});
    stage.api.call("POST /zitadel.user.v2.UserService/RemoveIDPLink", link);
}

#[track_caller]
fn assert_subjects(stage: &Stage, user: &str, subjects: &[&str]) {
    eventually("the account has just these subjects", || stage.api.subjects_of(user) == subjects);
}

#[test]
fn any_subject_is_linked_imported_replaced_and_unlinked_in_every_encoding() {
    for (transport, stage) in TRANSPORTS.into_iter().zip([Stage::instance, Stage::tenant, Stage::tenant]) {
        let (stage, idp, user) = with_idp_and_user(stage());
        stage.set_env("ZITADEL_TRANSPORT", transport);
        stage.act_as(if stage.api.org.is_some() { "tenant_owner" } else { "owner" });
        stage.api.link_user(&user, &idp, "bystander");
        stage.deploy(&[&stage.idp("gate"), &user_link("it", &user, AWKWARD)]).ok().without_warnings();
        assert_eq!(stage.api.subjects_of(&user), ["bystander", AWKWARD]);
        let import_id = format!("{user}:{idp}:{AWKWARD}");
        assert_eq!(stage.id(LINK), import_id);

        stage.run(&["state", "rm", LINK]).ok();
        stage.run(&["import", LINK, &import_id]).ok();
        stage.assert_no_changes();
        stage
            .deploy(&[&stage.idp("gate"), &user_link("it", &user, "..")])
            .ok()
            .says(&["1 added, 0 changed, 1 destroyed"]);
        assert_subjects(&stage, &user, &["..", "bystander"]);

        unlink_by_hand(&stage, &user, &idp, "..");
        stage.write(&[&stage.idp("gate")]);
        stage.run(&["apply", "-auto-approve", "-refresh=false"]).ok().says(&["1 destroyed"]);
        assert_subjects(&stage, &user, &["bystander"]);
    }
}

#[test]
fn a_subject_of_another_account_is_never_taken_over() {
    let (stage, idp, holder) = with_idp_and_user(Stage::instance());
    let user = stage.new_user();
    stage.api.link_user(&holder, &idp, "Ada");
    stage.deploy(&[&stage.idp("gate"), &user_link("it", &user, "ada")]).fails(&["Another account is linked"]);
    assert_eq!((stage.api.subjects_of(&holder), stage.api.subjects_of(&user)), (vec!["Ada".into()], vec![]));
    assert!(!stage.instances().contains_key(LINK));
    unlink_by_hand(&stage, &holder, &idp, "Ada");
    stage.apply().ok();
}

#[test]
fn the_accounts_own_link_is_adopted_in_any_case_and_destroyed_in_the_stored_one() {
    let (stage, idp, user) = with_idp_and_user(Stage::instance());
    stage.api.link_user(&user, &idp, "Ada/X");
    stage.deploy(&[&stage.idp("gate"), &user_link("it", &user, "ada/x")]).ok();
    assert_eq!((&stage.state(LINK)["subject"], stage.api.subjects_of(&user)), (&json!("ada/x"), vec!["Ada/X".into()]));
    stage.assert_no_changes();
    stage.deploy(&[&stage.idp("gate")]).ok();
    assert_subjects(&stage, &user, &[]);
}

#[test]
fn a_link_that_one_apply_both_creates_and_destroys_exists_afterwards() {
    let (stage, _, user) = with_idp_and_user(Stage::instance());
    let eager = |subject| user_link("it", &user, subject).with_lifecycle("create_before_destroy = true");
    stage.deploy(&[&stage.idp("gate"), &eager("ada")]).ok();
    stage.run(&["apply", "-auto-approve", &format!("-replace={LINK}")]).ok().says(&["1 destroyed"]);
    stage.deploy(&[&stage.idp("gate"), &eager("ADA")]).ok().says(&["1 destroyed"]);
    assert_eq!(stage.proxy.count(|seen| seen.is(Op::UserLinkRemove)), 0);

    let heir = stage.new_user();
    stage.deploy(&[&stage.idp("gate"), &eager("ADA").with("user_id", &*heir)]).ok();
    stage.deploy(&[&stage.idp("gate"), &eager("ADA")]).ok();
    // The resource is renamed, so the add for the new account runs at the same time as the removal, which is delayed.
    stage.proxy.fail(1, |seen| seen.is(Op::UserLinkRemove), Fault::Delay(Duration::from_millis(300)));
    stage.deploy(&[&stage.idp("gate"), &user_link("renamed", &heir, "ada")]).ok();
    assert_subjects(&stage, &user, &[]);
    assert_subjects(&stage, &heir, &["ada"]);
}

#[test]
fn a_removed_link_and_a_deleted_account_are_drift() {
    let (stage, idp, user) = with_idp_and_user(Stage::instance());
    stage.deploy(&[&stage.idp("gate"), &user_link("it", &user, "ada")]).ok();
    unlink_by_hand(&stage, &user, &idp, "ada");
    assert_subjects(&stage, &user, &[]);
    stage.apply().ok().says(&["1 added"]);
    stage.api.delete(&format!("/v2/users/{user}"));
    assert_subjects(&stage, &user, &[]);
    stage.apply().fails(&["1 to add", "No user has this id", "If the account was deleted", "remove its entry"]);
    stage.deploy(&[&stage.idp("gate")]).ok();
    stage.assert_no_changes();
}

#[test]
fn an_account_whose_organization_is_deleted_does_not_get_its_subject_back() {
    let (mut stage, idp, heir) = with_idp_and_user(Stage::instance());
    let gate = stage.idp("gate");
    let instance = stage.api.clone();
    stage = stage.in_new_org();
    let user = stage.new_user();
    stage.deploy(&[&gate, &user_link("it", &user, "ada")]).ok();
    stage.api.delete("/orgs/me");
    stage.api = instance;
    assert_subjects(&stage, &user, &[]);
    stage.apply().fails(&["1 to add", "No user has this id", "with its organization"]);
    stage.api.link_user(&heir, &idp, "ada");
}

#[test]
fn only_a_definite_answer_removes_it_from_state() {
    let stage = Stage::instance();
    let idp = stage.api.add_deprecated(&stage.name("gate"), json!({}));
    let user = stage.new_user();
    stage.deploy(&[&user_link("it", &user, "ada").with("idp_id", &*idp)]).ok();
    let refresh = ["apply", "-refresh-only", "-auto-approve"];
    let is_search = |seen: &Seen| seen.is(Op::UserLinkSearch);
    for reply in [
        Reply::html(404, "Not Found"),
        Reply::json(200, &json!({})),
        Reply::json(200, &json!({"details": {"totalResult": "1"}})),
    ] {
        stage.proxy.fail(99, is_search, Fault::Answer(reply));
        stage.run(&refresh).fails(&["Cannot read the link"]);
    }
    stage.act_as("tenant_owner");
    stage.proxy.heal();
    stage.run(&refresh).fails(&["user.read", "ORG_USER_MANAGER"]);
    // With the feature PermissionCheckV2, a caller without the permission gets an empty list instead of an error.
    stage.proxy.fail(99, is_search, Fault::Answer(Reply::json(200, &json!({"details": {}}))));
    stage.run(&refresh).fails(&["user.read"]);
    assert!(stage.instances().contains_key(LINK));
}

#[test]
fn another_instance_at_another_address_keeps_it_in_state() {
    let stage = Stage::instance();
    let idp = stage.api.add_deprecated(&stage.name("gate"), json!({}));
    let user = stage.new_user();
    stage.deploy(&[&user_link("it", &user, "ada").with("idp_id", &*idp)]).ok();
    let state = stage.read("terraform.tfstate");
    let elsewhere = Proxy::start(stage.world.port(), Front::default());
    stage.set_env("ZITADEL_URL", &elsewhere.server.url());
    let instance = &stage.world.instance_id;
    edit_state(&stage, |text| text.replace(&user, "777").replace(&idp, "888").replace(instance, "999"));
    for refresh in ["-refresh=true", "-refresh=false"] {
        stage.run(&["destroy", "-auto-approve", refresh]).fails(&["The state has it in instance 999 at"]);
    }
    stage.file("terraform.tfstate", state.replace(&user, "777"));
    stage.plan().ok().says(&["1 to add"]);
}

#[test]
fn wrong_ids_say_what_is_wrong() {
    let (stage, idp, user) = with_idp_and_user(Stage::tenant());
    let foreign = stage.api.of(Some(&stage.world.orgs["home"])).add_deprecated(&stage.name("foreign"), json!({}));
    let link = user_link("it", &user, "ada");
    for (arguments, reason) in [
        (json!({"idp_id": foreign}), "of the user's own organization"),
        (json!({"user_id": "1"}), "No user has this id"),
        (json!({"user_id": "ada@example.com"}), "not its name or email address"),
        (json!({"user_id": ""}), "is empty"),
        (json!({"subject": ""}), "is empty"),
        (json!({"subject": "x".repeat(201)}), "has 201 characters"),
    ] {
        stage.deploy(&[&stage.idp("gate"), &link.with_all(&arguments)]).fails(&[reason]);
    }
    stage.write(&[&stage.idp("gate"), &link]);
    for (import_id, reason) in [
        (format!("{user}:{idp}"), "Invalid import id"),
        (format!("{user}:{idp}:"), "Invalid import id"),
        (format!("{user}:{idp}:ada"), "has no such link"),
        (format!("{idp}:{user}:ada"), "The account's id goes first"),
    ] {
        stage.run(&["import", LINK, &import_id]).fails(&[reason]);
    }
    stage.act_as("viewer");
    stage.apply().fails(&["user.write"]);
}

#[test]
fn its_writes_survive_lost_answers() {
    for transport in TRANSPORTS {
        let (stage, _, user) = with_idp_and_user(Stage::instance());
        stage.set_env("ZITADEL_TRANSPORT", transport);
        stage.proxy.fail(1, Seen::is_write, Fault::DropAfter);
        stage.deploy(&[&stage.idp("gate"), &user_link("it", &user, "ada")]).ok();
        assert_eq!(stage.api.subjects_of(&user), ["ada"]);
        stage.proxy.fail(1, Seen::is_write, Fault::AnswerAfter(Reply::html(502, "Bad Gateway")));
        stage.deploy(&[&stage.idp("gate")]).ok();
        assert_subjects(&stage, &user, &[]);
    }
}

#[test]
fn its_writes_queue_lag_is_waited_for_and_a_link_that_the_list_loses_is_made_again() {
    let Some(stage) = Stage::simulated() else { return };
    let (stage, _, user) = with_idp_and_user(stage);
    stage.simulator().behave(|behaviour| {
        behaviour.write_time = Duration::from_millis(50);
        behaviour.link_lag = Duration::from_millis(500);
        behaviour.losses.push_back(Loss::ALL);
    });
    let links = user_link("many", &user, "").with("count", 8).with_expression("subject", "\"s${count.index}\"");
    stage.deploy(&[&stage.idp("gate"), &links]).ok();
    assert_eq!((stage.simulator().overlaps(), stage.proxy.count(|seen| seen.is(Op::UserLinkAdd))), (0, 9));
    stage.proxy.heal();
    stage.assert_no_changes();
    assert_eq!(stage.proxy.count(|seen| seen.is(Op::UserLinkSearch)), 1, "one account's links share a read");
}

#[test]
fn a_thousand_links_apply_replan_and_destroy() {
    let Some(stage) = Stage::real() else { return };
    let users: Vec<Value> = (0..250).map(|_| stage.new_user().into()).collect();
    let links = user_link("many", "", "").with("count", 1000).with_expression("subject", "\"repo:a/${count.index}\"");
    let links = links.with_expression("user_id", "local.users[count.index % 250]");
    let locals = format!("locals {{\nusers = {}\n}}", literal(users.clone()));
    stage.deploy(&[&locals, &stage.idp("gate"), &links]).ok().says(&["1001 added"]);
    let count = || users.iter().map(|user| stage.api.subjects_of(user.as_str().unwrap()).len()).sum::<usize>();
    assert_eq!(count(), 1000);
    stage.assert_no_changes();
    stage.deploy(&[&stage.idp("gate")]).ok().says(&["1000 destroyed"]);
    eventually("all are gone", || count() == 0);
}
