//! The operations guide, with its own files and commands.

mod changes;
mod retirement;

use harness::{CLI, Feature, Gate, Stage, code_blocks, eventually, section};
use serde_json::json;
use zitadel_simulator::{
    proxy::Fault,
    web::{Front, Reply},
};

use crate::{GATE, docs::IDP_ID, links::link};

fn blocks(title: &str, language: &str) -> Vec<String> {
    code_blocks(&section("docs/guides/operations.md", title), language)
}

#[test]
fn the_watch_is_red_for_a_dead_gate_missing_keys_or_a_missing_button_and_otherwise_green() {
    if CLI.lacks(Feature::ImportAndCheckBlocks) {
        return;
    }
    let (stage, gate) = (Stage::instance(), Gate::start(Front::default()));
    // Only linked people get in, so the test has a warning that must not ring the alarm.
    let idp = stage.idp("gate").with_all(&json!({
        "jwt_endpoint": gate.jwt_endpoint(),
        "keys_endpoint": gate.keys_endpoint(),
        "is_linking_allowed": false,
        "is_creation_allowed": false,
    }));
    stage.deploy(&[&idp, &link("gate", GATE, &stage.api)]).ok();
    stage.file("watch/main.tf", blocks("Watch it", "hcl")[0].replace(IDP_ID, &stage.id(GATE)));
    stage.act_as("viewer");
    let watch = || stage.paste(&blocks("Watch it", "shell")[0]);
    let break_path =
        |path: &'static str, reply| gate.proxy.fail(99, move |seen| seen.path == path, Fault::Answer(reply));

    stage.api.edit_successor(&stage.id(GATE), json!({"name": stage.name("renamed by hand")}));
    watch().ok();
    break_path("/keys", Reply::json(200, &json!({"keys": []})));
    watch().fails(&["key"]);
    break_path("/jwt", Reply::html(502, "Bad Gateway"));
    watch().fails(&["gets HTTP 502"]);
    stage.api.delete(&format!("/policies/login/idps/{}", stage.id(GATE)));
    eventually("the button is gone", || !stage.api.is_linked(&stage.id(GATE)));
    watch().fails(&["gets HTTP 502"]);
    gate.proxy.heal();
    watch().fails(&["is not on the login page"]);
}

#[test]
fn the_copy_outlives_the_idp_and_gives_everybody_their_account_back() {
    if CLI.lacks(Feature::ImportAndCheckBlocks) {
        return;
    }
    for view in ["/idps", "/idps/templates"] {
        let stage = Stage::instance();
        stage.deploy(&[&stage.idp("gate"), &link("gate", GATE, &stage.api)]).ok();
        let [ada, bob, deleted] = [(); 3].map(|()| stage.new_user());
        for (user, subject) in [(&ada, "a \"${x}\""), (&ada, "a2"), (&bob, "b"), (&deleted, "d")] {
            stage.api.link_user(user, &stage.id(GATE), subject);
        }
        stage.file("copy/main.tf", blocks("Keep a copy of the links", "hcl")[0].replace(IDP_ID, &stage.id(GATE)));
        let copy = || stage.paste(&blocks("Keep a copy of the links", "shell")[0]);
        copy().ok().lacks(&[&ada]);
        let saved = stage.read("links.json");

        stage.api.delete(&format!("{view}/{}", stage.id(GATE)));
        stage.api.delete(&format!("/v2/users/{deleted}"));
        copy().fails(&["No IdP has the id"]);
        assert_eq!(stage.read("links.json"), saved);

        stage.file("links.tf", &blocks("Restore the links", "hcl")[0]);
        let restore = || stage.paste(&blocks("Restore the links", "shell")[0]);
        restore().fails(&["Every user link went with it", "No user has this id"]);
        assert!(!stage.api.is_linked(&stage.id(GATE)), "the button waits for the links");
        stage.file("links.json", saved.replace(&format!(",\"d\":\"{deleted}\""), ""));
        restore().ok();
        assert!(stage.api.is_linked(&stage.id(GATE)));
        for (user, subject) in [(&ada, "a \"${x}\""), (&ada, "a2"), (&bob, "b")] {
            let link = format!("jwt_idp_user_link.restored[{}]", json!(subject));
            assert_eq!(stage.id(&link), format!("{user}:{}:{subject}", stage.id(GATE)));
        }
        stage.assert_no_changes();

        stage.run(&["state", "rm", "jwt_idp_user_link.restored"]).ok();
        stage.apply().ok().says(&["3 added"]);
        assert!(stage.api.subjects_of(&bob).contains(&"b".into()));
    }
}
