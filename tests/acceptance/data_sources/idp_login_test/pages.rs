//! Which login page is judged, and what is said of it without a token.

use harness::{Gate, Stage};
use serde_json::json;
use zitadel_simulator::{
    Op, keys,
    proxy::{Fault, Seen},
    web::Reply,
};

use super::{Setup, assert_passes, assert_problem, assert_warning, scene::RequiredV2};

fn token_without_user_name() -> String {
    let mut claims = Gate::claims(Gate::ISSUER, "u1");
    claims.as_object_mut().unwrap().remove("preferred_username");
    keys::sign(&claims)
}

#[test]
fn without_login_version_the_instances_feature_decides() {
    let setup = Setup::on(Stage::instance());
    let test = setup.test_with_token("it", &token_without_user_name());
    assert_warning(&setup.result(&test), "lacks `preferred_username`. On login v2, the user sees \"Login failed\"");
    assert_passes(&setup.result(&test.with("login_version", "v1")));

    let _required = RequiredV2::set(&setup.stage, "http://localhost:1/login");
    assert_problem(&setup.result(&test), &["`preferred_username`", "Login failed"]);
    assert_warning(&setup.result(&test.with("login_version", "v1")), "The instance requires login v2");
}

#[test]
fn without_a_token_settings_that_work_for_nobody_are_warnings_for_their_page() {
    let mut setup = Setup::on(Stage::instance().in_new_org());
    setup.change_idp(&json!({"auto_linking": "AUTO_LINKING_OPTION_EMAIL", "is_linking_allowed": false}));
    assert_warning(&setup.result(&setup.test("it")), "`is_linking_allowed` is off. On login v2,");
    assert_passes(&setup.result(&setup.test("it").with("login_version", "v1")));

    setup.change_idp(&json!({"auto_linking": null, "auto_register": false, "is_creation_allowed": true}));
    setup.stage.api.call("PUT /policies/login", json!({"allowExternalIdp": true}));
    let result = setup.result(&setup.test("it"));
    assert_warning(&result, "On login v1, the user ends in a loop of redirects");
    assert_warning(&result, "`allowRegister` off. On login v2,");
}

#[test]
fn a_page_that_does_not_exist_is_an_error_that_names_its_argument() {
    let setup = Setup::on(Stage::instance());
    let test = setup.test("it");
    setup.read(&test.with("login_version", "V2")).fails(&["Invalid login_version", "\"v1\" or \"v2\""]);
    setup.read(&test.with("login_org_id", "")).fails(&["Invalid login_org_id"]);
    for id in ["404", &setup.stage.world.instance_id] {
        setup.read(&test.with("login_org_id", id)).fails(&["There is no organization", "Set `login_org_id`"]);
    }
}

#[test]
fn an_organizations_idp_has_no_button_on_another_organizations_page() {
    let setup = Setup::on(Stage::instance().in_new_org());
    let test = setup.test_with_token("it", &Gate::token(Gate::ISSUER, "u1"));
    let elsewhere = test.with("login_org_id", &*setup.stage.world.orgs["home"]);
    assert_problem(&setup.result(&elsewhere), &["no button", "leave `login_org_id` out"]);
    assert_passes(&setup.result(&test));
}

#[test]
fn a_credential_that_sees_only_some_accounts_gets_no_silent_ok() {
    let setup = Setup::on(Stage::instance());
    setup.stage.act_as("tenant_owner");
    let test = setup.test_with_token("it", &Gate::token(Gate::ISSUER, "u1"));
    let result = setup.result(&test.with("login_org_id", &*setup.stage.world.orgs["tenant"]));
    assert_warning(&result, "may not read every account");
}

#[test]
fn a_read_that_a_gateway_does_not_pass_on_is_a_warning() {
    let setup = Setup::on(Stage::instance());
    let reads = [Op::FeaturesGet, Op::GeneralSettingsGet, Op::UserSearch];
    let is_blocked = move |seen: &Seen| reads.iter().any(|op| seen.is(*op));
    setup.stage.proxy.fail(99, is_blocked, Fault::Answer(Reply::html(404, "Not Found")));
    let result = setup.result(&setup.test_with_token("it", &Gate::token(Gate::ISSUER, "u1")));
    for path in ["/v2/features/instance", "/v2/settings", "/v2/users"] {
        assert_warning(&result, path);
    }
}
