//! Accounts and organizations whose ids were chosen by whoever made them, as after a migration.

use harness::{Block, GATE, Stage, TRANSPORTS, eventually, link, user_link};
use serde_json::json;
use zitadel_simulator::Op;

const SUBJECT: &str = "a:7:b/c";

#[test]
fn an_account_with_any_id_is_linked_read_imported_and_unlinked_in_every_encoding() {
    for transport in TRANSPORTS {
        let stage = Stage::instance();
        stage.set_env("ZITADEL_TRANSPORT", transport);
        let bystander = stage.new_user();
        let starts = ["auth0|64b7c2", "ada@example.com", "f:0a1b:ada.l", "100%3A Ü?#", &format!("../{bystander}/x/..")];
        let users = starts.map(|start| stage.new_user_with_id(Some(&format!("{start}-{}", stage.prefix))));
        let subject = |index: usize| format!("{SUBJECT}{index}");
        let links = users.iter().enumerate().map(|(at, user)| user_link(&format!("u{at}"), user, &subject(at)));
        let links: String = links.map(|link| link.to_string()).collect();
        stage.deploy(&[&stage.idp("gate"), &links]).ok().without_warnings();
        for (index, user) in users.iter().enumerate() {
            assert_eq!(stage.api.subjects_of(user), [subject(index)]);
        }
        assert!(stage.api.subjects_of(&bystander).is_empty());
        let of_users = stage.proxy.seen().into_iter().filter(|seen| seen.path.to_lowercase().contains("user"));
        assert!(of_users.map(|seen| seen.path).all(|path| path.starts_with("/zitadel.user.v2.UserService/")));

        let of_keycloak = format!("f%3A0a1b%3Aada.l-{}:{}:{SUBJECT}2", stage.prefix, stage.id(GATE));
        assert_eq!(stage.id("jwt_idp_user_link.u2"), of_keycloak);
        for address in ["jwt_idp_user_link.u2", "jwt_idp_user_link.u3"] {
            let before = stage.state(address);
            stage.run(&["state", "rm", address]).ok();
            stage.run(&["import", address, before["id"].as_str().unwrap()]).ok();
            assert_eq!(stage.state(address), before);
        }
        stage.assert_no_changes();
        stage.deploy(&[&stage.idp("gate")]).ok().says(&["5 destroyed"]);
        eventually("the links are gone", || users.iter().all(|user| stage.api.subjects_of(user).is_empty()));
    }
}

#[test]
fn an_ordinary_id_keeps_the_path_that_gateways_know() {
    let stage = Stage::instance();
    let user = stage.new_user();
    stage.deploy(&[&stage.idp("gate"), &user_link("it", &user, "ada")]).ok();
    let add = stage.proxy.seen().into_iter().find(|seen| seen.is(Op::UserLinkAdd)).unwrap();
    assert_eq!(add.path, format!("/v2/users/{user}/links"));
}

#[test]
fn an_import_id_with_the_accounts_colons_left_in_says_how_to_write_them() {
    let stage = Stage::instance();
    stage.write(&[&user_link("it", "f:0a1b:ada", "ada").with("idp_id", "1")]);
    for import_id in ["f:0a1b:ada:1:ada", "f:a.b:ada:1:ada"] {
        stage.run(&["import", "jwt_idp_user_link.it", import_id]).fails(&["as `%3A`"]);
    }
}

#[test]
fn an_organization_with_a_chosen_id_owns_an_idp_and_a_link_in_every_encoding() {
    for transport in TRANSPORTS {
        let mut stage = Stage::instance();
        let org = format!("org|a:b/.. \"${{x}}\" {}", stage.prefix);
        stage.api = stage.new_org_with_id(&org);
        stage.set_env("ZITADEL_TRANSPORT", transport);
        let link = link("gate", GATE, &stage.api).with("copy_instance_policy", true);
        let all = Block::new("data \"jwt_idps\" \"all\"").with("org_id", &*org);
        stage.deploy(&[&stage.idp("gate"), &link, &all.with_expression("depends_on", "[jwt_idp.gate]")]).ok();
        let idp = stage.id(GATE);
        assert!(stage.api.is_linked(&idp));
        assert_eq!(stage.state("data.jwt_idps.all")["idps"][0]["id"], idp);

        stage.write(&[&stage.idp("gate"), &link]);
        stage.forget_state();
        // What an error offers to paste must mean the same id.
        let refusal = stage.apply().fails(&["is taken"]);
        assert!(refusal.text().contains(&format!("id = {}", harness::literal(format!("{idp}:{org}")))));
        for address in [GATE, "jwt_idp_login_link.gate"] {
            stage.run(&["import", address, &format!("{idp}:{org}")]).ok();
        }
        assert_eq!(stage.state(GATE)["org_id"], json!(org));
        stage.destroy().ok().says(&["2 destroyed"]);
        assert!(stage.server_ids().is_empty());
    }
}
