//! The backup guide, with its own files and commands.

use harness::{CLI, Feature, GATE, IDP_ID, Stage, eventually, guide_blocks, link};
use serde_json::json;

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
        stage.file("backup/main.tf", guide_blocks("backup", "hcl")[0].replace(IDP_ID, &stage.id(GATE)));
        let back_up = || stage.paste(&guide_blocks("backup", "shell")[0]);
        back_up().ok().lacks(&[&ada]);
        let saved = stage.read("links.json");

        stage.api.delete(&format!("{view}/{}", stage.id(GATE)));
        stage.api.delete(&format!("/v2/users/{deleted}"));
        back_up().fails(&["No IdP has the id"]);
        assert_eq!(stage.read("links.json"), saved);

        let stays_listed = view == "/idps/templates";
        eventually("the deletion shows", || stage.api.subjects_of(&bob).len() == usize::from(stays_listed));

        stage.file("links.tf", &guide_blocks("backup", "hcl")[1]);
        let restore = || stage.paste(&guide_blocks("backup", "shell")[1]);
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
