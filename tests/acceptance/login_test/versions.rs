//! What depends on the server's version.

use harness::{Stage, Story};
use serde_json::{Value, json};
use zitadel_simulator::{Op, proxy::Fault, web::Reply};

use super::Setup;

/// Gives `None`, with a note that the test was skipped, on a real server of another version.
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

/// Gives the numbers of the advisories that a passing test warns of.
fn advisories(setup: &Setup) -> Vec<&'static str> {
    let result = setup.result(&setup.test("it"));
    assert_eq!(result["ok"], true, "{result}");
    let warnings = result["warnings"].to_string();
    ["CVE-2026-105207", "CVE-2026-105215"].into_iter().filter(|number| warnings.contains(number)).collect()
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
