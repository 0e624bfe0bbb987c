//! `enabled`, which stops all logins and keeps everything else.

use harness::{Block, GATE, Stage, link, unknown, user_link};
use serde_json::{Value, json};
use zitadel_simulator::{
    Op,
    proxy::{Fault, Seen},
    web::Reply,
};

const KEYS: &str = "https://gate.example.com/keys";
const ENABLES: &str = "Warning: This plan enables a disabled IdP";
const STAYS: &str = "Warning: The IdP stays disabled";

fn stop_by_hand(stage: &Stage) {
    stage.api.edit_successor(&stage.id(GATE), json!({"keysEndpoint": format!("idp-disabled:{KEYS}")}));
    stage.proxy.heal();
}

#[track_caller]
fn assert_no_write_had_keys(stage: &Stage) {
    let bodies = stage.proxy.seen().into_iter().filter(Seen::is_write).map(|seen| seen.body);
    let bodies: Vec<Value> = bodies.filter_map(|body| serde_json::from_slice(&body).ok()).collect();
    let urls: Vec<_> = bodies.iter().filter_map(|body| body["keysEndpoint"].as_str()).collect();
    assert!(!urls.is_empty() && urls.iter().all(|url| url.starts_with("idp-disabled:")), "{urls:?}");
}

fn stored_keys_endpoint(stage: &Stage) -> Value {
    stage.api.successor_idp(&stage.id(GATE)).unwrap()["config"]["jwt"]["keysEndpoint"].take()
}

#[test]
fn disabling_changes_only_the_stored_url_and_enabling_warns() {
    for (stage, uses_deprecated_api) in Stage::both_levels_and_modes() {
        // The copy of the login policy outlives the test, so it must not go to an organization that tests share.
        let stage = if stage.api.org.is_some() { stage.in_new_org() } else { stage };
        let user = stage.new_user();
        let idp = stage.idp("gate").with("is_auto_update", true).with("audience", stage.has_audience().then_some("a"));
        let on_page = link("gate", GATE, &stage.api).with("copy_instance_policy", stage.api.org.is_some());
        let links = format!("{on_page}{}", user_link("ada", &user, "ada"));
        stage.deploy(&[&idp, &links]).ok();
        let id = stage.id(GATE);
        let config = || stage.api.successor_idp(&id).unwrap()["config"].take();
        let enabled = config();
        let mut disabled = enabled.clone();
        disabled["jwt"]["keysEndpoint"] = format!("idp-disabled:{KEYS}").into();

        stage.proxy.heal();
        stage.deploy(&[&idp.with("enabled", false), &links]).ok().says(&["0 added, 1 changed"]).without_warnings();
        let writes: Vec<_> = stage.proxy.seen().iter().filter(|seen| seen.is_write()).map(|seen| seen.op).collect();
        assert_eq!(writes, [Some(if uses_deprecated_api { Op::DeprecatedUpdateConfig } else { Op::SuccessorUpdate })]);
        assert_eq!(config(), disabled);
        assert_eq!(json!([stage.state(GATE)["enabled"], stage.state(GATE)["keys_endpoint"]]), json!([false, KEYS]));
        assert!(stage.api.is_linked(&id) && stage.api.subjects_of(&user) == ["ada"]);
        stage.assert_no_changes().without_warnings();

        stage.write(&[&idp, &links]);
        stage.assert_no_changes().says(&[STAYS, "apply once with `enabled = true`"]);
        stage.deploy(&[&idp.with("enabled", true), &links]).ok().says(&[ENABLES, "set `enabled = false`"]);
        stage.write(&[&idp, &links]);
        stage.assert_no_changes().without_warnings();
        assert_eq!(config(), enabled);
    }
}

#[test]
fn no_write_of_a_create_gives_a_disabled_idp_its_keys() {
    for (stage, _) in Stage::both_levels_and_modes() {
        let audience = stage.has_audience().then_some("a");
        let plain = stage.open_idp("gate").with("enabled", false);
        let restricted = stage.idp("restricted").with("enabled", false);
        stage.deploy(&[&plain, &restricted.with("audience", audience)]).ok();
        assert_no_write_had_keys(&stage);
        assert_eq!(stored_keys_endpoint(&stage), format!("idp-disabled:{KEYS}"));
        stage.assert_no_changes();
    }
}

