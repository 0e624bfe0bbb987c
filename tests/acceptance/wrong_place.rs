//! Another instance than the state's, and ids in the wrong place.
//!
//! There is one server, so "another instance" is played by a state that names ids which this one does not have.

use harness::{Block, Stage};
use serde_json::{Value, json};
use zitadel_simulator::{
    proxy::{Proxy, Seen},
    web::Front,
};

use crate::{GATE, TRANSPORTS, links::link};

const OTHER_OWNER: &str = "777777777777777777";
const OTHER_IDP: &str = "888888888888888888";

/// Rewrites the state as if another instance had made it, at the same address.
fn pretend_another_instance_made_it(stage: &Stage, idp: &str) {
    use base64::{Engine, engine::general_purpose::STANDARD};
    let owner = stage.api.org.as_ref().unwrap_or(&stage.world.instance_id);
    let rewrite = |text: &str| text.replace(owner, OTHER_OWNER).replace(idp, OTHER_IDP);
    let mut state: Value = serde_json::from_str(&rewrite(&stage.read("terraform.tfstate"))).unwrap();
    for resource in state["resources"].as_array_mut().unwrap() {
        let private = &mut resource["instances"][0]["private"];
        let text = String::from_utf8(STANDARD.decode(private.as_str().unwrap()).unwrap()).unwrap();
        *private = STANDARD.encode(rewrite(&text)).into();
    }
    stage.file("terraform.tfstate", state.to_string());
}

fn move_to_new_address(stage: &Stage) -> Proxy {
    let proxy = Proxy::start(stage.world.port(), Front::default());
    stage.set_env("ZITADEL_URL", &proxy.server.url());
    proxy
}

/// Each of the two resources alone, with the id of its IdP.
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
            let instance =
                if stage.api.org.is_some() { "an instance".into() } else { format!("instance {OTHER_OWNER}") };
            let named = format!("The state has it in {instance} at {}", stage.proxy.server.url());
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

#[test]
fn the_same_instance_at_a_new_address_keeps_working_without_a_further_request() {
    for stage in Stage::both_levels() {
        stage.deploy(&[&stage.idp("gate"), &stage.idp("deleted")]).ok();
        let moved = move_to_new_address(&stage);
        stage.assert_no_changes().without_warnings();
        assert_eq!(moved.seen().len(), 2);
        stage.api.delete(&format!("/idps/{}", stage.id("jwt_idp.deleted")));
        stage.plan().ok().says(&["1 to add"]).without_warnings();
        stage.run(&["destroy", "-auto-approve", "-refresh=false"]).ok();
        assert!(stage.server_ids().is_empty());
    }
}

#[test]
fn an_instance_rebuilt_at_the_same_address_gets_its_idps_and_links_anew_with_a_warning() {
    for is_link in [false, true] {
        for stage in instance_then_new_org() {
            let id = deploy_one(&stage, is_link);
            pretend_another_instance_made_it(&stage, &id);
            if !is_link {
                stage.api.delete(&format!("/idps/{id}"));
            }
            stage.apply().ok().says(&["Warning: The instance at this address was rebuilt", "1 added"]);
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
fn state_that_has_the_instances_id_as_org_id_is_mended_by_a_refresh() {
    let stage = Stage::instance();
    let styled = stage.idp("gate").with("styling_type", "STYLING_TYPE_GOOGLE");
    stage.deploy(&[&styled]).ok();
    let as_org = format!("\"org_id\": \"{}\"", stage.world.instance_id);
    stage.file("terraform.tfstate", stage.read("terraform.tfstate").replace("\"org_id\": null", &as_org));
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
