//! Create, re-plan, update and destroy.

use harness::{GATE, Stage, TRANSPORTS, unknown};
use serde_json::{Value, json};
use zitadel_simulator::{Op, proxy::Seen};

fn everything_changed(stage: &Stage) -> Value {
    json!({
        "name": stage.name("renamed"),
        "jwt_endpoint": "https://other.example.com/jwt",
        "issuer": "cluster-7",
        "keys_endpoint": "https://other.example.com/keys",
        "header_name": "Authorization",
        "auto_register": true,
        "is_linking_allowed": true,
        "is_creation_allowed": true,
        "is_auto_update": true,
        "auto_linking": "AUTO_LINKING_OPTION_EMAIL",
    })
}

#[test]
fn every_argument_changes_in_place_at_both_levels_in_both_modes_and_all_encodings() {
    for transport in TRANSPORTS {
        for (stage, uses_deprecated_api) in Stage::both_levels_and_modes() {
            stage.set_env("ZITADEL_TRANSPORT", transport);
            stage.deploy(&[&stage.idp("gate")]).ok().without_warnings();
            let id = stage.id(GATE);
            assert_eq!(stage.api.record(&id).is_some(), uses_deprecated_api);
            stage.assert_no_changes().without_warnings();

            let mut changes = everything_changed(&stage);
            changes["styling_type"] = uses_deprecated_api.then_some("STYLING_TYPE_GOOGLE").into();
            changes["audience"] = stage.has_audience().then_some("app").into();
            for block in [stage.idp("gate").with_all(&changes), stage.idp("gate")] {
                stage.deploy(&[&block]).ok().says(&["0 added, 1 changed, 0 destroyed"]);
                stage.assert_state_matches_server();
                stage.assert_no_changes();
                if uses_deprecated_api {
                    stage.api.assert_views_agree(&id);
                }
            }

            stage.destroy().ok();
            assert_eq!((stage.api.successor_idp(&id), stage.api.record(&id)), (None, None));
            let content_type = if transport == "grpc-web" { "grpc-web+proto" } else { transport };
            assert_eq!(
                stage.proxy.count(|seen| seen.header("content-type") != format!("application/{content_type}")),
                0
            );
            assert_eq!(stage.proxy.count(|seen| seen.op.unwrap().is_deprecated()) > 0, uses_deprecated_api);
        }
    }
}

#[test]
fn a_create_takes_one_write_for_an_open_idp_and_at_most_three_for_any_other() {
    let Some(stage) = Stage::with_audience(true) else { return };
    let strictest = stage.idp("c").with_all(&json!({"audience": "app", "auto_register": true, "is_auto_update": true}));
    let three = [Op::DeprecatedAdd, Op::SuccessorUpdate, Op::DeprecatedUpdateConfig];
    for (block, expected) in [(stage.open_idp("a"), &three[..1]), (stage.idp("b"), &three), (strictest, &three)] {
        stage.forget_state();
        stage.proxy.heal();
        stage.deploy(&[&block]).ok();
        let writes: Vec<_> = stage.proxy.seen().into_iter().filter(Seen::is_write).filter_map(|seen| seen.op).collect();
        assert_eq!(writes, expected);
    }
}

#[test]
fn a_plain_create_starts_with_the_deprecated_add_and_reports_what_was_read_back() {
    for stage in Stage::both_levels() {
        stage.deploy(&[&stage.idp("gate")]).ok();
        let add = stage.proxy.seen().into_iter().find(Seen::is_write).unwrap().path;
        assert_eq!(add, if stage.api.org.is_some() { "/management/v1/idps/jwt" } else { "/admin/v1/idps/jwt" });

        let (state, url) = (stage.state(GATE), stage.proxy.server.url());
        let details = &stage.api.successor_idp(&stage.id(GATE)).unwrap()["details"];
        let expected = json!({
            "styling_type": "STYLING_TYPE_UNSPECIFIED",
            "auto_register": false,
            "audience": null,
            "enabled": true,
            "deletion_protection": null,
            "is_linking_allowed": false,
            "is_creation_allowed": false,
            "is_auto_update": false,
            "auto_linking": "AUTO_LINKING_OPTION_UNSPECIFIED",
            "resource_owner": stage.api.org.as_ref().unwrap_or(&stage.world.instance_id),
            "sequence": details["sequence"],
            "callback_url": format!("{url}/idps/jwt"),
            "callback_url_login_v1": format!("{url}/ui/login/login/jwt/authorize"),
        });
        expected.as_object().unwrap().iter().for_each(|(name, value)| assert_eq!(&state[name], value, "{name}"));
        let time = |value: &Value| chrono::DateTime::parse_from_rfc3339(value.as_str().unwrap()).unwrap();
        assert_eq!(time(&state["creation_date"]), time(&details["creationDate"]));
        assert_eq!(time(&state["change_date"]), time(&details["changeDate"]));
    }
}

#[test]
fn an_update_makes_only_sequence_and_change_date_unknown_and_uses_the_deprecated_calls() {
    let stage = Stage::instance();
    stage.deploy(&[&stage.idp("gate")]).ok();
    stage.write(&[&stage.idp("gate").with("auto_register", true).with("header_name", "x-other")]);
    assert_eq!(stage.planned(GATE)["after_unknown"], json!({"sequence": true, "change_date": true}));
    stage.proxy.heal();
    stage.apply().ok();
    let writes: Vec<_> =
        stage.proxy.seen().iter().filter(|seen| seen.is_write()).map(|seen| seen.op.unwrap()).collect();
    assert_eq!(writes, [Op::DeprecatedUpdate, Op::DeprecatedUpdateConfig]);
}

#[test]
fn every_argument_may_be_unknown_while_planning() {
    let stage = Stage::tenant();
    let mut arguments = everything_changed(&stage);
    (arguments["org_id"], arguments["styling_type"]) = (json!(stage.api.org), json!("STYLING_TYPE_GOOGLE"));
    arguments["audience"] = stage.has_audience().then_some("app").into();
    let all_unknown = arguments
        .as_object()
        .unwrap()
        .iter()
        .fold(stage.idp("gate"), |block, (name, value)| block.with_expression(name, &unknown(value.clone())));
    stage.deploy(&[&all_unknown]).ok().says(&["+ issuer = (known after apply)"]);
    let id = stage.id(GATE);
    stage.deploy(&[&stage.idp("gate")]).ok();
    stage.deploy(&[&all_unknown]).ok();
    stage.assert_state_matches_server();
    assert_eq!((stage.id(GATE), &stage.state(GATE)["issuer"]), (id, &json!("cluster-7")));
}

#[test]
fn a_change_that_is_in_place_and_a_delete_of_what_is_gone_succeed() {
    for (stage, uses_deprecated_api) in Stage::both_levels_and_modes() {
        stage.deploy(&[&stage.idp("gate")]).ok();
        let id = stage.id(GATE);
        stage.api.edit_successor(&id, json!({"issuer": "new"}));
        stage.write(&[&stage.idp("gate").with("issuer", "new")]);
        stage.run(&["apply", "-auto-approve", "-refresh=false"]).ok().says(&["1 changed"]);

        stage.api.delete(&format!("/idps/{}{id}", if uses_deprecated_api { "" } else { "templates/" }));
        stage.run(&["destroy", "-auto-approve", "-refresh=false"]).ok().says(&["1 destroyed"]);
    }
}
