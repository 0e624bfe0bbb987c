//! Another instance than the state's, and ids in the wrong place.
//!
//! There is one server, so "another instance" is played by a state that names ids which this one does not have.

use harness::{Block, GATE, Stage, TRANSPORTS, link, user_link};
use serde_json::{Value, json};
use zitadel_simulator::{
    proxy::{Proxy, Seen},
    web::Front,
};

const OTHER_INSTANCE: &str = "666666666666666666";
const OTHER_ORG: &str = "777777777777777777";
const OTHER_IDP: &str = "888888888888888888";

/// Edits the state as text, also inside each resource's private part.
pub fn edit_state(stage: &Stage, edit: impl Fn(&str) -> String) {
    use base64::{Engine, engine::general_purpose::STANDARD};
    let mut state: Value = serde_json::from_str(&edit(&stage.read("terraform.tfstate"))).unwrap();
    for resource in state["resources"].as_array_mut().unwrap() {
        let private = &mut resource["instances"][0]["private"];
        let text = String::from_utf8(STANDARD.decode(private.as_str().unwrap()).unwrap()).unwrap();
        *private = STANDARD.encode(edit(&text)).into();
    }
    stage.file("terraform.tfstate", state.to_string());
}

/// Rewrites the state as if another instance had made it, at the same address.
fn pretend_another_instance_made_it(stage: &Stage, idp: &str) {
    let org = stage.api.org.as_deref().unwrap_or(OTHER_ORG);
    edit_state(stage, |text| {
        text.replace(&stage.world.instance_id, OTHER_INSTANCE).replace(org, OTHER_ORG).replace(idp, OTHER_IDP)
    });
}

fn move_to_new_address(stage: &Stage) -> Proxy {
    let proxy = Proxy::start(stage.world.port(), Front::default());
    stage.set_env("ZITADEL_URL", &proxy.server.url());
    proxy
}

/// Deploys one of the two resources alone, and returns the id of its IdP.
fn deploy_one(stage: &Stage, is_link: bool) -> String {
    if !is_link {
        stage.deploy(&[&stage.idp("gate")]).ok();
        return stage.id(GATE);
    }
    let id = stage.api.add_deprecated(&stage.name("linked"), json!({}));
    let block = link("gate", GATE, &stage.api).with("idp_id", &*id).with("copy_instance_policy", true);
    stage.deploy(&[&block]).ok();
    id
}

fn instance_then_new_org() -> impl Iterator<Item = Stage> {
    [Stage::instance, || Stage::instance().in_new_org()].into_iter().map(|stage| stage())
}

#[test]
fn another_instance_at_another_address_fails_and_keeps_the_state() {
    for (is_link, transport) in [(false, "grpc"), (true, "grpc-web")] {
        for stage in instance_then_new_org() {
            stage.set_env("ZITADEL_TRANSPORT", transport);
            let id = deploy_one(&stage, is_link);
            pretend_another_instance_made_it(&stage, &id);
            let elsewhere = move_to_new_address(&stage);
            let named = format!("The state has it in instance {OTHER_INSTANCE} at {}", stage.proxy.server.url());
            for command in [&["apply"][..], &["destroy"], &["destroy", "-refresh=false"]] {
                let run = stage.run(&[command, &["-auto-approve"]].concat());
                run.fails(&[&named, "`terraform state rm`"]).lacks(&["`org_id`"]);
            }
            assert_eq!((stage.instances().len(), elsewhere.count(Seen::is_write)), (1, 0));
            stage.run(&["state", "rm", stage.instances().keys().next().unwrap()]).ok();
            stage.plan().ok().says(&["1 to add"]);
        }
    }
}

/// Returns a stage with one resource whose owner has a chosen id, as another instance may have too, and the IdP's id.
fn with_chosen_owner(resource_type: &str) -> (Stage, String) {
    let mut stage = Stage::instance();
    let chosen = format!("auth0|{}", stage.prefix);
    stage.api = stage.new_org_with_id(&chosen);
    if resource_type != "jwt_idp_user_link" {
        let idp = deploy_one(&stage, resource_type == "jwt_idp_login_link");
        return (stage, idp);
    }
    let idp = stage.api.add_deprecated(&stage.name("linked"), json!({}));
    let user = stage.new_user_with_id(Some(&format!("{chosen}-ada")));
    stage.deploy(&[&user_link("it", &user, "ada").with("idp_id", &*idp)]).ok();
    (stage, idp)
}

#[test]
fn another_instance_that_has_the_same_chosen_id_fails_and_keeps_the_state() {
    for resource_type in ["jwt_idp", "jwt_idp_login_link", "jwt_idp_user_link"] {
        let (stage, idp) = with_chosen_owner(resource_type);
        let instance = &stage.world.instance_id;
        edit_state(&stage, |text| text.replace(instance, OTHER_INSTANCE).replace(&idp, OTHER_IDP));
        let elsewhere = move_to_new_address(&stage);
        let assert_refused = |evidence: &str| {
            for command in [["apply", "-refresh-only"], ["destroy", "-refresh=false"]] {
                stage.run(&[&command[..], &["-auto-approve"]].concat()).fails(&["The state has it in", evidence]);
            }
            assert_eq!((stage.instances().len(), elsewhere.count(Seen::is_write)), (1, 0));
        };
        assert_refused(&format!("is instance {instance}"));
        edit_state(&stage, |text| text.replace(&format!("\"{OTHER_INSTANCE}\""), "null"));
        assert_refused(&format!("does not know IdP {OTHER_IDP}"));
    }
}

