//! What depends on the server's version.

use harness::{GATE, Gate, Stage, Story, eventually};
use serde_json::{Value, json};
use zitadel_simulator::{Op, proxy::Fault, web::Reply};

use super::{Setup, assert_passes, assert_problem};

/// Returns `None`, with a note that the test was skipped, on a real server of another version.
fn setup_on_4_16_1() -> Option<Setup> {
    let stage = Stage::instance();
    if !stage.is_real() {
        stage.simulator().behave(|behaviour| behaviour.version_text = Story::SERVER_VERSION.into());
    }
    if stage.api.call("GET /instances/me", Value::Null)["instance"]["version"] != Story::SERVER_VERSION {
        harness::skip("ZITADEL 4.16.1");
        return None;
    }
    Some(Setup::on(stage))
}

fn count_upgrade_warnings(setup: &Setup) -> usize {
    let result = setup.result(&setup.test("it"));
    assert_eq!(result["ok"], true, "{result}");
    result["warnings"].to_string().matches("upgrade to 4.20.5 or later").count()
}

#[test]
fn an_old_server_gets_one_warning_whatever_the_options_are() {
    let Some(mut setup) = setup_on_4_16_1() else { return };
    for is_open in [true, false] {
        setup.stage.act_as("owner");
        setup.change_idp(&json!({"is_linking_allowed": is_open, "is_creation_allowed": is_open}));
        setup.stage.act_as("viewer");
        assert_eq!(count_upgrade_warnings(&setup), 1);
    }
}

#[test]
fn a_version_that_cannot_be_read_or_parsed_counts_as_current() {
    let Some(setup) = setup_on_4_16_1() else { return };
    let reporting = |text: &'static str| Fault::rewrite_json(move |answer| answer["instance"]["version"] = text.into());
    for fault in [reporting("v4.20.5"), reporting("my own build"), Fault::Answer(Reply::html(404, "Not Found"))] {
        setup.stage.proxy.fail(9, |seen| seen.is(Op::InstanceGet), fault);
        assert_eq!(count_upgrade_warnings(&setup), 0);
    }
    setup.stage.proxy.heal();
    setup.stage.act_as("tenant_owner");
    assert_eq!(count_upgrade_warnings(&setup), 0);
}

#[test]
fn login_v2_refuses_a_deactivated_organization_from_4_17_1_on() {
    let Some(stage) = Stage::simulated() else { return };
    let setup = Setup::on(stage.in_new_org());
    let stage = &setup.stage;
    stage.api.link_user(&stage.new_user(), &stage.id(GATE), "u1");
    stage.api.call("POST /orgs/me/_deactivate", json!({}));
    eventually("it is inactive", || {
        stage.api.call("GET /orgs/me", Value::Null)["org"]["state"] == "ORG_STATE_INACTIVE"
    });
    let test = setup.test_with_token("it", &Gate::token(Gate::ISSUER, "u1")).with("login_version", "v2");
    let result_on = |text: &str| {
        stage.simulator().behave(|behaviour| behaviour.version_text = text.into());
        setup.result(&test)
    };
    assert_passes(&result_on("v4.17.0"));
    for text in ["v4.17.1", "v4.19.2", "my own build"] {
        assert_problem(&result_on(text), &["is deactivated", "according to the advisory CVE-2026-105213"]);
    }
}
