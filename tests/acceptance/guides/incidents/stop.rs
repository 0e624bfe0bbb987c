//! The runbook's commands that stop logins and resume them.

use harness::{GATE, Stage};
use serde_json::json;
use zitadel_simulator::{
    proxy::{Fault, Seen},
    web::Reply,
};

use super::{
    Runbook,
    intruder::{bring_token, forge_token},
};
use crate::examples::own_app::{
    hosted_gate::{HostedGate, claims},
    with_example,
};

const KEYS: &str = "https://gate.example.com/keys";

#[test]
fn the_stop_outlasts_every_apply_and_the_resume_leaves_nothing_behind() {
    for (stage, _) in Stage::both_levels_and_modes() {
        let idp = stage.idp("gate").with_all(&json!({
            "name": stage.name("\"it's\" $HOME \\n ä"),
            "audience": stage.has_audience().then_some("app"),
            "auto_register": true,
            "is_linking_allowed": false,
            "is_auto_update": true,
            "auto_linking": "AUTO_LINKING_OPTION_EMAIL",
        }));
        stage.deploy(&[&idp]).ok();
        let id = stage.id(GATE);
        let Some(runbook) = Runbook::start(&stage, &id, "") else { return };
        let changed = idp.with("header_name", "x-other");
        stage.write(&[&changed]);
        stage.run(&["plan", "-out=saved"]).ok();
        let mut expected = stage.api.arguments(&id);
        expected["enabled"] = false.into();

        for _ in 0..2 {
            assert_eq!(runbook.stop_logins().ok().stdout, format!("{id} idp-disabled:{KEYS}\n"));
            assert_eq!(stage.api.arguments(&id), expected);
        }
        stage.run(&["apply", "saved"]).fails(&["would undo it: `enabled`"]);
        stage.apply().ok().says(&["1 changed", "Replace the key and resume"]);
        expected["header_name"] = "x-other".into();
        assert_eq!(stage.api.arguments(&id), expected);

        assert_eq!(runbook.resume().ok().stdout, format!("{id} {KEYS}\n"));
        stage.assert_no_changes().lacks(&["Replace the key and resume"]);
        stage.deploy(&[&changed.with("name", stage.name("renamed"))]).ok();
        assert_eq!(stage.api.arguments(&id)["enabled"], true);
    }
}

#[test]
fn one_command_stops_the_idps_of_several_owners_and_goes_on_after_a_wrong_id() {
    let stage = Stage::instance();
    let owners = [stage.api.clone(), stage.api.of(Some(&stage.world.orgs["tenant"]))];
    let ids = owners.each_ref().map(|owner| owner.add_deprecated(&stage.name("gate"), json!({})));
    let Some(runbook) = Runbook::start(&stage, &format!("{} 1  {}", ids[0], ids[1]), "") else { return };
    let are_enabled = || [0, 1].map(|index| owners[index].arguments(&ids[index])["enabled"] == true);
    runbook.stop_logins().fails(&["QUERY-SAFrt", " 1 FAILED"]);
    assert_eq!(are_enabled(), [false; 2]);
    stage.set_env("IDP_ID", &ids.join(" "));
    runbook.resume().ok();
    assert_eq!(are_enabled(), [true; 2]);
}

#[test]
fn the_stop_shows_every_refusal() {
    let stage = Stage::instance();
    let id = stage.api.add_deprecated(&stage.name("gate"), json!({}));
    let Some(runbook) = Runbook::start(&stage, &id, "") else { return };
    stage.act_as("viewer");
    runbook.stop_logins().fails(&["AUTH-5mWD2", "FAILED"]);
    stage.act_as("owner");
    for path in ["/instances/me", "/v2/idps/", "/generic_jwt/"] {
        let gateway = Fault::Answer(Reply::html(502, "The gateway is down"));
        stage.proxy.fail(1, move |seen| seen.path.contains(path), gateway);
        runbook.stop_logins().fails(&["The gateway is down"]).lacks(&["idp-disabled"]);
    }
    stage.set_env("IDP_ID", "");
    runbook.stop_logins().fails(&["IDP_ID"]).lacks(&["idp-disabled"]);
    assert_eq!(stage.api.arguments(&id)["enabled"], true);
}

#[test]
fn the_longest_url_is_stopped_and_never_resumed_in_its_cut_form() {
    let stage = Stage::instance();
    let url = format!("{:k<200}", "https://gate.example.com/");
    let idp = stage.idp("gate").with("keys_endpoint", &*url);
    stage.deploy(&[&idp]).ok();
    let Some(runbook) = Runbook::start(&stage, &stage.id(GATE), "") else { return };
    runbook.stop_logins().ok();
    assert_eq!(stage.api.arguments(&stage.id(GATE))["enabled"], false);

    stage.proxy.heal();
    runbook.resume().fails(&["may have cut this URL"]);
    assert_eq!(stage.proxy.count(Seen::is_write), 0);
    stage.deploy(&[&idp.with("enabled", true)]).ok();
    stage.write(&[&idp]);
    stage.assert_no_changes();
    let arguments = stage.api.arguments(&stage.id(GATE));
    assert_eq!((&arguments["enabled"], &arguments["keys_endpoint"]), (&json!(true), &json!(url)));
}

#[test]
fn the_old_key_opens_nothing_from_a_stop_in_terraform_on_and_the_gate_works_again_with_the_new_one() {
    let Some(stage) = Stage::with_audience(true).and_then(with_example) else { return };
    let mut gate = HostedGate::start(&stage);
    stage.apply().ok();
    let Some(runbook) = Runbook::start(&stage, &stage.id(GATE), "") else { return };
    let forged = forge_token(&stage, &claims("mallory"));
    let is_accepted = || bring_token(&stage, &forged, "http://localhost:1/in").contains("/in?");
    assert!(is_accepted());

    gate.front.set(|_| Fault::Drop);
    stage.run(&["apply", "-auto-approve", "-var=enabled=false"]).ok().says(&["1 changed"]);
    stage.apply().ok().says(&["0 changed"]);
    gate.front.heal();
    assert!(!is_accepted());
    runbook.replace_key(&mut gate);
    gate.sign_in(&stage, &claims(&stage.prefix));
    stage.set_env("TF_VAR_gate_headers_file", "headers.txt");
    runbook.resume().ok();
    stage.apply().ok().says(&["0 changed"]);
    assert_eq!(stage.output("login_test")["subject"], stage.prefix);
    assert!(!is_accepted());
}
