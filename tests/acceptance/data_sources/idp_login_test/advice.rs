//! Following each finding's advice, with the guide's `postcondition` in place.

use harness::{Block, CLI, Feature, GATE, Gate, Stage, eventually, link, user_link};
use serde_json::{Value, json};
use zitadel_simulator::keys;

use super::{Setup, assert_passes, assert_warning, scene::DefaultOrg};

const TEST: &str = "data.jwt_idp_login_test.it";

/// Returns a setup in a new organization with a policy of its own, or `None` for a CLI without postconditions.
fn setup() -> Option<Setup> {
    (!CLI.lacks(Feature::ImportAndCheckBlocks)).then(|| Setup::on(Stage::instance().in_new_org()))
}

/// Returns the guide's test, of login v2 and a token with these changes.
fn guarded_test(setup: &Setup, changes: &Value) -> Block {
    let mut claims = Gate::claims(Gate::ISSUER, &format!("{}-0", setup.stage.prefix));
    claims.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    claims.as_object_mut().unwrap().retain(|_, value| !value.is_null());
    setup
        .test_with_token("it", &keys::sign(&claims))
        .with("login_version", "v2")
        .with_expression("idp_id", "jwt_idp.gate.id")
        .with_lifecycle("postcondition {\ncondition = self.ok\nerror_message = join(\"\\n\", self.problems)\n}")
}

#[test]
fn a_user_link_fixes_a_login_only_when_the_test_depends_on_it() {
    let Some(setup) = setup() else { return };
    let Setup { stage, idp, link, .. } = &setup;
    let user = stage.new_user();
    let test = guarded_test(&setup, &json!({}));
    let advice = format!("to account {user} with `jwt_idp_user_link`, and name that link in this test's `depends_on`");
    let of_user = user_link("it", &user, &format!("{}-0", stage.prefix));
    stage.deploy(&[idp, link, &test, &of_user]).fails(&["Login failed", &advice]);
    assert!(stage.api.subjects_of(&user).is_empty());

    stage.deploy(&[idp, link, &test.with_expression("depends_on", "[jwt_idp_user_link.it]"), &of_user]).ok();
    assert_passes(&stage.state(TEST));
}

#[test]
fn a_service_users_link_is_moved_to_a_person() {
    let Some(setup) = setup() else { return };
    let Setup { stage, idp, link, .. } = &setup;
    let test = guarded_test(&setup, &json!({})).with("login_version", "v1");
    let test = test.with_expression("depends_on", "[jwt_idp_user_link.it]");
    let to = |user: &str| user_link("it", user, &format!("{}-0", stage.prefix));
    stage.deploy(&[idp, link, &test, &to(&stage.new_service_user())]).fails(&["EVENT-Lm69x", "a human user's account"]);
    stage.deploy(&[idp, link, &test, &to(&stage.new_user())]).ok();
}

#[test]
fn the_idps_options_and_the_gates_claims_fix_a_login() {
    let Some(setup) = setup() else { return };
    let Setup { stage, idp, link, .. } = &setup;
    let test = |changes| guarded_test(&setup, &changes);
    stage
        .deploy(&[idp, link, &test(json!({"preferred_username": null}))])
        .fails(&["have the issuer put a usable `preferred_username` into the token itself", "UserInfo does not count"]);
    stage.deploy(&[idp, link, &test(json!({}))]).ok();

    let shut =
        idp.with_all(&json!({"auto_register": false, "is_creation_allowed": false, "is_linking_allowed": false}));
    for option in ["auto_register", "is_creation_allowed"] {
        stage.deploy(&[&shut, link, &test(json!({}))]).fails(&["turn on `auto_register` or `is_creation_allowed`"]);
        stage.deploy(&[&shut.with(option, true), link, &test(json!({}))]).ok();
    }

    stage.new_user();
    let linking = shut.with("auto_linking", "AUTO_LINKING_OPTION_EMAIL");
    stage.deploy(&[&linking, link, &test(json!({}))]).fails(&["turn on `is_linking_allowed` (before ZITADEL 4.17.3"]);
    stage.deploy(&[&linking.with("is_linking_allowed", true), link, &test(json!({}))]).ok();
    assert_passes(&stage.state(TEST));
}

#[test]
fn a_token_without_a_user_name_gets_in_by_the_form_and_is_not_sent_back_to_auto_register() {
    let Some(setup) = setup() else { return };
    let Setup { stage, idp, link, .. } = &setup;
    let test = guarded_test(&setup, &json!({"preferred_username": null}));
    let idp = idp.with("is_creation_allowed", false);
    stage
        .deploy(&[&idp, link, &test])
        .fails(&["set `auto_register = false` and `is_creation_allowed = true` (before ZITADEL 4.16.2"]);
    let idp = idp.with("auto_register", false);
    stage
        .deploy(&[&idp, link, &test])
        .fails(&["turn on `is_creation_allowed` (before ZITADEL 4.16.2"])
        .lacks(&["turn on `auto_register`"]);

    for version in [json!("v1"), json!("v2"), Value::Null] {
        stage.deploy(&[&idp.with("is_creation_allowed", true), link, &test.with("login_version", version)]).ok();
        let result = stage.state(TEST);
        assert_warning(&result, "with it login v2 would refuse this token. The token lacks `preferred_username`");
        assert!(!result.to_string().contains("turn it on"), "{result}");
    }
}

