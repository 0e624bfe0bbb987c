//! Errors and warnings at plan time.

use harness::{GATE, Stage};
use serde_json::json;

#[test]
fn what_zitadel_would_refuse_or_alter_is_an_error_on_the_attribute() {
    let stage = Stage::instance();
    let invalid = json!({"name": "", "audience": "", "issuer": "a\0b", "styling_type": "GOOGLE", "auto_linking": "EMAIL", "org_id": ""});
    let padded = json!({"header_name": "x-token\n", "issuer": "\u{a0}a", "audience": "app "});
    for (arguments, summary) in [(invalid, "Invalid"), (padded, "White space around")] {
        stage.write(&[&stage.idp("gate").with_all(&arguments)]);
        let mut plan = stage.plan();
        for attribute in arguments.as_object().unwrap().keys() {
            plan = plan.fails(&[&format!("Error: {summary} {attribute}"), &format!(": {attribute} = ")]);
        }
    }
    assert!(stage.proxy.seen().is_empty());
}

#[test]
fn the_limit_is_in_code_points_and_an_issuer_is_any_text() {
    let stage = Stage::instance();
    for issuer in ["🔑".repeat(200), "https://gate.example.com/".into(), "\"${a}\" \\ <b>%{c}".into()] {
        stage.deploy(&[&stage.idp("gate").with("issuer", issuer.as_str())]).ok();
        assert_eq!(stage.api.arguments(&stage.id(GATE))["issuer"], issuer);
    }
}

#[test]
fn stored_white_space_may_stay_until_a_change_would_trim_it() {
    let stage = Stage::instance();
    let id = stage.api.add_deprecated(&stage.name("gate"), json!({"issuer": "padded "}));
    let padded = stage.open_idp("gate").with("issuer", "padded ");
    stage.write(&[&padded]);
    stage.run(&["import", GATE, &id]).ok();
    stage.assert_no_changes();
    stage.deploy(&[&padded.with("header_name", "x-other")]).ok();
    stage.deploy(&[&padded.with("is_auto_update", true)]).fails(&["White space around issuer"]);
    assert_eq!(stage.api.arguments(&id)["issuer"], "padded ");
}

#[test]
fn what_nobody_could_safely_log_in_with_is_a_warning_on_the_attribute() {
    let stage = Stage::instance();
    let own = |path: &str| format!("{}{path}", stage.proxy.server.url());
    let callbacks = [own("/idps/jwt"), own("/ui/login/login/jwt/authorize/?a=b")];
    for (attribute, value, warning) in [
        ("jwt_endpoint", &*callbacks[0], "jwt_endpoint is ZITADEL's own callback"),
        ("jwt_endpoint", &*callbacks[1], "jwt_endpoint is ZITADEL's own callback"),
        ("keys_endpoint", "http://gate.example.com/keys", "keys_endpoint uses plain http"),
        ("header_name", "bad header", "header_name is not a legal header name"),
        ("audience", "app\u{200b}", "audience has an invisible character"),
    ] {
        stage.write(&[&stage.idp("gate").with(attribute, value)]);
        stage.plan().ok().says(&[&format!("Warning: {warning}"), &format!(": {attribute} = ")]);
    }
    let harmless = json!({
        "jwt_endpoint": "https://gate.example.com/idps/jwt",
        "keys_endpoint": "http://127.0.0.1:9000/keys",
        "issuer": "https://cloud.google.com/iap",
        "audience": "/projects/1",
    });
    stage.write(&[&stage.idp("gate").with_all(&harmless)]);
    stage.plan().ok().without_warnings();
}

#[test]
fn an_issuer_that_signs_for_anyone_warns_until_only_linked_people_get_in() {
    const WARNING: &str = "Warning: Anyone can get an account through this issuer";
    let stage = Stage::instance();
    let with_issuer = |issuer| stage.idp("gate").with("issuer", issuer).with("audience", "app");
    for issuer in [
        "https://accounts.google.com",
        "accounts.google.com",
        "https://token.actions.githubusercontent.com",
        "https://gitlab.com",
    ] {
        stage.write(&[&with_issuer(issuer).with("is_creation_allowed", true)]);
        stage.plan().ok().says(&[WARNING, ": issuer = ", "and set `is_creation_allowed = false`."]);
    }

    let only_linked = with_issuer("https://accounts.google.com");
    stage.write(&[&only_linked]);
    stage.plan().ok().without_warnings();
    for (opening, fix) in [
        (json!({"auto_register": true}), "and set `auto_register = false`."),
        (json!({"is_linking_allowed": true}), "and set `is_linking_allowed = false`."),
        (
            json!({"auto_linking": "AUTO_LINKING_OPTION_EMAIL", "is_linking_allowed": false}),
            "and remove `auto_linking`.",
        ),
    ] {
        stage.write(&[&only_linked.with_all(&opening)]);
        stage.plan().ok().says(&[WARNING, fix]).lacks(&["`is_creation_allowed = false`"]);
    }
    stage.write(&[&with_issuer("https://gitlab.example.com").with("auto_register", true)]);
    stage.plan().ok().without_warnings();
}

