//! `audience` never fails open.

use std::time::Duration;

use harness::{GATE, Stage, eventually};
use serde_json::{Value, json};
use zitadel_simulator::{
    Op,
    proxy::{Fault, Seen},
    web::Reply,
};

#[test]
fn no_request_clears_the_audience_or_an_option_by_leaving_it_out() {
    let Some(stage) = Stage::with_audience(true) else { return };
    let guarded = stage.open_idp("gate").with("audience", "app").with("is_auto_update", true);
    stage.deploy(&[&guarded]).ok();
    stage.deploy(&[&guarded.with("is_linking_allowed", false).with("issuer", "new")]).ok();
    stage.assert_state_matches_server();
    let updates: Vec<_> = stage.proxy.seen().into_iter().filter(|seen| seen.is(Op::SuccessorUpdate)).collect();
    assert_eq!(updates.len(), 2);
    for update in updates {
        let body: Value = serde_json::from_slice(&update.body).unwrap();
        assert_eq!((&body["audience"], &body["providerOptions"]["isCreationAllowed"]), (&json!("app"), &json!(true)));
        assert_eq!(body["providerOptions"]["isAutoUpdate"], true);
    }
}

#[test]
fn an_audience_set_behind_the_plans_back_is_not_cleared() {
    let Some(stage) = Stage::with_audience(true) else { return };
    stage.deploy(&[&stage.idp("gate")]).ok();
    stage.write(&[&stage.idp("gate").with("is_auto_update", true)]);
    stage.run(&["plan", "-out=saved"]).ok();
    stage.api.edit_successor(&stage.id(GATE), json!({"audience": "app"}));
    stage.run(&["apply", "saved"]).fails(&["that this plan did not show"]);
    assert_eq!(stage.api.arguments(&stage.id(GATE))["audience"], "app");

    stage.apply().ok().says(&["Warning: Clearing audience turns its check off", r#"audience = "app""#]);
    assert_eq!(stage.api.arguments(&stage.id(GATE))["audience"], Value::Null);
}

#[test]
fn a_create_whose_audience_is_dropped_removes_the_idp_again() {
    for uses_deprecated_api in ["true", "false"] {
        let Some(stage) = Stage::with_audience(false) else { return };
        stage.set_env("ZITADEL_USE_DEPRECATED_API", uses_deprecated_api);
        stage.deploy(&[&stage.idp("gate").with("audience", "app")]).fails(&["was removed again", "4.15.2", "3.4.12"]);
        assert!(stage.instances().is_empty() && stage.server_ids().is_empty());
        assert!(stage.api.ids_in("/idps", &stage.prefix).is_empty());
    }
}

#[test]
fn an_idp_that_can_neither_be_guarded_nor_removed_stays_in_state() {
    let stage = Stage::instance();
    stage.proxy.fail(99, |seen| seen.is_write() && !seen.is_add(), Fault::Answer(Reply::html(403, "Blocked")));
    stage.deploy(&[&stage.idp("gate").with("audience", "app")]).fails(&["accepts no token", "kept in the state"]);
    assert_eq!(stage.instances()[GATE]["status"], "tainted");
    stage.assert_state_matches_server();
}

#[test]
fn a_create_that_is_killed_at_any_write_leaves_no_open_idp_and_the_offered_import_completes_it() {
    let restrictions = [json!({"audience": "app", "is_linking_allowed": false}), json!({"is_creation_allowed": false})];
    for (restriction, uses_deprecated_api, writes) in [(0, true, 3), (0, false, 2), (1, true, 3)] {
        for killed_after in 1..writes {
            let Some(stage) = Stage::with_audience(true) else { return };
            stage.provider(&format!("use_deprecated_api = {uses_deprecated_api}"));
            let restriction = &restrictions[restriction];
            stage.write(&[&stage.idp("gate").with_all(restriction)]);
            let mut seen_writes = 0;
            stage.proxy.set(move |seen| {
                seen_writes += usize::from(seen.is_write());
                if seen_writes > killed_after { Fault::Delay(Duration::from_secs(3600)) } else { Fault::None }
            });
            let apply = stage.start(&["apply", "-auto-approve", "-lock=false"]);
            eventually("the next write is held up", || stage.proxy.count(Seen::is_write) > killed_after);
            apply.signal_group("KILL");
            apply.finish();

            let [id] = &stage.server_ids()[..] else { panic!("not exactly one IdP") };
            let left = stage.api.arguments(id);
            let is_restricted = restriction.as_object().unwrap().iter().all(|(name, value)| &left[name] == value);
            assert!(is_restricted || left["keys_endpoint"].as_str().unwrap().starts_with("unfinished:"), "{left}");

            stage.proxy.heal();
            stage.apply().fails(&[&format!("id = \"{id}\"")]);
            stage.run(&["import", GATE, id]).ok();
            stage.apply().ok().says(&["0 added"]);
            assert_eq!(stage.api.arguments(id)["keys_endpoint"], "https://gate.example.com/keys");
            stage.assert_no_changes();
        }
    }
}

#[test]
fn an_update_confirms_the_audience_before_it_changes_issuer_or_keys() {
    let Some(stage) = Stage::with_audience(false) else { return };
    stage.deploy(&[&stage.idp("gate")]).ok();
    let before = stage.api.arguments(&stage.id(GATE));
    stage.proxy.heal();
    let shared = json!({"audience": "app", "issuer": "shared", "keys_endpoint": "https://shared.example.com/keys"});
    stage.deploy(&[&stage.idp("gate").with_all(&shared)]).fails(&["did not store it", "4.15.2"]);
    assert_eq!(stage.api.arguments(&stage.id(GATE)), before);
    assert_eq!(stage.proxy.count(Seen::is_write), 1);
    stage.assert_state_matches_server();
}
