//! `incident.py`, with a stand-in for ZITADEL's event search, and with many events on a real server.

use chrono::{DateTime, Duration, SecondsFormat, Utc};
use harness::Stage;
use serde_json::{Value, json};
use zitadel_simulator::{
    proxy::{Fault, Seen},
    web::Reply,
};

use super::Runbook;

const SINCE: &str = "2026-01-01T00:00:00Z";

fn time(text: &Value) -> DateTime<Utc> {
    text.as_str().unwrap().parse().unwrap()
}

fn event(kind: &str, aggregate: &str, microseconds: i64, payload: Value) -> Value {
    let at = (time(&json!(SINCE)) + Duration::microseconds(microseconds)).to_rfc3339_opts(SecondsFormat::AutoSi, true);
    json!({"type": {"type": kind}, "aggregate": {"id": aggregate}, "creationDate": at, "payload": payload})
}

fn login_on_v1(user: &str, idp: &str, microseconds: i64) -> Value {
    event("user.human.externallogin.check.succeeded", user, microseconds, json!({"selectedIDPConfigID": idp}))
}

/// Answers the event search as ZITADEL does: with at most 1,000 events, and without those at either end of the period.
fn serve_events(stage: &Stage, events: Vec<Value>) {
    stage.proxy.set(move |seen| {
        if seen.path == "/oauth/v2/revoke" {
            return Fault::Answer(Reply::json(200, &json!({})));
        }
        if seen.path != "/admin/v1/events/_search" {
            return Fault::None;
        }
        let search: Value = serde_json::from_slice(&seen.body).unwrap();
        let is_wanted = |event: &&Value| match search.get("range") {
            Some(range) => {
                let at = time(&event["creationDate"]);
                time(&range["since"]) < at && at < time(&range["until"])
            }
            None => event["aggregate"]["id"] == search["aggregateId"],
        };
        let types = search["eventTypes"].as_array().unwrap();
        let found = events.iter().filter(|event| types.contains(&event["type"]["type"])).filter(is_wanted);
        Fault::Answer(Reply::json(200, &json!({"events": found.take(1000).collect::<Vec<_>>()})))
    });
}

fn listed_ids(stage: &Stage) -> Vec<String> {
    stage.read("accounts.tsv").lines().map(|row| row.split('\t').next().unwrap().into()).collect()
}

#[test]
fn the_list_reads_every_page_and_leaves_out_other_idps_and_login_tests() {
    let stage = Stage::always_simulated();
    let idp = stage.api.add_deprecated("gate", json!({}));
    let Some(runbook) = Runbook::start(&stage, &idp, SINCE) else { return };
    let odd = stage.new_user_with(json!({"userId": "auth0|a b", "username": "two\nlines\t"}));
    let mut events: Vec<_> = (0..2500).map(|index| login_on_v1("other", "9", index / 3)).collect();
    let expected: Vec<_> = (0..40).map(|index| format!("a{index:02}")).collect();
    events.extend(expected.iter().zip((0..).step_by(21)).map(|(user, at)| login_on_v1(user, &idp, at)));
    events.extend([login_on_v1("earlier", &idp, -1), login_on_v1(&odd, &idp, 5)]);
    for (user, host, is_finished) in
        [("test", "login-test.invalid", false), ("fake", "login-test.invalid", true), ("v2", "a", false)]
    {
        let login = format!("login-of-{user}");
        events.push(event("idpintent.started", &login, -5, json!({"idpId": idp, "successURL": {"Host": host}})));
        let accepted =
            json!({"userId": user, "idpIdToken": "eyJhb.c2Vj.cmV0", "expiresAt": "2999-01-01T00:00:00+01:00"});
        events.push(event("idpintent.succeeded", &login, 5, accepted));
        events.extend(is_finished.then(|| event("idpintent.consumed", &login, 6, Value::Null)));
    }
    serve_events(&stage, events);
    runbook.list_accounts().ok().says(&["Found 43 accounts", "unfinished login until 2999"]).lacks(&["eyJ"]);
    assert_eq!(listed_ids(&stage), [&expected[..], &[odd, "fake".into(), "v2".into()]].concat());

    serve_events(&stage, vec![login_on_v1("a", &idp, 7); 1000]);
    runbook.list_accounts().fails(&["the list would be incomplete"]);
}

