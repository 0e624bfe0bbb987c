//! The security guide's least-privilege roles.

use harness::{GATE, Stage, link, user_link};
use serde_json::json;

use crate::examples::people_csv::add_example;

#[test]
fn a_refused_write_names_the_smallest_role() {
    let stage = Stage::tenant();
    let (idp, user) = (stage.api.add_deprecated(&stage.name("existing"), json!({})), stage.new_user());
    stage.act_as("viewer");
    stage.deploy(&[&stage.idp("gate")]).fails(&["role ORG_SETTINGS_MANAGER"]);
    let user_link = user_link("it", &user, "ada").with("idp_id", idp);
    stage.deploy(&[&user_link]).fails(&["role ORG_USER_MANAGER", "IAM_USER_MANAGER"]);
}

#[test]
fn a_settings_manager_manages_an_organizations_idp_and_login_link() {
    let Some(stage) = Stage::real().map(Stage::in_new_org) else { return };
    stage.act_with_role("ORG_SETTINGS_MANAGER");
    let idp = stage.idp("gate").with("deletion_protection", false);
    let login_link = link("gate", GATE, &stage.api).with("copy_instance_policy", true);
    stage.deploy(&[&idp, &login_link]).ok();
    stage.deploy(&[&idp.with("header_name", "x-other"), &login_link]).ok();
    assert!(stage.api.is_linked(&stage.id(GATE)));
    stage.assert_no_changes();
    stage.destroy().ok().says(&["2 destroyed"]);
}

#[test]
fn the_csv_example_needs_a_viewer_who_is_also_a_user_manager() {
    for [viewer, user_manager] in [["ORG_OWNER_VIEWER", "ORG_USER_MANAGER"], ["IAM_OWNER_VIEWER", "IAM_USER_MANAGER"]] {
        let Some(stage) = Stage::real().map(Stage::in_new_org) else { return };
        let user = stage.new_user();
        stage.deploy(&[&stage.idp("gate")]).ok();
        add_example(&stage);
        stage.file("people.csv", format!("email,subject\n{}-0@example.com,ada\n", stage.prefix));
        for role in [viewer, user_manager] {
            stage.act_with_role(role);
            stage.apply().exits(1);
        }
        stage.act_with_roles(&[viewer, user_manager]);
        stage.apply().ok();
        assert_eq!(stage.api.subjects_of(&user), ["ada"]);
    }
}

#[test]
fn a_user_manager_manages_user_links() {
    let Some(stage) = Stage::real().map(Stage::in_new_org) else { return };
    let idp = stage.api.of(None).add_deprecated(&stage.name("gate"), json!({}));
    let user = stage.new_user();
    for role in ["ORG_USER_MANAGER", "IAM_USER_MANAGER"] {
        stage.act_with_role(role);
        stage.deploy(&[&user_link("it", &user, "ada").with("idp_id", idp.as_str())]).ok();
        assert_eq!(stage.api.subjects_of(&user), ["ada"]);
        stage.assert_no_changes();
        stage.destroy().ok();
        assert!(stage.api.subjects_of(&user).is_empty());
    }
}
