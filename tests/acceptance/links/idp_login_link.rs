//! `jwt_idp_login_link`.

use harness::{Api, GATE, Stage, TRANSPORTS, eventually, link};
use serde_json::{Value, json};
use zitadel_simulator::{
    Loss, Op,
    proxy::{Fault, Seen},
};

const LINK: &str = "jwt_idp_login_link.gate";

/// Returns a stage at instance level, then one in a new organization with a policy of its own.
fn stages_with_policies() -> impl Iterator<Item = Stage> {
    [false, true].into_iter().map(|is_org| {
        if !is_org {
            return Stage::instance();
        }
        let stage = Stage::instance().in_new_org();
        stage.api.call("POST /policies/login", json!({"allowExternalIdp": true, "allowRegister": true}));
        stage
    })
}

/// Returns a policy without its links and bookkeeping.
fn settings(api: &Api) -> Value {
    let mut policy = api.policy();
    policy.as_object_mut().unwrap().retain(|name, _| !["details", "idps", "isDefault"].contains(&name.as_str()));
    policy
}

fn link_by_hand(api: &Api, id: &str) {
    api.call("POST /policies/login/idps", json!({"idpId": id, "ownerType": "IDP_OWNER_TYPE_ORG"}));
    eventually("the link shows", || api.is_linked(id));
}

#[test]
fn it_adds_and_removes_one_link_and_leaves_the_rest_alone() {
    for transport in TRANSPORTS {
        for stage in stages_with_policies() {
            stage.set_env("ZITADEL_TRANSPORT", transport);
            let bystander = stage.api.add_github(&stage.name("bystander"));
            link_by_hand(&stage.api, &bystander);
            let before = settings(&stage.api);
            stage.deploy(&[&stage.idp("gate"), &link("gate", GATE, &stage.api)]).ok().without_warnings();
            let id = stage.id(GATE);
            assert!(stage.api.is_linked(&id));
            assert_eq!(stage.id(LINK), stage.api.import_id(&id));
            stage.assert_no_changes();

            stage.deploy(&[&stage.idp("gate")]).ok();
            eventually("the link is gone", || !stage.api.is_linked(&id));
            assert!(stage.api.is_linked(&bystander));
            assert_eq!(settings(&stage.api), before);
        }
    }
}

#[test]
fn linking_what_is_linked_and_unlinking_what_is_gone_succeed() {
    for stage in stages_with_policies() {
        stage.deploy(&[&stage.idp("gate")]).ok();
        link_by_hand(&stage.api, &stage.id(GATE));
        stage.deploy(&[&stage.idp("gate"), &link("gate", GATE, &stage.api)]).ok();
        stage.api.delete(&format!("/policies/login/idps/{}", stage.id(GATE)));
        stage.run(&["destroy", "-auto-approve", "-refresh=false"]).ok().says(&["2 destroyed"]);
    }
}

#[test]
fn a_removed_link_and_a_deleted_idp_are_drift() {
    for stage in stages_with_policies() {
        stage.deploy(&[&stage.idp("gate"), &link("gate", GATE, &stage.api)]).ok();
        for (path, repair) in [("/policies/login/idps", "1 added"), ("/idps", "2 added")] {
            let id = stage.id(GATE);
            stage.api.delete(&format!("{path}/{id}"));
            eventually("the link is gone", || !stage.api.is_linked(&id));
            stage.apply().ok().says(&[repair, "0 destroyed"]);
            assert!(stage.api.is_linked(&stage.id(GATE)));
        }
    }
}

#[test]
fn a_reset_policy_is_drift_although_the_link_is_inherited() {
    let stage = Stage::instance();
    let org = stage.new_org();
    let in_org =
        link("org", GATE, &org).with("copy_instance_policy", true).with_expression("depends_on", &format!("[{LINK}]"));
    stage.deploy(&[&stage.idp("gate"), &link("gate", GATE, &stage.api), &in_org]).ok();
    org.delete("/policies/login");
    assert!(org.is_linked(&stage.id(GATE)));
    assert_eq!(stage.planned("jwt_idp_login_link.org")["actions"], json!(["create"]));
    stage.run(&["state", "rm", "jwt_idp_login_link.org"]).ok();
    stage
        .run(&["import", "jwt_idp_login_link.org", &org.import_id(&stage.id(GATE))])
        .fails(&["no login policy of its own"]);
}

