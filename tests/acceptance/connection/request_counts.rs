//! How many requests a plan takes, and that a plan with fewer requests is still correct.

use std::time::Duration;

use harness::{Api, Stage, link};
use serde_json::json;
use zitadel_simulator::{Op, proxy::Fault};

fn with_quick_writes() -> Option<Stage> {
    let stage = Stage::simulated()?.in_tenant();
    stage.simulator().behave(|behaviour| behaviour.write_time = Duration::ZERO);
    Some(stage)
}

/// Gives each of `owners` an IdP, and puts them all into the state. An apply would take far longer, since the CLI writes
/// the whole state after each resource.
fn manage_many(stage: &Stage, owners: &[Api]) {
    let instance = |(index, owner): (usize, &Api)| {
        let id = owner.add_deprecated(&stage.name(&index.to_string()), json!({}));
        json!({"index_key": index, "schema_version": 1, "attributes": {"id": id, "org_id": owner.org}})
    };
    let resource = json!({
        "mode": "managed",
        "type": "jwt_idp",
        "name": "many",
        "provider": "provider[\"terraform.local/local/jwt\"]",
        "instances": owners.iter().enumerate().map(instance).collect::<Vec<_>>(),
    });
    stage.file("terraform.tfstate", json!({"version": 4, "resources": [resource]}).to_string());
    let orgs = json!(owners.iter().map(|owner| &owner.org).collect::<Vec<_>>());
    let idps = stage.many_idps(owners.len()).with("is_linking_allowed", true).with("is_creation_allowed", true);
    stage.write(&[&idps.with_expression("org_id", "local.orgs[count.index]"), &format!("locals {{ orgs = {orgs} }}")]);
    stage.run(&["apply", "-refresh-only", "-auto-approve"]).ok();
}

fn requests_of_a_plan(stage: &Stage) -> usize {
    stage.proxy.heal();
    stage.assert_no_changes();
    stage.proxy.seen().len()
}

#[test]
fn a_thousand_idps_of_one_owner_take_under_30() {
    let Some(stage) = with_quick_writes() else { return };
    manage_many(&stage, &vec![stage.api.clone(); 1000]);
    assert!(requests_of_a_plan(&stage) < 30);
}

#[test]
fn one_idp_in_each_of_200_organizations_takes_one_each() {
    let Some(stage) = with_quick_writes() else { return };
    manage_many(&stage, &(0..200).map(|_| stage.new_org()).collect::<Vec<_>>());
    assert_eq!(requests_of_a_plan(&stage), 200);
}

#[test]
fn a_few_idps_among_thousands_do_not_download_them_all() {
    let Some(stage) = with_quick_writes() else { return };
    (0..3000)
        .for_each(|index| drop(stage.api.add_successor(&format!("other {index}"), json!({"providerOptions": {}}))));
    stage.deploy(&[&stage.many_idps(1)]).ok();
    assert_eq!(requests_of_a_plan(&stage), 1);
    let bytes_of_one = stage.proxy.answer_bytes();
    stage.deploy(&[&stage.many_idps(12)]).ok();
    assert!(stage.proxy.answer_bytes() < 300 * bytes_of_one, "nor do their creates");
    assert_eq!(requests_of_a_plan(&stage), 12 + 2);
    assert!(stage.proxy.answer_bytes() < 220 * bytes_of_one);
}

#[test]
fn a_create_takes_nine_and_that_of_an_open_idp_five() {
    for (is_open, requests) in [(false, 9), (true, 5)] {
        let stage = Stage::instance().in_new_org();
        let idps = stage.many_idps(12).with("is_linking_allowed", is_open).with("is_creation_allowed", is_open);
        stage.deploy(&[&idps]).ok();
        stage.assert_state_matches_server();
        // The organization and the instance's id are read once each.
        assert_eq!(stage.proxy.seen().len(), requests * 12 + 2);
    }
}

#[test]
fn the_idps_of_a_planned_destroy_share_the_search_for_links() {
    let stage = Stage::instance().in_new_org();
    (0..3).for_each(|_| drop(stage.new_user()));
    stage.deploy(&[&stage.many_idps(5)]).ok();
    stage.run(&["plan", "-destroy"]).ok();
    assert!(stage.proxy.count(|seen| seen.is(Op::UserLinkSearch)) <= 2 * 3, "once for each of the CLI's two walks");
}

#[test]
fn the_links_of_one_policy_take_one() {
    let stage = Stage::instance();
    stage
        .deploy(&[&stage.many_idps(12), &link("many", "jwt_idp.many[count.index]", &stage.api).with("count", 12)])
        .ok();
    requests_of_a_plan(&stage);
    assert_eq!(stage.proxy.count(|seen| seen.is(Op::PolicyGet)), 1);
}

#[test]
fn fresh_drift_of_every_kind_shows_through_a_search() {
    let stage = Stage::tenant();
    stage.deploy(&[&stage.many_idps(30)]).ok();
    if !stage.is_real() {
        stage.simulator().behave(|behaviour| behaviour.search_lag = Duration::from_secs(3600));
    }
    for index in 0..30 {
        let (id, name) = (stage.id(&format!("jwt_idp.many[{index}]")), stage.name(&index.to_string()));
        match index % 5 {
            0 => stage.api.edit_successor(&id, json!({"headerName": "x-edited"})),
            1 => drop(
                stage.api.call(&format!("PUT /idps/{id}"), json!({"name": name, "stylingType": "STYLING_TYPE_GOOGLE"})),
            ),
            2 => stage.api.delete(&format!("/idps/{id}")),
            3 => stage.api.delete(&format!("/idps/templates/{id}")),
            _ => {}
        }
    }
    stage.proxy.heal();
    stage.plan().ok().says(&["12 to add, 12 to change, 6 to destroy"]);
    assert_eq!(stage.proxy.count(|seen| seen.is(Op::SuccessorSearch)), 1);
}

#[test]
fn a_search_that_misses_an_idp_or_is_older_than_the_state_decides_nothing() {
    let stage = Stage::tenant();
    stage.deploy(&[&stage.many_idps(12)]).ok();
    let outdated = Fault::rewrite_json(|body| {
        let rows = body["result"].as_array_mut().unwrap();
        rows.truncate(6);
        rows.iter_mut().for_each(|row| (row["name"], row["details"]["sequence"]) = (json!("old"), json!("1")));
        body["details"]["totalResult"] = "6".into();
    });
    stage.proxy.fail(9, |seen| seen.is(Op::SuccessorSearch), outdated);
    stage.assert_no_changes();
    assert_eq!(stage.proxy.count(|seen| seen.is(Op::SuccessorSearch)), 1);
}
