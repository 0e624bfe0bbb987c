//! What an apply says about the account of a user link, and about the account that has its subject.

use harness::{Stage, TRANSPORTS, eventually, user_link};
use serde_json::Value;
use zitadel_simulator::{Op, proxy::Fault, web::Reply};

use crate::links::idp_user_link::with_idp_and_user;

const SERVICE_USER: &str = "Warning: The link opens a service user";
const INITIAL: &str = "is in USER_STATE_INITIAL, as after an import";

#[test]
fn a_service_user_and_an_account_that_was_never_initialized_warn_despite_a_429_in_every_encoding() {
    for transport in TRANSPORTS {
        let stage = Stage::instance();
        stage.set_env("ZITADEL_TRANSPORT", transport);
        let links =
            [user_link("service", &stage.new_service_user(), "s"), user_link("it", &stage.new_initial_user(), "i")];
        stage.proxy.fail(2, |seen| seen.is(Op::UserGet), Fault::Answer(Reply::html(429, "Slow down")));
        stage.deploy(&[&stage.idp("gate"), &links[0], &links[1]]).ok().says(&[SERVICE_USER, INITIAL]);
    }
}

#[test]
fn an_account_that_cannot_be_read_is_a_warning_of_its_own() {
    let (stage, _, user) = with_idp_and_user(Stage::instance());
    stage.proxy.fail(9, |seen| seen.is(Op::UserGet), Fault::Answer(Reply::html(403, "Blocked")));
    let applied = stage.deploy(&[&stage.idp("gate"), &user_link("it", &user, "ada")]);
    applied.ok().says(&["Warning: The linked account could not be checked", "HTTP 403"]);
}

#[test]
fn the_requests_in_the_warning_make_the_account_active_and_its_address_verified() {
    let stage = Stage::instance();
    let user = stage.new_initial_user();
    let applied = stage.deploy(&[&stage.idp("gate"), &user_link("it", &user, "ada")]).ok();
    for request in applied.stdout.lines().map(str::trim).filter(|line| line.starts_with("POST ")) {
        let (call, body) = request.rsplit_once(' ').unwrap();
        stage.api.call(call, serde_json::from_str(body).unwrap());
    }
    eventually("the account is active", || {
        let account = stage.api.call(&format!("GET /v2/users/{user}"), Value::Null)["user"].take();
        account["state"] == "USER_STATE_ACTIVE" && account["human"]["email"]["isVerified"] == true
    });
}

#[test]
fn a_taken_subject_leads_to_a_new_account_by_its_id_and_to_an_old_one_through_the_data_source() {
    let (stage, idp, holder) = with_idp_and_user(Stage::instance().in_new_org());
    let subject = "Ada \"${x}\"";
    stage.api.link_user(&holder, &idp, subject);
    let link = user_link("it", &stage.new_user(), &subject.to_lowercase());
    let by_id = format!("It is account {holder}, with the user name \"{}-0\"", stage.prefix);
    stage.deploy(&[&stage.idp("gate"), &link]).fails(&["Another account is linked", &by_id]);

    (0..55).for_each(|_| drop(stage.new_user()));
    stage.proxy.heal();
    let refused = stage.apply().fails(&["Another account is linked"]).lacks(&[&holder]);
    assert!(stage.proxy.count(|seen| seen.is(Op::UserLinkSearch) && seen.path.contains(&holder)) == 0);
    let offered =
        [refused.offered_block("data \"jwt_idp_users\" \"holder\""), refused.offered_block("output \"holder\"")];
    stage.write(&[&stage.idp("gate"), &link, &offered.concat()]);
    stage.plan().ok().says(&[&format!("user_id = \"{holder}\"")]);
}
