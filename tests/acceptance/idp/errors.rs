//! Answers that must not be taken for "gone" or for success, and what the errors say.

use harness::{GATE, Stage, TRANSPORTS};
use serde_json::json;
use zitadel_simulator::{Op, proxy::Fault, web::Reply};

#[test]
fn only_zitadels_own_not_found_removes_an_idp_from_state() {
    let stage = Stage::instance();
    stage.deploy(&[&stage.idp("gate")]).ok();
    let id = stage.id(GATE);
    for (reply, cause) in [
        (Reply::html(404, "404 Not Found"), "HTTP 404 Not Found"),
        (Reply::html(200, "Sign in"), "is not one of ZITADEL's (text/html: \"Sign in\")"),
        (Reply::json(200, &json!({})), "does not hold the object"),
        (Reply::json(200, &json!({"idp": {"id": "another"}})), "does not hold the object"),
        (
            Reply::json(200, &json!({"idp": {"id": id, "type": "PROVIDER_TYPE_JWT"}})),
            "lacks its type or its JWT settings",
        ),
        (Reply::new(204, "application/json", ""), "is not one of ZITADEL's"),
        (Reply::json(404, &json!({"code": 5, "message": "Not Found"})), "Not Found"),
        (Reply::json(404, &json!({"code": 5, "message": "Gone (QUERY-SAFrt)"})), "Gone"),
        (Reply::json(404, &json!({"code": 5, "message": "doesn't exist", "details": [{"id": "NEW-1"}]})), "(NEW-1)"),
    ] {
        stage.proxy.fail(9, |_| true, Fault::Answer(reply));
        let summary = format!("Cannot read JWT IdP \"{}\" (id {id})", stage.name("gate"));
        stage.run(&["apply", "-refresh-only", "-auto-approve"]).fails(&[&summary, cause]);
        assert_eq!(stage.id(GATE), id);
    }
}

#[test]
fn refusals_name_their_id_and_their_fix_in_every_encoding() {
    let stage = Stage::instance();
    stage.deploy(&[&stage.idp("gate")]).ok();
    for transport in TRANSPORTS {
        stage.set_env("ZITADEL_TRANSPORT", transport);
        stage.write(&[&stage.idp("gate").with("auto_register", true)]);
        stage.act_as("nobody");
        stage.apply().fails(&["AUTHZ-cdgFk", "iam.idp.read", "IAM_OWNER_VIEWER"]);
        stage.act_as("viewer");
        stage.apply().fails(&["Cannot update JWT IdP", "AUTH-5mWD2", "iam.idp.write", "role IAM_OWNER"]);
        stage.set_env("ZITADEL_ACCESS_TOKEN", "nonsense");
        stage.apply().fails(&["AUTH-7fs1e", "expired"]);
        stage.act_as("owner");
        stage.provider(&format!("url = \"http://127.0.0.1:{}\"", stage.proxy.server.port));
        stage.apply().fails(&["QUERY-1kIjX", "`url`", "`connect_url`"]);
        stage.provider("");
        stage
            .deploy(&[&stage.idp("gate"), &stage.idp("lost").with("org_id", "1234")])
            .fails(&["AUTH-Bs7Ds", "`org_id`"]);
        stage.assert_state_matches_server();
    }
}

#[test]
fn any_other_refusal_of_a_write_fails() {
    let stage = Stage::instance();
    stage.deploy(&[&stage.idp("gate")]).ok();
    let lookalike = json!({"code": 9, "message": "Errors.IAM.IDPConfig.NotChanged", "details": [{"id": "HOOK-1"}]});
    stage.proxy.fail(9, |seen| seen.is_write(), Fault::Answer(Reply::json(400, &lookalike)));
    stage.deploy(&[&stage.idp("gate").with("auto_register", true)]).fails(&["HOOK-1"]);
    stage.proxy.fail(9, |seen| seen.is_write(), Fault::Answer(Reply::html(404, "Not Found")));
    stage.destroy().fails(&["Cannot delete"]);
    stage.assert_state_matches_server();
}

#[test]
fn a_write_that_is_acknowledged_but_not_made_fails() {
    let stage = Stage::instance();
    stage.deploy(&[&stage.idp("gate"), &stage.idp("doomed")]).ok();
    stage.proxy.fail(9, |seen| seen.is_write(), Fault::Answer(Reply::json(200, &json!({}))));
    stage.deploy(&[&stage.idp("gate").with("issuer", "new")]).fails(&[
        "Cannot update",
        "Cannot delete",
        "still do not show it",
    ]);
    assert_eq!(stage.instances().len(), 2);
    stage.assert_state_matches_server();
}

