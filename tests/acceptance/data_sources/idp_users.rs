//! `jwt_idp_users`.

use std::time::Duration;

use chrono::{DateTime, SecondsFormat, Utc};
use harness::{Block, Stage, TRANSPORTS, eventually};
use serde_json::{Value, json};
use zitadel_simulator::{
    ListLimits, Op,
    proxy::{Fault, Seen},
    web::Reply,
};

const USERS: &str = "data.jwt_idp_users.it";

fn users_of(idp: &str, org: Option<&str>) -> Block {
    Block::new("data \"jwt_idp_users\" \"it\"").with("idp_id", idp).with("org_id", org)
}

fn listed(stage: &Stage) -> Vec<Value> {
    stage.state(USERS)["users"].as_array().unwrap().clone()
}

fn listed_ids(stage: &Stage) -> Vec<String> {
    listed(stage).iter().map(|user| user["user_id"].as_str().unwrap().into()).collect()
}

#[test]
fn it_says_who_is_linked_who_is_not_and_who_cannot_log_in_in_every_encoding() {
    let stage = Stage::instance().in_new_org();
    let [idp, other_idp] = ["gate", "other"].map(|label| stage.api.add_deprecated(&stage.name(label), json!({})));
    let linked = stage.new_user_with_id(Some(&format!("auth0|{}", stage.prefix)));
    let (unlinked, initial, service) = (stage.new_user(), stage.new_initial_user(), stage.new_service_user());
    let with_password = stage.new_user_with(json!({"password": {"password": "Long enough 4 ZITADEL!"}}));
    stage.new_service_user();
    for (user, idp, subject) in [
        (&linked, &idp, "z/1"),
        (&linked, &idp, "Ada"),
        (&unlinked, &other_idp, "x"),
        (&unlinked, &other_idp, "y"),
        (&service, &idp, "s"),
    ] {
        stage.api.link_user(user, idp, subject);
    }
    stage.wait_for_accounts(6);
    let row = |user: &str, index: usize, state: &str, subjects: &[&str]| {
        let name = format!("{}-{index}", stage.prefix);
        let account = stage.api.call("POST /zitadel.user.v2.UserService/GetUserByID", json!({"userId": user}));
        let created: DateTime<Utc> = account["user"]["details"]["creationDate"].as_str().unwrap().parse().unwrap();
        json!({
            "user_id": user,
            "org_id": stage.api.org,
            "user_name": name,
            "email": (user != service).then(|| format!("{name}@example.com")),
            "email_verified": user != service && user != initial,
            "state": state,
            "creation_date": created.to_rfc3339_opts(SecondsFormat::AutoSi, true),
            "has_password": user == with_password,
            "subjects": subjects,
            "other_idp_ids": if user == unlinked { json!([other_idp]) } else { json!([]) },
        })
    };
    let expected = [
        row(&unlinked, 1, "USER_STATE_ACTIVE", &[]),
        row(&initial, 2, "USER_STATE_INITIAL", &[]),
        row(&service, 3, "USER_STATE_ACTIVE", &["s"]),
        row(&with_password, 4, "USER_STATE_ACTIVE", &[]),
        row(&linked, 0, "USER_STATE_ACTIVE", &["Ada", "z/1"]),
    ];
    stage.act_as("viewer");
    for transport in TRANSPORTS {
        stage.set_env("ZITADEL_TRANSPORT", transport);
        stage.deploy(&[&users_of(&idp, stage.api.org.as_deref())]).ok().without_warnings();
        assert_eq!(listed(&stage), expected);
    }
    stage.deploy(&[&users_of(&idp, None)]).ok();
    assert!(expected.iter().all(|row| listed(&stage).contains(row)));
    assert!(listed_ids(&stage).is_sorted());
}

#[test]
fn a_credential_that_sees_only_part_of_what_was_asked_fails_in_every_encoding() {
    let stage = Stage::instance();
    let idp = stage.api.add_deprecated(&stage.name("gate"), json!({}));
    let at_home = stage.new_user();
    let stage = stage.in_tenant();
    let in_tenant = stage.new_user();
    let (home, tenant) = (&*stage.world.orgs["home"], &*stage.world.orgs["tenant"]);
    for transport in TRANSPORTS {
        stage.set_env("ZITADEL_TRANSPORT", transport);
        stage.act_as("tenant_owner");
        stage.deploy(&[&users_of(&idp, None)]).fails(&["user.read on the instance", "set `org_id`"]);
        stage.deploy(&[&users_of(&idp, Some(home))]).fails(&["lacks the permission", "ORG_OWNER_VIEWER"]);
        stage.deploy(&[&users_of(&idp, Some(tenant))]).ok();
        assert!(listed_ids(&stage).contains(&in_tenant) && !listed_ids(&stage).contains(&at_home));
    }
    stage.act_as("nobody");
    stage.deploy(&[&users_of(&idp, None)]).fails(&["user.read on the instance"]);
}

