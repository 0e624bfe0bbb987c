//! The login test of an IdP that is disabled.

use harness::{GATE, Gate, Stage};
use serde_json::json;

use super::{Setup, assert_problem};

const DISABLED: [&str; 2] = ["The IdP is disabled", "`enabled = true`"];

#[test]
fn it_is_one_problem_that_names_enabled_even_while_the_gate_is_down() {
    let mut setup = Setup::on(Stage::instance());
    let nobody_listens = format!("http://localhost:{}/jwt", harness::free_port());
    setup.change_idp(&json!({"enabled": false, "jwt_endpoint": nobody_listens}));
    let with_token = setup.test_with_token("it", &Gate::token(Gate::ISSUER, "u1"));
    for test in [setup.test("it"), setup.test("it").with("visit_gate", true), with_token] {
        let result = setup.result(&test);
        assert_problem(&result, &DISABLED);
        assert_eq!(result["warnings"], json!([]));
    }
}

#[test]
fn a_caller_who_may_not_read_the_idp_learns_it_from_zitadels_refusal() {
    let mut setup = Setup::on(Stage::instance().in_new_org());
    let relay = Gate::relay(&setup.stage, Gate::token(Gate::ISSUER, "u1"));
    setup.change_idp(&json!({"enabled": false, "jwt_endpoint": format!("{}/idps/jwt", relay.server.url())}));
    setup.stage.act_as("nobody");
    let test = setup.test("it").with("gate_headers_file", setup.stage.file("headers", "Cookie: a=1"));
    assert_problem(&setup.result(&test), &DISABLED);
    assert_eq!(setup.stage.api.arguments(&setup.stage.id(GATE))["enabled"], false);
    assert!(setup.gate.proxy.seen().is_empty(), "ZITADEL fetches no keys");
}
