//! Changes of `org_id`.

use harness::{GATE, Stage, unknown};
use serde_json::{Value, json};
use zitadel_simulator::proxy::Seen;

#[test]
fn another_organization_replaces_the_idp() {
    let stage = Stage::tenant();
    stage.deploy(&[&stage.idp("gate")]).ok();
    let (old, home) = (stage.id(GATE), stage.world.orgs["home"].as_str());
    stage.write(&[&stage.idp("gate").with("org_id", home)]);
    assert_eq!(stage.planned(GATE)["actions"], json!(["delete", "create"]));
    stage.apply().ok().without_warnings();
    assert_eq!(stage.api.successor_idp(&old), None);
    assert!(stage.api.of(Some(home)).successor_idp(&stage.id(GATE)).is_some());
}

#[test]
fn a_replacement_into_an_organization_that_does_not_exist_destroys_nothing() {
    let stage = Stage::tenant();
    stage.deploy(&[&stage.idp("gate")]).ok();
    let deleted = stage.new_org();
    deleted.delete("/orgs/me");
    for (org, cause) in [(Some("1234".to_owned()), "AUTH-Bs7Ds"), (deleted.org, "as deleted")] {
        stage.deploy(&[&stage.idp("gate").with("org_id", org)]).fails(&["Cannot replace JWT IdP", cause]);
    }
    assert_eq!(stage.server_ids(), [stage.id(GATE)]);
}

#[test]
fn an_unknown_organization_plans_an_update_and_fails_before_any_write_if_it_differs() {
    let stage = Stage::tenant();
    stage.deploy(&[&stage.idp("gate")]).ok();
    let id = stage.id(GATE);
    let to = |org: Value| stage.idp("gate").with("auto_register", true).with_expression("org_id", &unknown(org));
    for other in [json!(stage.world.orgs["home"]), Value::Null] {
        stage.write(&[&to(other)]);
        assert_eq!(stage.planned(GATE)["actions"], json!(["update"]));
        stage.apply().fails(&["org_id is not known yet", &format!("org_id = {}", json!(stage.api.org))]);
    }
    assert_eq!(stage.proxy.count(Seen::is_write), 3, "the create");
    stage.deploy(&[&to(json!(stage.api.org))]).ok();
    assert_eq!((stage.server_ids(), &stage.api.arguments(&id)["auto_register"]), (vec![id], &json!(true)));
}

#[test]
fn a_change_of_level_is_a_plan_error_that_gives_the_value_to_write() {
    for stage in Stage::both_levels() {
        stage.deploy(&[&stage.idp("gate")]).ok();
        let other_level = stage.api.org.is_none().then(|| stage.world.orgs["tenant"].clone());
        stage.write(&[&stage.idp("gate").with("org_id", other_level)]);
        stage
            .plan()
            .fails(&["An IdP cannot move to or from the instance", &format!("org_id = {}", json!(stage.api.org))]);
    }
}

#[test]
fn a_deleted_organization_takes_its_idps_along_and_gets_no_new_one() {
    let stage = Stage::instance().in_new_org();
    stage.deploy(&[&stage.idp("gate")]).ok();
    stage.api.delete("/orgs/me");
    stage.proxy.heal();
    stage.apply().fails(&["1 to add", "as deleted", "Set `org_id` to an organization that exists"]);
    assert_eq!(stage.proxy.count(Seen::is_write), 0);
}

#[test]
fn an_organization_owner_needs_no_role_on_the_instance() {
    let stage = Stage::tenant();
    stage.act_as("tenant_owner");
    stage.deploy(&[&stage.idp("gate")]).ok();
    stage.deploy(&[&stage.idp("gate").with("is_auto_update", true).with("name", stage.name("b"))]).ok();
    stage.assert_state_matches_server();
    stage.destroy().ok();
    assert!(stage.server_ids().is_empty());
}
