//! What depends on the server's version.

use harness::{Gate, Stage, Story, eventually};
use serde_json::{Value, json};
use zitadel_simulator::{Op, proxy::Fault, web::Reply};

use super::{Setup, assert_passes, assert_problem};
use crate::GATE;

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

/// Returns the numbers of the advisories that a passing test warns of.
fn advisories(setup: &Setup) -> Vec<&'static str> {
    let result = setup.result(&setup.test("it"));
    assert_eq!(result["ok"], true, "{result}");
    let warnings = result["warnings"].to_string();
    ["CVE-2026-105207", "CVE-2026-105215"]
        .into_iter()
        .filter(|number| warnings.contains(&format!("By {number}")))
        .collect()
}

#[test]
fn an_old_server_is_warned_of_each_takeover_whose_option_is_on() {
    let Some(mut setup) = setup_on_4_16_1() else { return };
    for (linking, creation, expected) in [
        (true, true, &["CVE-2026-105207", "CVE-2026-105215"][..]),
        (true, false, &["CVE-2026-105207"]),
        (false, true, &["CVE-2026-105215"]),
        (false, false, &[]),
    ] {
        setup.stage.act_as("owner");
        setup.change_idp(&json!({"is_linking_allowed": linking, "is_creation_allowed": creation}));
        setup.stage.act_as("viewer");
        assert_eq!(advisories(&setup), expected);
    }
}

#[test]
fn a_version_that_cannot_be_read_or_parsed_counts_as_current() {
    let Some(setup) = setup_on_4_16_1() else { return };
    let reporting = |text: &'static str| Fault::rewrite_json(move |answer| answer["instance"]["version"] = text.into());
    for fault in [reporting("v4.17.3"), reporting("my own build"), Fault::Answer(Reply::html(404, "Not Found"))] {
        setup.stage.proxy.fail(9, |seen| seen.is(Op::InstanceGet), fault);
        assert!(advisories(&setup).is_empty());
    }
    setup.stage.proxy.heal();
    setup.stage.act_as("tenant_owner");
    assert!(advisories(&setup).is_empty());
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