#[test]
fn a_wrong_setting_or_a_refusal_is_an_error_and_never_an_empty_list() {
    let stage = Stage::always_simulated();
    let idp = stage.api.add_deprecated("gate", json!({}));
    serve_events(&stage, Vec::new());
    for (name, value, cause) in [
        ("IDP_ID", "1", "QUERY-SAFrt"),
        ("IDP_ID", "", "Set IDP_ID"),
        ("SINCE", "yesterday", "Check SINCE"),
        ("SINCE", "2026-01-01T00:00:00", "Check SINCE"),
        ("SINCE", "2999-01-01T00:00:00Z", "SINCE is in the future"),
        ("ZITADEL_ACCESS_TOKEN", "wrong", "HTTP 401"),
        ("ZITADEL_ACCESS_TOKEN", "top\nsecret", "Set ZITADEL_ACCESS_TOKEN"),
        ("ZITADEL_URL", "auth.example.com", "Set ZITADEL_URL"),
    ] {
        let Some(runbook) = Runbook::start(&stage, &idp, SINCE) else { return };
        stage.act_as("owner");
        stage.set_env(name, value);
        runbook.list_accounts().fails(&[cause]).lacks(&["Traceback", "Found", "secret"]);
    }
}

#[test]
fn a_revocation_that_the_events_do_not_show_fails_unless_the_token_has_expired() {
    let stage = Stage::always_simulated();
    let Some(runbook) = Runbook::start(&stage, "1", SINCE) else { return };
    let user = stage.new_user();
    stage.api.call(&format!("POST /v2/users/{user}/deactivate"), json!({}));
    stage.file("accounts.tsv", format!("\u{feff}\"{user}\"\tada\t{SINCE}\t-\r\n\r\n"));
    let century = 100 * 365 * 86_400 * 1_000_000_000_i64;
    for (idle_lifetime, exit_code) in [(century, 1), (1000, 0)] {
        let token = json!({"id": "rt_1", "lifetime": century, "idleLifetime": idle_lifetime});
        let session = event("oidc_session.added", "V2_1", 1, json!({"userID": user, "clientID": "app"}));
        serve_events(&stage, vec![session, event("oidc_session.refresh_token.added", "V2_1", 2, token)]);
        runbook.end_access().exits(exit_code).lacks(&["Traceback"]);
    }
    assert_eq!(stage.read("locked.txt"), "", "a deactivated account must not be unlocked later");
}

#[test]
fn a_damaged_list_or_secrets_file_is_an_error_before_any_write() {
    let stage = Stage::always_simulated();
    let Some(runbook) = Runbook::start(&stage, "1", SINCE) else { return };
    let row = format!("{}\t\"ada\"\t{SINCE}\t-\n", stage.new_user());
    for damaged in [row.replace('\t', "    "), format!("2.84721E+17\t\"bob\"\t{SINCE}\t-\n")] {
        stage.file("accounts.tsv", format!("{row}1\tdeleted\t{SINCE}\t-\n{damaged}"));
        runbook.end_access().fails(&["No account has the id"]).lacks(&["'1'"]);
    }
    stage.file("accounts.tsv", row);
    stage.file("client-secrets.json", r#"{"1": "top secret",}"#);
    runbook.end_access().fails(&["client-secrets.json must be a JSON object"]).lacks(&["top secret"]);
    assert_eq!(stage.proxy.count(Seen::is_write), 0);
}

#[test]
fn a_real_server_lists_more_links_than_one_page_of_events_has() {
    let Some(stage) = Stage::real().map(Stage::in_new_org) else { return };
    let idp = stage.api.add_deprecated(&stage.name("gate"), json!({}));
    let Some(runbook) = Runbook::start(&stage, &idp, &Utc::now().to_rfc3339_opts(SecondsFormat::Secs, true)) else {
        return;
    };
    let mut users: Vec<_> = (0..30)
        .map(|user| {
            let link = |index| json!({"idpId": idp, "userId": format!("{user}-{index}"), "userName": "a"});
            stage.new_user_with(json!({"idpLinks": (0..50).map(link).collect::<Vec<_>>()}))
        })
        .collect();
    users.sort();
    runbook.list_accounts().ok();
    assert_eq!(listed_ids(&stage), users);
}
