//! State that earlier releases wrote. `tests/state` has a file for each schema version, and none may ever change.

use std::fs;

use harness::Workspace;
use serde_json::Value;

fn schema_version(workspace: &Workspace, type_name: &str) -> u64 {
    let schema: Value = serde_json::from_str(&workspace.run(&["providers", "schema", "-json"]).ok().stdout).unwrap();
    schema["provider_schemas"]["terraform.local/local/jwt"]["resource_schemas"][type_name]["version"].as_u64().unwrap()
}

/// The folders of `tests/state`, each with its number of resources.
const FIXTURES: [(&str, usize); 2] = [("v0", 4), ("v0-user-links", 3)];

fn with_fixture(folder: &str) -> Workspace {
    let workspace = Workspace::default();
    for name in ["main.tf", "terraform.tfstate"] {
        workspace.file(name, fs::read(format!("tests/state/{folder}/{name}.fixture")).unwrap());
    }
    workspace
}

#[test]
fn each_version_of_each_resource_has_a_fixture() {
    let stored: Vec<_> = FIXTURES.iter().flat_map(|(folder, _)| with_fixture(folder).instances()).collect();
    for type_name in ["jwt_idp", "jwt_idp_login_link", "jwt_idp_user_link"] {
        for version in 0..=schema_version(&Workspace::default(), type_name) {
            let is_such = |(address, instance): &(String, Value)| {
                address.starts_with(&format!("{type_name}.")) && instance["schema_version"] == version
            };
            assert!(stored.iter().any(is_such), "{type_name} of version {version}");
        }
    }
}

#[test]
fn every_version_opens_whole_and_plans_no_change() {
    for (folder, count) in FIXTURES {
        let workspace = with_fixture(folder);
        assert_eq!(workspace.instances().len(), count);
        workspace.run(&["plan", "-refresh=false", "-detailed-exitcode", "-out=plan"]).ok();
        let plan: Value = serde_json::from_str(&workspace.run(&["show", "-json", "plan"]).ok().stdout).unwrap();
        for (address, stored) in workspace.instances() {
            let opened =
                plan["resource_changes"].as_array().unwrap().iter().find(|it| it["address"] == address).unwrap();
            for (name, value) in stored["attributes"].as_object().unwrap() {
                assert_eq!(&opened["change"]["before"][name], value, "{address}.{name} in {folder}");
            }
            if opened["type"] == "jwt_idp" {
                assert_eq!(opened["change"]["before"]["enabled"], true, "{address} in {folder}");
            }
        }
    }
}

#[test]
fn a_damaged_id_in_the_state_is_refused_before_any_request() {
    let stage = harness::Stage::instance();
    stage.deploy(&[&stage.idp("gate")]).ok();
    stage.file(
        "terraform.tfstate",
        stage.read("terraform.tfstate").replace(&format!("\"{}\"", stage.id(crate::GATE)), "\"../members/1\""),
    );
    stage.proxy.heal();
    stage.run(&["destroy", "-auto-approve", "-refresh=false"]).fails(&["is not an id"]);
    assert!(stage.proxy.seen().is_empty());
}
