//! `enabled`, which stops all logins and keeps everything else.

use harness::{Block, Stage, unknown};
use serde_json::{Value, json};
use zitadel_simulator::{
    Op,
    proxy::{Fault, Seen},
};

use crate::{GATE, links::link, user_links::user_link};

const KEYS: &str = "https://gate.example.com/keys";
const ENABLES: &str = "Warning: This plan enables a disabled IdP";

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

        stage.deploy(&[&idp, &links]).ok().says(&[ENABLES, "set `enabled = false`"]);
        assert_eq!(config(), enabled);
    }
}

#[test]
fn no_write_of_a_create_gives_a_disabled_idp_its_keys() {
    for (stage, _) in Stage::both_levels_and_modes() {
        let audience = stage.has_audience().then_some("a");
        let plain = stage.idp("gate").with("enabled", false);
        let restricted = stage.idp("restricted").with("enabled", false).with("is_creation_allowed", false);
        stage.deploy(&[&plain, &restricted.with("audience", audience)]).ok();
        for write in stage.proxy.seen().iter().filter(|seen| seen.is_write()) {
            let body: Value = serde_json::from_slice(&write.body).unwrap();
            assert!(!body["keysEndpoint"].as_str().unwrap().starts_with("http"), "{body}");
        }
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
        stage.write(&[&stage.idp("gate")]);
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
    let idp = stage.idp("gate").with("header_name", "padded ").with_lifecycle("ignore_changes = [auto_linking]");
    stage.write(&[&idp.with("enabled", false)]);
    stage.run(&["import", GATE, &id]).ok();
    stage.apply().ok();
    assert_eq!(stored_keys_endpoint(&stage), format!("idp-disabled:{KEYS}"));
}