#[test]
fn it_imports() {
    for stage in stages_with_policies() {
        stage.deploy(&[&stage.idp("gate")]).ok();
        let import_id = stage.api.import_id(&stage.id(GATE));
        stage.write(&[&stage.idp("gate"), &link("gate", GATE, &stage.api)]);
        stage.run(&["import", LINK, &import_id]).fails(&["no such link"]);
        link_by_hand(&stage.api, &stage.id(GATE));
        stage.run(&["import", LINK, &import_id]).ok();
        stage.assert_no_changes();
    }
}

#[test]
fn an_organization_without_a_policy_gets_an_exact_copy_only_when_asked_and_only_once() {
    for transport in TRANSPORTS {
        let stage = Stage::instance().in_new_org();
        let instance = stage.api.of(None);
        let inherited = instance.add_deprecated(&stage.name("inherited"), json!({}));
        link_by_hand(&instance, &inherited);
        stage.provider(&format!("transport = \"{transport}\""));
        let links = link("many", "jwt_idp.many[count.index]", &stage.api).with("count", 4);
        stage.deploy(&[&stage.many_idps(4), &links]).fails(&["copy_instance_policy = true", "no longer follows"]);
        assert_eq!(stage.api.policy()["isDefault"], true);

        stage.deploy(&[&stage.many_idps(4), &links.with("copy_instance_policy", true)]).ok();
        assert_eq!(stage.proxy.count(|seen| seen.is(Op::PolicyAdd)), 1);
        assert_eq!(
            stage.api.policy()["idps"].as_array().unwrap().len(),
            4 + instance.policy()["idps"].as_array().unwrap().len()
        );
        stage.deploy(&[&stage.many_idps(4), &links]).ok().says(&["0 added, 4 changed, 0 destroyed"]);
        stage.destroy().ok();
        assert_eq!((settings(&stage.api), &stage.api.policy()["isDefault"]), (settings(&instance), &Value::Null));
        assert!(stage.api.is_linked(&inherited));
    }
}

#[test]
fn the_copy_has_every_setting_in_its_own_place() {
    let switches = ["allowUsernamePassword", "allowRegister", "allowExternalIdp", "forceMfa", "hidePasswordReset"];
    let more = ["ignoreUnknownUsernames", "allowDomainDiscovery", "disableLoginWithEmail", "disableLoginWithPhone"];
    let switches = [&switches[..], &more, &["forceMfaLocalOnly"]].concat();
    let stage = Stage::instance();
    let original = settings(&stage.api);
    // Over four rounds, each switch has its own pattern of on and off, so a copy that mixes up two switches fails.
    for bit in 0..4 {
        let mut policy = json!({
            "defaultRedirectUri": "https://app.example.com",
            "passwordCheckLifetime": "3601s",
            "externalLoginCheckLifetime": "3602s",
            "mfaInitSkipLifetime": "0s",
            "secondFactorCheckLifetime": "3604s",
            "multiFactorCheckLifetime": "3605s",
        });
        switches.iter().zip(1..).for_each(|(name, pattern)| policy[name] = (pattern >> bit & 1 == 1).into());
        stage.api.call("PUT /policies/login", policy.clone());
        eventually("the change shows", || {
            switches.iter().all(|name| (stage.api.policy()[name] == true) == policy[name])
        });
        let org = stage.new_org();
        stage.set_env("ZITADEL_TRANSPORT", TRANSPORTS[1 + bit % 2]);
        let applied = stage.deploy(&[&stage.idp("gate"), &link("gate", GATE, &org).with("copy_instance_policy", true)]);
        let (copy, source) = (settings(&org), settings(&stage.api));
        stage.api.call("PUT /policies/login", original.clone());
        applied.ok();
        assert_eq!(copy, source);
    }
}