#[test]
fn unknown_fields_and_enum_values_are_no_errors_and_are_not_misreported() {
    let stage = Stage::instance();
    stage.deploy(&[&stage.idp("gate")]).ok();
    let newer = |auto_linking: &'static str| {
        Fault::rewrite_json(move |body| {
            (body["new"], body["idp"]["state"]) = (json!({"a": [1]}), json!("IDP_STATE_NEW"));
            body["idp"]["config"]["options"]["autoLinking"] = auto_linking.into();
        })
    };
    stage.proxy.fail(9, |seen| seen.is(Op::SuccessorGet), newer("AUTO_LINKING_OPTION_UNSPECIFIED"));
    stage.assert_no_changes();
    stage.proxy.fail(9, |seen| seen.is(Op::SuccessorGet), newer("AUTO_LINKING_OPTION_PHONE"));
    assert_eq!(stage.planned(GATE)["before"]["auto_linking"], "AUTO_LINKING_OPTION_UNRECOGNIZED");
}

#[test]
fn a_half_finished_change_stores_only_what_happened() {
    let stage = Stage::tenant();
    let blocked = Fault::Answer(Reply::html(403, "Blocked"));
    stage.proxy.fail(9, |seen| seen.is(Op::SuccessorUpdate), blocked.clone());
    stage.deploy(&[&stage.idp("gate").with("is_auto_update", true)]).fails(&["Blocked"]);
    stage.assert_state_matches_server();
    stage.proxy.heal();
    stage.deploy(&[&stage.idp("gate")]).ok();

    // The first write gets through, and then nothing does, not even a read.
    let mut writes = 0;
    stage.proxy.set(move |seen| {
        writes += usize::from(seen.is_write());
        if writes > 1 { blocked.clone() } else { Fault::None }
    });
    stage.deploy(&[&stage.idp("gate").with("auto_register", true).with("header_name", "x-new")]).fails(&["Blocked"]);
    let state = stage.state(GATE);
    assert_eq!((&state["auto_register"], &state["header_name"]), (&json!(true), &json!("x-gate-token")));
    stage.assert_state_matches_server();
}

#[test]
fn an_id_that_is_known_reaches_the_state_even_if_no_read_works() {
    let stage = Stage::instance();
    let mut was_added = false;
    stage.proxy.set(move |seen| {
        let fault = if was_added { Fault::Answer(Reply::html(403, "Blocked")) } else { Fault::None };
        was_added |= seen.is_add();
        fault
    });
    stage.deploy(&[&stage.idp("gate")]).fails(&["Blocked"]);
    assert_eq!(stage.server_ids().len(), 1);
    stage.assert_state_matches_server();
}

#[test]
fn a_failed_update_or_delete_keeps_the_identity() {
    if harness::CLI.lacks(harness::Feature::Identity) {
        return;
    }
    let stage = Stage::tenant();
    stage.deploy(&[&stage.idp("gate")]).ok();
    let identity = json!({"id": stage.id(GATE), "org_id": stage.api.org});
    stage.proxy.fail(99, |_| true, Fault::Answer(Reply::html(403, "Blocked")));
    stage.write(&[&stage.idp("gate").with("issuer", "new")]);
    for command in ["apply", "destroy"] {
        stage.run(&[command, "-auto-approve", "-refresh=false"]).fails(&["Blocked"]);
        assert_eq!(stage.instances()[GATE]["identity"], identity, "after a failed {command}");
    }
}

#[test]
fn a_refused_credential_is_traced_to_where_it_came_from() {
    let stage = Stage::instance();
    stage.write(&[&stage.idp("gate")]);
    stage.set_env("ZITADEL_ACCESS_TOKEN", "left-over");
    stage.file("pat", "revoked");
    for (arguments, origin) in [
        ("", "the environment variable ZITADEL_ACCESS_TOKEN"),
        ("access_token = \"mistyped\"", "`access_token` in the provider block"),
        ("access_token_file = \"pat\"", "the file \"pat\", named by `access_token_file` in the provider block"),
        ("client_id = \"nobody\"\nclient_secret = \"mistyped\"", "`client_secret` in the provider block"),
    ] {
        stage.provider(arguments);
        stage.apply().fails(&[&format!("The credential came from {origin}.")]);
    }
}

#[test]
fn an_organizations_owner_who_left_org_id_out_is_told_to_set_it() {
    let stage = Stage::tenant();
    stage.act_as("tenant_owner");
    let listing = || harness::Block::new("data \"jwt_idps\" \"all\"");
    let nothing = serde_json::Value::Null;
    for block in [stage.idp("gate").with("org_id", nothing), listing()] {
        stage.deploy(&[&block]).fails(&["If you meant an organization, set `org_id`", "IAM_OWNER"]);
    }
    stage.deploy(&[&stage.idp("gate"), &listing().with("org_id", stage.api.org.clone())]).ok();
}
