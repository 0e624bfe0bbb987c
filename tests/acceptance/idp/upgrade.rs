//! State that earlier releases wrote. `tests/state` has a file for each schema version, and none may ever change.

use std::fs;

use harness::{GATE, Workspace};
use serde_json::{Value, json};

fn schema_version(workspace: &Workspace, type_name: &str) -> u64 {
    let schema: Value = serde_json::from_str(&workspace.run(&["providers", "schema", "-json"]).ok().stdout).unwrap();
    schema["provider_schemas"]["terraform.local/local/jwt"]["resource_schemas"][type_name]["version"].as_u64().unwrap()
}

/// The folders of `tests/state`, each with its number of resources.
const FIXTURES: [(&str, usize); 4] = [("v0", 4), ("v0-user-links", 3), ("v0-protection", 3), ("v1", 3)];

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
fn every_version_opens_whole_and_plans_only_the_changes_of_the_changelog() {
    let options = ["is_creation_allowed", "is_linking_allowed"].as_slice();
    for (folder, count) in FIXTURES {
        let workspace = with_fixture(folder);
        assert_eq!(workspace.instances().len(), count);
        workspace.run(&["plan", "-refresh=false", "-out=plan"]).ok();
        let plan: Value = serde_json::from_str(&workspace.run(&["show", "-json", "plan"]).ok().stdout).unwrap();
        for (address, mut stored) in workspace.instances() {
            let opened =
                plan["resource_changes"].as_array().unwrap().iter().find(|it| it["address"] == address).unwrap();
            let (before, after) = (&opened["change"]["before"], &opened["change"]["after"]);
            let is_idp_of_version_0 = opened["type"] == "jwt_idp" && stored["schema_version"] == 0;
            if is_idp_of_version_0 {
                let attributes = &mut stored["attributes"];
                attributes["enabled"] = (attributes["enabled"] != false).into();
                attributes["deletion_protection"] = (attributes["deletion_protection"] == true).then_some(true).into();
            }
            for (name, value) in stored["attributes"].as_object().unwrap() {
                assert_eq!(&before[name], value, "{address}.{name} in {folder}");
            }

            let planned = after.as_object().unwrap().iter();
            let changed: Vec<_> =
                planned.filter(|(name, value)| before[name] != **value).map(|(name, _)| name).collect();
            let expected = match &*address {
                _ if !is_idp_of_version_0 => vec![],
                "jwt_idp.full" => vec![],
                "jwt_idp.unprotected" => [&["deletion_protection"], options].concat(),
                _ => options.into(),
            };
            assert_eq!(changed, expected, "{address} in {folder}");
            assert_eq!(opened["change"]["actions"], json!([if expected.is_empty() { "no-op" } else { "update" }]));
        }
    }
}

#[test]
fn an_idp_of_version_0_is_protected_before_its_first_apply() {
    let stage = harness::Stage::instance();
    let id = stage.api.add_deprecated(&stage.name("gate"), json!({}));
    stage.api.link_user(&stage.new_user(), &id, "ada");
    let mut state: Value = serde_json::from_str(&with_fixture("v0-protection").read("terraform.tfstate")).unwrap();
    state["resources"].as_array_mut().unwrap().retain(|resource| resource["name"] == "plain");
    stage.file("terraform.tfstate", state.to_string());
    stage.set_stored_attribute("id", id.into());
    stage.deploy(&[]).fails(&["deletion_protection forbids", "is linked to it"]);
}

#[test]
fn a_damaged_id_in_the_state_is_refused_before_any_request() {
    let stage = harness::Stage::instance();
    stage.deploy(&[&stage.idp("gate")]).ok();
    stage.file(
        "terraform.tfstate",
        stage.read("terraform.tfstate").replace(&format!("\"{}\"", stage.id(GATE)), "\"../members/1\""),
    );
    stage.proxy.heal();
    stage.run(&["destroy", "-auto-approve", "-refresh=false"]).fails(&["is not an id"]);
    assert!(stage.proxy.seen().is_empty());
}