#[test]
fn each_role_either_gets_the_whole_list_or_fails() {
    let Some(stage) = Stage::real() else { return };
    let stage = stage.in_new_org();
    let idp = stage.api.add_deprecated(&stage.name("gate"), json!({}));
    let person = stage.new_user();
    for (role, sees_org, sees_all) in [
        ("IAM_USER_MANAGER", true, true),
        ("IAM_END_USER_IMPERSONATOR", false, false),
        ("ORG_OWNER_VIEWER", true, false),
        ("ORG_USER_MANAGER", true, false),
        ("ORG_SETTINGS_MANAGER", false, false),
    ] {
        stage.act_with_role(role);
        for (org, is_whole) in [(stage.api.org.as_deref(), sees_org), (None, sees_all)] {
            let run = stage.deploy(&[&users_of(&idp, org)]);
            if is_whole {
                run.ok();
                assert!(listed_ids(&stage).contains(&person), "{role}");
            } else {
                run.fails(&["lacks the permission"]);
            }
        }
    }
}

#[test]
fn a_wrong_id_is_an_error_and_not_an_empty_list() {
    let stage = Stage::instance();
    let idp = stage.api.add_deprecated(&stage.name("gate"), json!({}));
    for (block, reason) in [
        (users_of("404", None), "No IdP has the id 404"),
        (users_of(&idp, Some("404")), "No organization has this id"),
        (users_of(&idp, Some(&stage.world.instance_id)), "is the instance's id"),
        (users_of("../1", None), "is not an id"),
    ] {
        stage.deploy(&[&block]).fails(&[reason]);
    }
}

#[test]
fn one_account_whose_links_cannot_be_read_fails_the_list() {
    let stage = Stage::instance().in_new_org();
    let idp = stage.api.add_deprecated(&stage.name("gate"), json!({}));
    let users = [(); 3].map(|()| stage.new_user());
    stage.wait_for_accounts(3);
    let is_second = move |seen: &Seen| seen.path.contains(&users[1]);
    stage.proxy.fail(1, is_second.clone(), Fault::Answer(Reply::html(429, "Slow down")));
    stage.deploy(&[&users_of(&idp, stage.api.org.as_deref())]).ok();
    stage.proxy.fail(1, is_second, Fault::Answer(Reply::html(403, "Blocked")));
    stage.plan().fails(&["Cannot list the accounts"]);
}

#[test]
fn a_read_that_gets_a_429_is_not_starved_by_the_other_readers() {
    const ACCOUNTS: usize = 60;
    let Some(stage) = Stage::simulated() else { return };
    let idp = stage.api.add_deprecated(&stage.name("gate"), json!({}));
    let mut users: Vec<_> = (0..ACCOUNTS).map(|_| stage.new_user()).collect();
    // The newest account is read first.
    let unlucky = users.pop().unwrap();
    let mut refusals = 0;
    let is_unlucky = move |seen: &Seen| seen.path.contains(&unlucky);
    let is_refused = is_unlucky.clone();
    stage.proxy.set(move |seen| {
        if is_refused(seen) && refusals < 5 {
            refusals += 1;
            return Fault::Answer(Reply::html(429, "Slow down"));
        }
        // The others' answers come late, so that the first refusal arrives before they start further reads.
        Fault::DelayAnswer(Duration::from_millis(200))
    });
    stage.write(&[&users_of(&idp, None)]);
    stage.plan().ok();
    let seen = stage.proxy.seen();
    let after_last_try = seen.iter().rev().take_while(|seen| !is_unlucky(seen)).count();
    assert!(after_last_try > ACCOUNTS / 2, "only {after_last_try} reads have waited");
}

#[test]
fn it_is_whole_under_list_limits_with_one_request_for_each_account() {
    let Some(stage) = Stage::simulated() else { return };
    let idp = stage.api.add_deprecated(&stage.name("gate"), json!({}));
    let users: Vec<_> = (0..23).map(|_| stage.new_user()).collect();
    stage.simulator().behave(|behaviour| behaviour.list_limits = Some(ListLimits { default: 4, maximum: 5 }));
    stage.write(&[&users_of(&idp, None)]);
    stage.run(&["apply", "-refresh-only", "-auto-approve"]).ok();
    assert_eq!(listed_ids(&stage), users);
    assert_eq!(stage.proxy.count(|seen| seen.is(Op::UserLinkSearch)), 23);
}

#[test]
fn several_accounts_are_asked_at_a_time() {
    let stage = Stage::instance().in_new_org();
    let idp = stage.api.add_deprecated(&stage.name("gate"), json!({}));
    (0..12).for_each(|_| drop(stage.new_user()));
    stage.wait_for_accounts(12);
    let is_released = std::sync::Arc::new(std::sync::atomic::AtomicBool::new(false));
    let is_search = |seen: &Seen| seen.is(Op::UserLinkSearch);
    stage.proxy.fail(99, is_search, Fault::HoldAnswer(is_released.clone()));
    stage.write(&[&users_of(&idp, stage.api.org.as_deref())]);
    let plan = stage.start(&["plan"]);
    eventually("ten reads are under way", || stage.proxy.count(is_search) == 10);
    is_released.store(true, std::sync::atomic::Ordering::SeqCst);
    plan.finish().ok();
}