#[test]
fn state_without_an_instance_id_plans_no_change_and_gets_one_by_a_refresh() {
    for resource_type in ["jwt_idp", "jwt_idp_login_link", "jwt_idp_user_link"] {
        let (stage, idp) = with_chosen_owner(resource_type);
        edit_state(&stage, |text| text.replace(&format!("\"{}\"", stage.world.instance_id), "null"));
        stage.assert_no_changes().without_warnings();
        stage.apply().ok().says(&["0 added, 0 changed, 0 destroyed"]);
        stage.api.delete(&format!("/idps/{idp}"));
        let _moved = move_to_new_address(&stage);
        stage.run(&["destroy", "-auto-approve"]).ok().without_warnings();
    }
}

#[test]
fn a_credential_without_a_role_on_the_instance_tells_instances_apart_too() {
    let stage = Stage::tenant();
    stage.act_as("tenant_owner");
    let idp = deploy_one(&stage, false);
    edit_state(&stage, |text| text.replace(&stage.world.instance_id, OTHER_INSTANCE).replace(&idp, OTHER_IDP));
    let _elsewhere = move_to_new_address(&stage);
    stage.plan().fails(&[&format!("is instance {}", stage.world.instance_id)]);
}

#[test]
fn the_same_instance_at_a_new_address_keeps_working_without_a_further_request() {
    for stage in Stage::both_levels() {
        stage.deploy(&[&stage.idp("gate"), &stage.idp("deleted")]).ok();
        let moved = move_to_new_address(&stage);
        stage.assert_no_changes().without_warnings();
        assert_eq!(moved.seen().len(), 2);
        stage.api.delete(&format!("/idps/{}", stage.id("jwt_idp.deleted")));
        stage.plan().ok().says(&["1 to add", "deleted outside Terraform"]).lacks(&["rebuilt"]);
        stage.run(&["destroy", "-auto-approve", "-refresh=false"]).ok();
        assert!(stage.server_ids().is_empty());
    }
}

#[test]
fn an_instance_rebuilt_at_the_same_address_gets_its_idps_and_links_again_with_a_warning() {
    for is_link in [false, true] {
        for stage in instance_then_new_org() {
            let id = deploy_one(&stage, is_link);
            pretend_another_instance_made_it(&stage, &id);
            if !is_link {
                stage.api.delete(&format!("/idps/{id}"));
            }
            stage.apply().ok().says(&["Warning: The instance at this URL was rebuilt", "1 added"]);
            stage.assert_no_changes().without_warnings();
        }
    }
}

#[test]
fn an_organization_that_the_server_only_fails_to_look_up_loses_nothing() {
    let stage = Stage::tenant();
    stage.deploy(&[&stage.idp("gate")]).ok();
    let refusal = json!({"code": 7, "message": "Organisation doesn't exist", "details": [{"id": "AUTH-Bs7Ds"}]});
    let refusal = zitadel_simulator::proxy::Fault::Answer(zitadel_simulator::web::Reply::json(403, &refusal));
    stage.proxy.fail(1, |_| true, refusal);
    stage.apply().fails(&["AUTH-Bs7Ds"]);
    stage.assert_no_changes();
}

#[test]
fn the_instances_id_as_org_id_is_named_everywhere() {
    let stage = Stage::instance();
    let instance = stage.world.instance_id.as_str();
    let id = stage.api.add_deprecated(&stage.name("gate"), json!({}));
    let said = [&format!("{instance} is the instance's id"), "leave `org_id` out"];
    let one = Block::new("data \"jwt_idp\" \"one\"");
    let in_policy = link("gate", GATE, &stage.api).with("idp_id", &*id).with("copy_instance_policy", true);
    let blocks = [
        one.with("id", &*id),
        one.with("id", "1"),
        one.with("name", stage.name("gate")),
        Block::new("data \"jwt_idps\" \"all\""),
        stage.idp("new"),
        in_policy.clone(),
    ];
    for (block, transport) in blocks.iter().zip(TRANSPORTS.iter().cycle()) {
        stage.set_env("ZITADEL_TRANSPORT", transport);
        stage.deploy(&[&block.with("org_id", instance)]).fails(&said);
    }
    stage.write(&[&stage.idp("gate"), &in_policy]);
    for address in [GATE, "jwt_idp_login_link.gate"] {
        stage.run(&["import", address, &format!("{id}:{instance}")]).fails(&said);
    }
    assert_eq!(stage.proxy.count(Seen::is_write), 0);
}

#[test]
fn state_that_has_the_instances_id_as_org_id_is_fixed_by_a_refresh() {
    let stage = Stage::instance();
    let styled = stage.idp("gate").with("styling_type", "STYLING_TYPE_GOOGLE");
    stage.deploy(&[&styled]).ok();
    stage.set_stored_attribute("org_id", json!(stage.world.instance_id));
    stage.write(&[&styled.with("org_id", &*stage.world.instance_id)]);
    stage.plan().fails(&["belongs to the instance", "Leave `org_id` out"]);
    stage.deploy(&[&styled]).ok().says(&["0 added, 0 changed, 0 destroyed"]);
    assert_eq!(stage.state(GATE)["org_id"], Value::Null);
}

#[test]
fn an_import_id_the_wrong_way_round_is_recognized() {
    let stage = Stage::tenant();
    let id = stage.api.add_deprecated(&stage.name("gate"), json!({}));
    stage.write(&[&stage.idp("gate"), &link("gate", GATE, &stage.api)]);
    let swapped = format!("{}:{id}", stage.world.orgs["tenant"]);
    let right = format!("the import id is \"{}\"", stage.api.import_id(&id));
    for caller in ["owner", "tenant_owner"] {
        stage.act_as(caller);
        for address in [GATE, "jwt_idp_login_link.gate"] {
            stage.run(&["import", address, &swapped]).fails(&["the wrong way round", &right]);
        }
    }
}