#[test]
fn recovery_codes_are_copied_in_every_encoding() {
    const FACTOR: &str = "SECOND_FACTOR_TYPE_RECOVERY_CODES";
    let has_factor = |api: &Api| api.policy()["secondFactors"].as_array().unwrap().contains(&json!(FACTOR));
    let Some(stage) = Stage::with_audience(true) else { return };
    stage.api.call("POST /policies/login/second_factors", json!({"type": FACTOR}));
    eventually("the factor shows", || has_factor(&stage.api));
    let copies = TRANSPORTS.map(|transport| {
        let org = stage.new_org();
        stage.set_env("ZITADEL_TRANSPORT", transport);
        (stage.deploy(&[&stage.idp("gate"), &link("gate", GATE, &org).with("copy_instance_policy", true)]), org)
    });
    stage.api.delete(&format!("/policies/login/second_factors/{FACTOR}"));
    eventually("the factor is gone", || !has_factor(&stage.api));
    for (applied, org) in copies {
        applied.ok();
        assert!(has_factor(&org));
    }
}

#[test]
fn a_policy_with_an_unknown_factor_is_not_copied() {
    let stage = Stage::instance().in_new_org();
    let newer = Fault::rewrite_json(|body| body["policy"]["secondFactors"] = json!(["SECOND_FACTOR_TYPE_NEW"]));
    stage.proxy.fail(9, |seen| seen.is(Op::PolicyGet), newer);
    let copying = link("gate", GATE, &stage.api).with("copy_instance_policy", true);
    stage.deploy(&[&stage.idp("gate"), &copying]).fails(&["a copy would not be exact"]);
    assert_eq!(stage.api.policy()["isDefault"], true);
}

#[test]
fn an_organization_owner_links_an_instance_idp_without_a_role_on_the_instance() {
    let stage = Stage::tenant();
    let shared = stage.api.of(None).add_deprecated(&stage.name("shared"), json!({}));
    stage.act_as("tenant_owner");
    let own = link("own", GATE, &stage.api).with("copy_instance_policy", true);
    let applied = stage.deploy(&[
        &stage.idp("gate"),
        &own,
        &link("shared", GATE, &stage.api).with("idp_id", &*shared).with("copy_instance_policy", true),
    ]);
    let is_linked = stage.api.is_linked(&shared);
    stage.api.delete("/policies/login");
    applied.ok();
    assert!(is_linked);
}

#[test]
fn an_idp_that_the_policy_cannot_use_is_named() {
    let stage = Stage::tenant();
    let missing = link("missing", GATE, &stage.api).with("idp_id", "1234");
    stage
        .deploy(&[&stage.idp("gate"), &link("gate", GATE, &stage.api.of(None)), &missing])
        .fails(&["There is no IdP 1234", &format!("belongs to organization {}", stage.world.orgs["tenant"])]);
}

#[test]
fn a_policy_that_allows_no_external_idp_warns() {
    let stage = Stage::instance().in_new_org();
    stage.api.call("POST /policies/login", json!({"allowUsernamePassword": true}));
    let warning = ["Warning: The login policy does not allow external IdPs"];
    stage.deploy(&[&stage.idp("gate"), &link("gate", GATE, &stage.api)]).ok().says(&warning);
    stage.assert_no_changes().says(&warning);
}

#[test]
fn its_writes_survive_lost_answers() {
    for transport in TRANSPORTS {
        let stage = Stage::instance().in_new_org();
        stage.set_env("ZITADEL_TRANSPORT", transport);
        let mut lost = Vec::new();
        stage.proxy.set(move |seen| {
            let is_first = seen.is_write() && !lost.contains(&seen.op);
            lost.push(seen.op);
            if is_first { Fault::DropAfter } else { Fault::None }
        });
        stage.deploy(&[&stage.idp("gate"), &link("gate", GATE, &stage.api).with("copy_instance_policy", true)]).ok();
        assert!(stage.api.is_linked(&stage.id(GATE)));
        stage.destroy().ok();
        assert_eq!(
            stage.proxy.count(Seen::is_write),
            2 * 8,
            "3 of the create, copy, link, unlink and both deletes, twice each"
        );
    }
}

