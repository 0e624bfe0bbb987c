//! IdP names that are already taken.

use harness::{GATE, Stage};
use serde_json::json;
use zitadel_simulator::proxy::{Fault, Seen};

#[test]
fn a_name_of_another_jwt_idp_fails_with_an_import_block_whichever_api_made_it() {
    for (stage, _) in Stage::both_levels_and_modes() {
        let deprecated = stage.api.add_deprecated(&stage.name("ONE %_\\"), json!({}));
        let successor = stage.api.add_successor(&stage.name("ÄRGER"), json!({}));
        let blocks = [("one", "one %_\\"), ("two", "ärger")]
            .map(|(label, name)| stage.idp(label).with("name", stage.name(name)));
        let offer = |id: &str| format!("import {{ to = jwt_idp.this id = \"{}\" }}", stage.api.import_id(id));
        stage.deploy(&[&blocks[0], &blocks[1]]).fails(&[&offer(&deprecated), &offer(&successor)]);
        assert_eq!(stage.proxy.count(Seen::is_write), 0);
    }
}

#[test]
fn a_rename_may_change_the_case_but_not_take_anothers_name() {
    let stage = Stage::instance();
    let holder = stage.api.add_successor(&stage.name("taken"), json!({}));
    stage.deploy(&[&stage.idp("gate")]).ok();
    stage.deploy(&[&stage.idp("gate").with("name", stage.name("GATE"))]).ok();
    stage.deploy(&[&stage.idp("gate").with("name", stage.name("Taken"))]).fails(&[&format!("JWT IdP {holder} has it")]);
    assert_eq!(stage.state(GATE)["name"], stage.name("GATE"));
}

#[test]
fn two_resources_with_one_name_make_one_idp() {
    for (stage, _) in Stage::both_levels_and_modes() {
        stage.deploy(&[&stage.idp("gate").with("count", 2)]).fails(&["is taken"]);
        assert_eq!(stage.server_ids().len(), 1);
    }
}

#[test]
fn other_owners_and_other_types_do_not_hold_a_name() {
    let stage = Stage::tenant();
    stage.api.of(None).add_deprecated(&stage.name("gate"), json!({}));
    stage.api.add_github(&stage.name("gate"));
    stage.deploy(&[&stage.idp("gate")]).ok().says(&["1 added"]);
}

#[test]
fn a_name_passes_to_a_new_resource_in_the_apply_that_destroys_the_old_one() {
    let stage = Stage::instance();
    stage.deploy(&[&stage.idp("gate")]).ok();
    stage.deploy(&[&stage.idp("heir").with("name", stage.name("gate"))]).ok();
    stage.assert_state_matches_server();
}

#[test]
fn a_leftover_an_oidc_idp_and_an_old_name_each_say_how_to_free_the_name() {
    for stage in Stage::both_levels() {
        let api = &stage.api;
        let leftover = api.add_deprecated(&stage.name("leftover"), json!({}));
        api.delete(&format!("/idps/templates/{leftover}"));
        let styled = json!({"stylingType": "STYLING_TYPE_GOOGLE", "autoRegister": true});
        let renamed = api.add_deprecated(&stage.name("renamed"), styled);
        api.edit_successor(&renamed, json!({"name": stage.name("now")}));
        let oidc = json!({
            "name": stage.name("oidc"),
            "clientId": "a",
            "clientSecret": "b",
            "issuer": "https://a.example.com",
        });
        let oidc = api.call("POST /idps/oidc", oidc)["idpId"].as_str().unwrap().to_owned();

        let prefix = if api.org.is_some() { "/management/v1" } else { "/admin/v1" };
        let before = api.arguments(&renamed);
        let failed = stage.deploy(&[&stage.idp("leftover"), &stage.idp("renamed"), &stage.idp("oidc")]).fails(&[
            "V3-DKcYh",
            &format!("DELETE {prefix}/idps/{leftover}"),
            &format!("IdP {renamed} was renamed to {:?}", stage.name("now")),
            &format!("the OIDC IdP {oidc} has it"),
        ]);
        assert_eq!(stage.proxy.count(|seen| seen.is_write() && !seen.is_add()), 0, "nothing of theirs is removed");

        for (method, id) in [("DELETE", &leftover), ("PUT", &renamed), ("PUT", &oidc)] {
            let (_, rest) = failed.stderr.split_once(&format!("\n  {method} {prefix}/idps/{id}\n")).unwrap();
            let body = rest.lines().take(2).find_map(|line| serde_json::from_str(line).ok());
            api.call(&format!("{method} /idps/{id}"), body.unwrap_or_default());
        }
        stage.apply().ok().says(&["3 added"]);
        assert_eq!(api.arguments(&renamed), before);
        api.delete(&format!("/idps/{oidc}"));
    }
}

#[test]
fn a_name_that_the_database_never_released_names_that_cause_and_a_way_out() {
    let stage = Stage::instance();
    if !stage.is_real() {
        stage.simulator().behave(|behaviour| behaviour.keeps_names_with_non_ascii_capitals = true);
    }
    stage.deploy(&[&stage.idp("gate").with("name", stage.name("Ärger"))]).ok();
    stage.destroy().ok();
    let again = stage.deploy(&[&stage.idp("gate").with("name", stage.name("ärger"))]);
    if again.code == 0 && stage.is_real() {
        return harness::skip("a database with the C locale");
    }
    again.fails(&["with the C locale", "`use_deprecated_api = false`"]);
    stage.provider("use_deprecated_api = false");
    stage.apply().ok().says(&["1 added"]);
}

#[test]
fn a_twin_is_refused_whoever_made_it_and_an_identical_one_is_not_adopted() {
    for uses_deprecated_api in [true, false] {
        let stage = Stage::instance().in_new_org();
        stage.set_env("ZITADEL_USE_DEPRECATED_API", &uses_deprecated_api.to_string());
        let theirs = stage.api.add_successor(&stage.name("theirs"), json!({}));
        let adds_theirs = |seen: &Seen| seen.is_add() && String::from_utf8_lossy(&seen.body).contains("theirs");
        stage.proxy.fail(1, adds_theirs, Fault::DropAfter);
        let same_as_ours = stage.idp("twin").with("name", stage.name("gate").to_uppercase());
        let same_as_ours = same_as_ours.with_expression("depends_on", "[jwt_idp.gate]");
        let run = stage.deploy(&[&stage.idp("gate"), &stage.idp("theirs"), &same_as_ours]);
        run.fails(&[&format!("JWT IdP {theirs} has it"), &format!("JWT IdP {} has it", stage.id(GATE))]);
        assert_eq!((stage.instances().len(), stage.server_ids().len()), (1, 2));
    }
}
