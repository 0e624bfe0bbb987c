//! The operations guide, with its own files and commands.

use harness::{CLI, Feature, Gate, Stage, code_blocks, eventually, free_port};
use serde_json::json;
use zitadel_simulator::{
    proxy::Fault,
    web::{Front, Reply},
};

use crate::{
    GATE,
    examples::own_app::{
        hosted_gate::{HostedGate, claims},
        with_example,
    },
    guides::pages::IDP_ID,
    links::idp_login_link::link,
};

pub fn blocks(guide: &str, language: &str) -> Vec<String> {
    code_blocks(&std::fs::read_to_string(format!("docs/guides/{guide}.md")).unwrap(), language)
}

#[test]
fn the_monitor_is_red_for_a_dead_gate_missing_keys_or_a_missing_button_and_otherwise_green() {
    if CLI.lacks(Feature::ImportAndCheckBlocks) {
        return;
    }
    let (stage, gate) = (Stage::instance(), Gate::start(Front::default()));
    // Only linked people get in, so the test has a warning that must not raise the alert.
    let idp = stage.idp("gate").with_all(&json!({
        "jwt_endpoint": gate.jwt_endpoint(),
        "keys_endpoint": gate.keys_endpoint(),
    }));
    stage.deploy(&[&idp, &link("gate", GATE, &stage.api)]).ok();
    stage.file("monitor/main.tf", blocks("monitoring", "hcl")[0].replace(IDP_ID, &stage.id(GATE)));
    stage.act_as("viewer");
    let monitor = || stage.paste(&blocks("monitoring", "shell")[0]);
    let break_path =
        |path: &'static str, reply| gate.proxy.fail(99, move |seen| seen.path == path, Fault::Answer(reply));

    stage.api.edit_successor(&stage.id(GATE), json!({"name": stage.name("renamed by hand")}));
    monitor().ok().says(&["No changes"]);
    let config = stage.read("monitor/main.tf");
    stage.file("monitor/main.tf", config.replace(&stage.id(GATE), "1"));
    monitor().fails(&["There is no IdP 1"]);
    stage.file("monitor/main.tf", config);
    break_path("/keys", Reply::json(200, &json!({"keys": []})));
    monitor().fails(&["key"]);
    break_path("/jwt", Reply::html(502, "Bad Gateway"));
    monitor().fails(&["gets HTTP 502"]);
    stage.api.delete(&format!("/policies/login/idps/{}", stage.id(GATE)));
    eventually("the button is gone", || !stage.api.is_linked(&stage.id(GATE)));
    monitor().fails(&["gets HTTP 502"]);
    gate.proxy.heal();
    monitor().fails(&["is not on the login page"]);
}

#[test]
fn only_the_monitor_with_a_session_is_red_for_a_wrong_issuer_or_audience() {
    let Some(stage) = Stage::with_audience(true).and_then(with_example) else { return };
    let gate = HostedGate::start(&stage);
    stage.apply().ok();
    stage.file("monitor/main.tf", blocks("monitoring", "hcl")[0].replace(IDP_ID, &stage.id(GATE)));
    stage.file("monitor/headers.txt", "Cookie: session=1");
    gate.sign_in(&stage, &claims(&stage.prefix));
    let [without_session, with_session] = blocks("monitoring", "shell").try_into().unwrap();
    for (edit, cause) in [(json!({"issuer": "wrong"}), "`iss`"), (json!({"audience": "wrong"}), "`aud`")] {
        stage.paste(&with_session).ok();
        stage.api.edit_successor(&stage.id(GATE), edit);
        stage.paste(&with_session).fails(&[cause]);
        gate.sign_out(&stage);
        stage.paste(&without_session).ok();
        stage.run(&["plan", "-detailed-exitcode"]).exits(2);
        stage.apply().ok();
        gate.sign_in(&stage, &claims(&stage.prefix));
    }
}

#[test]
fn only_the_monitor_with_a_session_is_red_for_a_gate_that_cannot_reach_zitadel() {
    let Some(stage) = with_example(Stage::instance()) else { return };
    let mut gate = HostedGate::start(&stage);
    stage.apply().ok();
    stage.file("monitor/main.tf", blocks("monitoring", "hcl")[0].replace(IDP_ID, &stage.id(GATE)));
    stage.file("monitor/headers.txt", "Cookie: session=1");
    let [without_session, with_session] = blocks("monitoring", "shell").try_into().unwrap();
    gate.sign_in(&stage, &claims(&stage.prefix));
    stage.paste(&with_session).ok();

    stage.set_env("ZITADEL_URL", &format!("http://localhost:{}", free_port()));
    gate.restart(&stage);
    stage.set_env("ZITADEL_URL", &stage.world.url);
    stage.paste(&with_session).fails(&["postcondition failed"]);
    gate.sign_out(&stage);
    stage.paste(&without_session).ok();
}

#[test]
fn the_backup_outlives_the_idp_and_gives_everybody_their_account_back() {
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
        stage.file("backup/main.tf", blocks("backup", "hcl")[0].replace(IDP_ID, &stage.id(GATE)));
        let back_up = || stage.paste(&blocks("backup", "shell")[0]);
        back_up().ok().lacks(&[&ada]);
        let saved = stage.read("links.json");

        stage.api.delete(&format!("{view}/{}", stage.id(GATE)));
        stage.api.delete(&format!("/v2/users/{deleted}"));
        back_up().fails(&["No IdP has the id"]);
        assert_eq!(stage.read("links.json"), saved);

        let stays_listed = view == "/idps/templates";
        eventually("the deletion shows", || stage.api.subjects_of(&bob).len() == usize::from(stays_listed));

        stage.file("links.tf", &blocks("backup", "hcl")[1]);
        let restore = || stage.paste(&blocks("backup", "shell")[1]);
        restore().fails(&["Its user links no longer work", "No user has this id"]);
        assert!(!stage.api.is_linked(&stage.id(GATE)), "the button waits for the links");
        stage.file("links.json", saved.replace(&format!(",\"d\":\"{deleted}\""), ""));
        restore().ok();
        assert!(stage.api.is_linked(&stage.id(GATE)));
        for (user, subject) in [(&ada, "a \"${x}\""), (&ada, "a2"), (&bob, "b")] {
            let link = format!("jwt_idp_user_link.restored[{}]", json!(subject));
            assert_eq!(stage.id(&link), format!("{user}:{}:{subject}", stage.id(GATE)));
        }
        stage.assert_no_changes();
        eventually("only the new link is listed", || stage.api.subjects_of(&bob) == ["b"]);

        stage.run(&["state", "rm", "jwt_idp_user_link.restored"]).ok();
        stage.apply().ok().says(&["3 added"]);
        assert!(stage.api.subjects_of(&bob).contains(&"b".into()));
    }
}