#[test]
fn its_writes_queue_and_a_link_that_the_view_loses_is_made_again() {
    let Some(stage) = Stage::simulated() else { return };
    stage.deploy(&[&stage.many_idps(8)]).ok();
    stage.simulator().behave(|behaviour| {
        behaviour.write_time = std::time::Duration::from_millis(50);
        behaviour.losses.push_back(Loss::ALL);
    });
    stage.deploy(&[&stage.many_idps(8), &link("many", "jwt_idp.many[count.index]", &stage.api).with("count", 8)]).ok();
    assert_eq!((stage.simulator().overlaps(), stage.proxy.count(|seen| seen.is(Op::Link))), (0, 9));
    stage.assert_no_changes();
}

#[test]
fn a_link_that_one_apply_both_creates_and_destroys_exists_afterwards() {
    for stage in stages_with_policies() {
        let plain = link("gate", GATE, &stage.api);
        stage.deploy(&[&stage.idp("gate"), &plain]).ok();
        let id = stage.id(GATE);
        let assert_linked = |applied: harness::Run| {
            applied.ok().says(&["1 added, 0 changed, 1 destroyed"]);
            // The list of links lags behind writes. A second add is refused at once, which proves that the link exists.
            let again = json!({"idpId": id, "ownerType": "IDP_OWNER_TYPE_ORG"});
            assert_eq!(stage.api.send("POST /policies/login/idps", &again).0, 409);
        };
        for block in [plain.clone(), plain.with_lifecycle("create_before_destroy = true")] {
            stage.write(&[&stage.idp("gate"), &block]);
            assert_linked(stage.run(&["apply", "-auto-approve", &format!("-replace={LINK}")]));
            stage.run(&["taint", LINK]).ok();
            assert_linked(stage.apply());
            let unknown_org = block.with_expression("org_id", &harness::unknown(stage.api.org.clone()));
            stage.deploy(&[&stage.idp("gate"), &unknown_org]).ok().says(&["0 added, 0 changed, 0 destroyed"]);
        }
        // A rename without `moved` runs the destroy and the create at once. Each round delays another request, to vary
        // their order.
        for (label, held_up) in [("second", Op::Unlink), ("third", Op::SuccessorGet), ("fourth", Op::Link)] {
            stage.write(&[&stage.idp("gate"), &link(label, GATE, &stage.api)]);
            stage.proxy.fail(1, move |seen| seen.is(held_up), Fault::Delay(std::time::Duration::from_millis(300)));
            assert_linked(stage.run(&["apply", "-auto-approve", "-refresh=false"]));
        }
    }
}

#[test]
fn links_that_come_along_with_a_copy_are_named_and_can_be_taken_over() {
    let stage = Stage::instance().in_new_org();
    let inherited = stage.api.of(None).add_deprecated(&stage.name("inherited"), json!({}));
    link_by_hand(&stage.api.of(None), &inherited);
    let copying = link("gate", GATE, &stage.api).with("copy_instance_policy", true);
    let named = format!("{:?} (id {inherited})", stage.name("inherited"));
    stage
        .deploy(&[&stage.idp("gate"), &copying])
        .ok()
        .says(&["Warning: The instance's login links were copied", &named]);

    let takeover = link("copy", GATE, &stage.api).with("idp_id", &*inherited);
    stage.deploy(&[&stage.idp("gate"), &copying, &takeover]).ok().without_warnings();
    stage.deploy(&[&stage.idp("gate"), &copying]).ok();
    eventually("the copy is gone", || !stage.api.is_linked(&inherited));
}