#[test]
fn changes_that_hand_over_accounts_warn_once() {
    let stage = Stage::instance();
    stage.deploy(&[&stage.idp("gate")]).ok();
    let changed = stage.open_idp("gate").with("issuer", "new").with("auto_linking", "AUTO_LINKING_OPTION_EMAIL");
    stage.deploy(&[&changed]).ok().says(&["the new issuer's subjects inherit them", "with the email address"]);
    stage.deploy(&[&changed.with("auto_register", true)]).ok().without_warnings();
}

#[test]
fn only_a_change_from_one_audience_to_another_warns_of_new_subjects() {
    const WARNING: &str = "Warning: A new audience can change every subject";
    let Some(stage) = Stage::with_audience(true) else { return };
    let idp = stage.idp("gate");
    stage.deploy(&[&idp]).ok();
    stage.deploy(&[&idp.with("audience", "old")]).ok().without_warnings();
    stage.deploy(&[&idp.with("audience", "new")]).ok().says(&[WARNING, ": audience = ", "`jwt_idp_user_link`"]);
    stage.deploy(&[&idp.with("audience", "new").with("auto_register", true)]).ok().without_warnings();
    stage.deploy(&[&idp]).ok().lacks(&[WARNING]);
}

#[test]
fn an_update_that_would_lock_everybody_out_fails_unless_it_disables_or_the_value_is_there_already() {
    const ERROR: &str = "Error: This update would lock all users out";
    let stage = Stage::instance();
    stage.deploy(&[&stage.idp("gate")]).ok();
    for (attribute, value, cause) in [
        ("header_name", "x-gate-token:", "is not a legal header name"),
        ("jwt_endpoint", "gate.example.com/jwt", "is not an absolute URL"),
        ("keys_endpoint", "/keys", "is not an absolute URL"),
        ("keys_endpoint", "https://a.example.com/.well-known/openid-configuration", "is a discovery document"),
        ("audience", "app\u{200b}", "has an invisible character"),
    ] {
        stage.write(&[&stage.idp("gate").with(attribute, value)]);
        stage.plan().fails(&[ERROR, &format!("{attribute} {cause}.")]);
    }
    let broken = stage.idp("gate").with("header_name", "x-gate-token:");
    stage.deploy(&[&broken.with("enabled", false)]).ok();
    stage.deploy(&[&broken.with("enabled", true).with("name", stage.name("a\u{200b}"))]).ok();
}

#[test]
fn a_shared_issuer_needs_an_audience_unless_the_idp_is_disabled() {
    const ERROR: &str = "Error: Shared issuer without an audience";
    let stage = Stage::instance();
    let with_issuer = |issuer| stage.idp("gate").with("issuer", issuer);
    for issuer in ["https://accounts.google.com", "https://token.actions.githubusercontent.com/"] {
        stage.write(&[&with_issuer(issuer)]);
        stage.plan().fails(&[ERROR, ": issuer = "]);
    }
    let iap = with_issuer("https://cloud.google.com/iap");
    stage.deploy(&[&iap.with("enabled", false)]).ok().without_warnings();
    stage.deploy(&[&iap]).ok();
    stage.deploy(&[&iap.with("enabled", true)]).fails(&[ERROR]);
    stage.api.edit_successor(&stage.id(GATE), json!({"keysEndpoint": "https://gate.example.com/keys"}));
    stage.deploy(&[&iap]).fails(&[ERROR]);
}

#[test]
fn auto_linking_fails_until_is_linking_allowed_is_written_with_either_value() {
    let stage = Stage::instance();
    let idp = stage.idp("gate").with("auto_linking", "AUTO_LINKING_OPTION_USERNAME");
    stage.write(&[&idp]);
    stage.plan().fails(&["auto_linking needs is_linking_allowed", ": auto_linking = "]);
    for is_allowed in [true, false] {
        stage.write(&[&idp.with("is_linking_allowed", is_allowed)]);
        stage.plan().ok().says(&["Warning: auto_linking can hand over existing accounts"]);
    }
}
