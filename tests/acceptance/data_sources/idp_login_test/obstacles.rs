//! What stops a user whose token is good.

use harness::{GATE, Gate, Stage};
use serde_json::json;
use zitadel_simulator::{Op, proxy::Fault, web::Reply};

use super::{Setup, assert_passes, assert_problem, assert_warning};

#[test]
fn an_idp_that_is_not_on_the_login_page_is_a_warning() {
    for stage in [Stage::instance, || Stage::instance().in_new_org()] {
        let setup = Setup::on(stage());
        let stage = &setup.stage;
        stage.deploy(&[&setup.idp]).ok();
        stage.deploy(&[&setup.idp, &setup.test("it")]).ok();
        assert_warning(&stage.state("data.jwt_idp_login_test.it"), "add a `jwt_idp_login_link`");

        let test = setup.test("it").with_expression("depends_on", "[jwt_idp_login_link.gate]");
        assert_passes(&setup.result(&test));
    }
}

#[test]
fn a_policy_that_allows_no_external_idps_is_a_problem() {
    let stage = Stage::instance().in_new_org();
    stage.api.call("POST /policies/login", json!({"allowExternalIdp": false, "allowRegister": true}));
    let setup = Setup::on(stage);
    assert_problem(&setup.result(&setup.test("it")), &["does not allow external IdPs"]);
}

#[test]
fn a_subject_with_no_way_to_an_account_is_a_problem_until_it_is_linked() {
    let mut setup = Setup::on(Stage::instance());
    setup.change_idp(&json!({"auto_register": false, "is_creation_allowed": false, "is_linking_allowed": false}));
    assert_warning(&setup.result(&setup.test("it")), "Only subjects that are already linked");
    let test = setup.test_with_token("it", &Gate::token(Gate::ISSUER, "u1"));
    assert_problem(&setup.result(&test), &["LOGIN-3kl44", "`jwt_idp_user_link`"]);

    let stage = &setup.stage;
    stage.api.link_user(&stage.new_user(), &stage.id(GATE), "u1");
    assert_passes(&setup.result(&test));
}

#[test]
fn what_the_credential_may_not_read_is_a_warning() {
    let setup = Setup::on(Stage::instance());
    let stage = &setup.stage;
    stage.api.link_user(&stage.new_user(), &stage.id(GATE), "u1");
    stage.act_as("tenant_owner");
    let result = setup.result(&setup.test_with_token("it", &Gate::token(Gate::ISSUER, "u1")));
    assert_warning(&result, "may not read the login policy");
    assert_warning(&result, "may not read account");

    // Only a refusal is a warning. A policy that cannot be read for another reason leaves no verdict.
    stage.act_as("owner");
    stage.set_env("ZITADEL_RETRY_TIMEOUT", "0s");
    stage.proxy.fail(9, |seen| seen.is(Op::PolicyGet), Fault::Answer(Reply::html(503, "Down")));
    setup.read(&setup.test("it")).fails(&["HTTP 503"]);
}