#[test]
fn a_stop_by_hand_reads_the_same_in_a_refresh_an_import_and_the_data_sources() {
    let stage = Stage::instance();
    stage.deploy(&[&stage.idp("gate")]).ok();
    let id = stage.id(GATE);
    for prefix in ["idp-disabled:", "idp-disabled:idp-disabled:"] {
        stage.write(&[&stage.idp("gate").with("enabled", true)]);
        stage.api.edit_successor(&id, json!({"keysEndpoint": format!("{prefix}{KEYS}")}));
        stage.plan().ok().says(&[ENABLES, "~ enabled = false -> true"]).lacks(&["~ keys_endpoint"]);

        stage.forget_state();
        stage.run(&["import", GATE, &id]).ok();
        let one = Block::new("data \"jwt_idp\" \"one\"").with("id", &*id);
        let all = Block::new("data \"jwt_idps\" \"all\"").with("name_contains", &*stage.prefix);
        stage.deploy(&[&stage.idp("gate").with("enabled", false), &one, &all]).ok().says(&["0 changed"]);
        for idp in
            [stage.state(GATE), stage.state("data.jwt_idp.one"), stage.state("data.jwt_idps.all")["idps"][0].take()]
        {
            assert_eq!(json!([idp["enabled"], idp["keys_endpoint"]]), json!([false, KEYS]));
        }
    }
    stage.write(&[&stage.idp("gate").with_expression("enabled", &unknown(true))]);
    stage.plan().ok().says(&["Warning: This plan may enable a disabled IdP"]);
}

#[test]
fn an_idp_that_was_enabled_by_hand_is_disabled_again_although_its_record_never_changed() {
    let stage = Stage::instance();
    stage.deploy(&[&stage.idp("gate").with("enabled", false)]).ok();
    stage.api.edit_successor(&stage.id(GATE), json!({"keysEndpoint": KEYS}));
    stage.apply().ok().says(&["1 changed"]);
    assert_eq!(stored_keys_endpoint(&stage), format!("idp-disabled:{KEYS}"));
}

#[test]
fn a_url_must_fit_after_the_prefix_and_must_not_have_it() {
    let stage = Stage::instance();
    let with_length = |length: usize| stage.idp("gate").with("keys_endpoint", format!("{KEYS:ä<length$}"));
    let too_long = ["keys_endpoint is too long for a disabled IdP", "has 188", "any shorter URL will do"];
    stage.deploy(&[&with_length(188).with("enabled", false)]).fails(&too_long);
    stage.deploy(&[&with_length(188)]).ok();
    stage.proxy.heal();
    stage.deploy(&[&with_length(188).with("enabled", false)]).fails(&too_long);
    let prefixed = stage.idp("gate").with("keys_endpoint", format!("idp-disabled:{KEYS}"));
    stage.deploy(&[&prefixed]).fails(&["Invalid keys_endpoint", "set `enabled = false`"]);
    assert_eq!(stage.proxy.count(Seen::is_write), 0);

    for idp in [stage.idp("gate").with("keys_endpoint", "https://disabled.invalid"), with_length(187)] {
        stage.deploy(&[&idp.with("enabled", false)]).ok();
        stage.assert_state_matches_server();
    }
}

#[test]
fn values_that_stop_other_updates_do_not_stop_disabling() {
    let stage = Stage::instance();
    stage.provider("use_deprecated_api = false");
    let id = stage.api.add_deprecated(&stage.name("gate"), json!({"headerName": "padded "}));
    let from_a_newer_server =
        Fault::rewrite_json(|body| body["idp"]["config"]["options"]["autoLinking"] = "NEW".into());
    stage.proxy.fail(99, |seen| seen.is(Op::SuccessorGet), from_a_newer_server);
    let idp = stage.open_idp("gate").with("header_name", "padded ").with_lifecycle("ignore_changes = [auto_linking]");
    stage.write(&[&idp.with("enabled", false)]);
    stage.run(&["import", GATE, &id]).ok();
    stage.apply().ok();
    assert_eq!(stored_keys_endpoint(&stage), format!("idp-disabled:{KEYS}"));
}