#[test]
fn an_initial_account_is_verified_locked_and_unlocked() {
    let Some(setup) = setup() else { return };
    let Setup { stage, idp, link, .. } = &setup;
    let user = stage.new_initial_user();
    stage.api.link_user(&user, &stage.id(GATE), &format!("{}-0", stage.prefix));
    let test = guarded_test(&setup, &json!({}));
    for version in [json!("v1"), Value::Null, json!("v2")] {
        let test = test.with("login_version", version);
        stage.deploy(&[idp, link, &test]).fails(&[
            "USER_STATE_INITIAL",
            "`PUT /v2/users/human/ID`",
            "`POST /v2/users/ID/lock` and `/unlock`",
        ]);
    }
    let email = json!({"email": format!("{}-0@example.com", stage.prefix), "isVerified": true});
    stage.api.call(&format!("PUT /v2/users/human/{user}"), json!({"email": email}));
    for step in ["lock", "unlock"] {
        stage.api.call(&format!("POST /v2/users/{user}/{step}"), json!({}));
    }
    stage.deploy(&[idp, link, &test.with("login_version", Value::Null)]).ok();
    assert_passes(&stage.state(TEST));
}

#[test]
fn each_setting_of_the_policy_that_a_finding_names_fixes_a_login() {
    let Some(mut setup) = setup() else { return };
    setup.change_idp(&json!({"is_creation_allowed": true}));
    let Setup { stage, idp, link, .. } = &setup;
    let good = stage.api.policy();
    let set = |setting: &str, value: Value| {
        let mut policy = good.clone();
        policy[setting] = value.clone();
        stage.api.call("PUT /policies/login", policy);
        eventually("the policy shows it", || {
            (stage.api.policy()[setting] == good[setting]) == (value == good[setting])
        });
    };
    for (setting, bad, version) in [
        ("allowExternalIdp", json!(false), "v2"),
        ("allowRegister", json!(false), "v2"),
        ("externalLoginCheckLifetime", json!("0s"), "v1"),
    ] {
        let test = guarded_test(&setup, &json!({"given_name": null})).with("login_version", version);
        set(setting, bad);
        stage.deploy(&[idp, link, &test]).fails(&[setting]);
        set(setting, good[setting].clone());
        stage.apply().ok();
    }
}

#[test]
fn an_account_is_unlocked_or_reactivated() {
    let Some(setup) = Stage::real().map(drop).and_then(|()| setup()) else { return };
    let Setup { stage, idp, link, .. } = &setup;
    let user = stage.new_user();
    stage.api.link_user(&user, &stage.id(GATE), &format!("{}-0", stage.prefix));
    for (spoil, fix) in [("lock", "unlock"), ("deactivate", "reactivate")] {
        stage.api.call(&format!("POST /v2/users/{user}/{spoil}"), json!({}));
        stage.deploy(&[idp, link, &guarded_test(&setup, &json!({}))]).fails(&[&format!("{fix} it")]);
        stage.api.call(&format!("POST /v2/users/{user}/{fix}"), json!({}));
        stage.apply().ok();
    }
}

#[test]
fn a_missing_link_is_added_with_the_arguments_that_the_finding_gives() {
    let Some(setup) = setup() else { return };
    let Setup { stage, idp, link, .. } = &setup;
    stage.deploy(&[idp]).ok();
    stage.api.delete("/policies/login");
    eventually("the policy is the instance's", || stage.api.policy()["isDefault"] == true);
    let test = guarded_test(&setup, &json!({}));
    let arguments = format!("`org_id = {}` and `copy_instance_policy = true`", json!(stage.api.org));
    stage.deploy(&[idp, &test]).fails(&["no button", &arguments, "`depends_on`"]);
    stage.deploy(&[idp, link, &test.with_expression("depends_on", "[jwt_idp_login_link.gate]")]).ok();
}

#[test]
fn a_default_organization_with_its_own_policy_gets_a_link_of_its_own() {
    if CLI.lacks(Feature::ImportAndCheckBlocks) {
        return;
    }
    let setup = Setup::on(Stage::instance());
    let Setup { stage, idp, link: of_instance, .. } = &setup;
    let org = stage.new_org();
    org.call("POST /policies/login", json!({"allowExternalIdp": true}));
    let _default = DefaultOrg::set(stage, &org);
    let org_id = format!("org_id = {}", json!(org.org));
    stage
        .run(&["apply", "-auto-approve", "-replace=jwt_idp_login_link.gate"])
        .ok()
        .says(&["default organization", &org_id]);

    let test = guarded_test(&setup, &json!({}));
    stage.deploy(&[idp, of_instance, &test]).fails(&["default organization", &org_id]);
    let test = test.with_expression("depends_on", "[jwt_idp_login_link.default]");
    stage.deploy(&[idp, of_instance, &link("default", GATE, &org), &test]).ok();
    stage.run(&["apply", "-auto-approve", "-replace=jwt_idp_login_link.gate"]).ok().without_warnings();
}