#[test]
fn a_stop_by_hand_outlasts_an_update_a_replacement_and_the_repair_of_a_deletion() {
    for (stage, uses_deprecated_api) in Stage::both_levels_and_modes() {
        stage.deploy(&[&stage.idp("gate")]).ok();
        stop_by_hand(&stage);
        stage.deploy(&[&stage.idp("gate").with("auto_register", true)]).ok().says(&[STAYS, "1 changed"]);

        stage.write(&[&stage.idp("gate").with("name", stage.name("replacement"))]);
        stage.run(&["plan", &format!("-replace={GATE}"), "-out=saved"]).ok();
        stage.run(&["apply", "saved"]).ok().says(&["1 added, 0 changed, 1 destroyed"]);
        if uses_deprecated_api {
            stage.api.delete(&format!("/idps/templates/{}", stage.id(GATE)));
            stage.apply().ok().says(&["1 added, 0 changed, 1 destroyed"]);
        }
        assert_no_write_had_keys(&stage);
        stage.assert_no_changes().says(&[STAYS]);
    }
}

#[test]
fn a_plan_from_before_the_stop_replaces_nothing() {
    let stage = Stage::tenant();
    for enabled in [Value::Null, true.into()] {
        stage.deploy(&[&stage.idp("gate").with("enabled", enabled)]).ok();
        let id = stage.id(GATE);
        stage.run(&["plan", &format!("-replace={GATE}"), "-out=saved"]).ok();
        stop_by_hand(&stage);
        stage.run(&["apply", "saved"]).fails(&["that this plan did not show: the IdP is disabled"]);
        assert_eq!((stage.proxy.count(Seen::is_write), stage.server_ids()), (0, vec![id]));
    }
    stage.deploy(&[]).ok().says(&["1 destroyed"]);
}

#[test]
fn a_replacement_that_cannot_inherit_the_stop_writes_nothing_and_its_advice_keeps_the_stop() {
    let stage = Stage::tenant();
    stage.deploy(&[&stage.idp("gate")]).ok();
    stop_by_hand(&stage);
    let replace = || stage.run(&["apply", "-auto-approve", &format!("-replace={GATE}")]);
    stage.run(&["taint", GATE]).ok();
    stage.apply().fails(&["disabled and tainted", "`terraform untaint`"]);
    stage.run(&["untaint", GATE]).ok();

    let unnamed = stage.idp("gate").with_expression("name", &unknown(stage.name("first")));
    let early = stage.idp("gate").with("name", stage.name("second")).with_lifecycle("create_before_destroy = true");
    for (block, error) in [(unnamed, "Set `enabled = false` for this apply"), (early, "inconsistent final plan")] {
        stage.proxy.heal();
        stage.write(&[&block]);
        replace().fails(&[error]);
        assert_eq!(stage.proxy.count(Seen::is_write), 0);
        stage.write(&[&block.with("enabled", false)]);
        replace().ok().says(&["1 added, 0 changed, 1 destroyed"]);
        assert_no_write_had_keys(&stage);
    }
}

#[test]
fn the_stop_is_written_whatever_else_fails_in_its_plan() {
    let stage = Stage::tenant();
    stage.api.add_deprecated(&stage.name("taken"), json!({}));
    let stop_with = |name: &str, value: Value| stage.idp("gate").with("enabled", false).with(name, value);
    let edit = || stage.api.edit_successor(&stage.id(GATE), json!({"issuer": "edited"}));
    let block_successor = || {
        stage.proxy.fail(9, |seen| seen.is(Op::SuccessorUpdate), Fault::Answer(Reply::html(403, "Blocked")));
    };
    let cases: [(_, &dyn Fn(), _); 3] = [
        (stop_with("name", stage.name("taken").into()), &|| (), "is taken"),
        (stop_with("header_name", "x-other".into()), &edit, "would undo it: `issuer`"),
        (stop_with("audience", "app".into()), &block_successor, "Blocked"),
    ];
    for (idp, after_the_plan, cause) in cases {
        stage.deploy(&[&stage.idp("gate").with("enabled", true)]).ok();
        stage.write(&[&idp]);
        stage.run(&["plan", "-out=saved"]).ok();
        after_the_plan();
        stage.run(&["apply", "saved"]).fails(&[cause, "These changes are live: `enabled`."]);
        assert_eq!(stored_keys_endpoint(&stage), format!("idp-disabled:{KEYS}"));
        assert_eq!(stage.state(GATE)["enabled"], false);
    }
}
