//! `incident.py list`, with a stand-in for ZITADEL's event search, and with many events on a real server.

use chrono::{Duration, SecondsFormat, Utc};
use harness::Stage;
use serde_json::{Value, json};

use super::{
    Runbook,
    event_log::{FUTURE, SINCE, answer, event, login_on_v1, serve_events, unfinished_login},
    now, state_of,
};

const LOGIN_TEST: &str = "login-test.invalid";

fn stage_with_idp() -> (Stage, String) {
    let stage = Stage::always_simulated();
    let idp = stage.api.add_successor("gate", json!({"providerOptions": {}}));
    (stage, idp)
}

fn listed_ids(runbook: &Runbook) -> Vec<String> {
    runbook.rows("accounts.tsv").into_iter().map(|row| row.id).collect()
}

#[test]
fn it_reads_every_page_for_each_idp_and_leaves_out_other_idps() {
    let (stage, idp) = stage_with_idp();
    let open_idp = stage.api.add_deprecated("open", json!({}));
    let Some(runbook) = Runbook::start(&stage, &format!("{idp} {open_idp}"), SINCE) else { return };
    let mut events: Vec<_> = (0..2500).map(|index| login_on_v1("other", "9", index / 3)).collect();
    let expected: Vec<_> = (0..40).map(|index| format!("a{index:02}")).collect();
    events.extend(expected.iter().zip((0..).step_by(21)).map(|(user, at)| login_on_v1(user, &idp, at)));
    events.extend([login_on_v1("earlier", &idp, -1), login_on_v1("tenant", &open_idp, 5)]);
    events.extend(unfinished_login("1", "9", "a", json!({"userId": "other", "expiresAt": FUTURE})));
    events.push(event("idpintent.succeeded", "started-earlier", 5, json!({"userId": "v2", "expiresAt": SINCE})));
    serve_events(&stage, events);
    runbook
        .list_accounts()
        .ok()
        .says(&["Found 42 accounts", "login v1", &format!("IdP {open_idp} has is_creation_allowed")])
        .lacks(&[&format!("IdP {idp} has")]);
    assert_eq!(listed_ids(&runbook), [&expected[..], &["tenant".into(), "v2".into()]].concat());

    serve_events(&stage, vec![login_on_v1("a", &idp, 7); 1000]);
    runbook.list_accounts().fails(&["the list would be incomplete"]);
}

#[test]
fn a_row_has_the_address_the_links_and_every_event_but_those_of_an_ordinary_login() {
    let (stage, idp) = stage_with_idp();
    let Some(runbook) = Runbook::start(&stage, &idp, SINCE) else { return };
    let user = stage.new_user_with(json!({"username": "two\nlines\t", "email": {"email": "a\u{1b}[2K@example.com"}}));
    stage.api.link_user(&user, &idp, "tab\t\"");
    let second = 1_000_000;
    let mut new_key = event("user.pat.added", "service-user", 5 * second, json!({}));
    new_key["editor"]["userId"] = (&*user).into();
    let events = vec![
        event("user.human.selfregistered", &user, 0, json!({"encodedHash": "$2a$"})),
        login_on_v1(&user, &idp, second),
        event("user.human.mfa.init.skipped", &user, second, json!({})),
        event("oidc_session.added", "V2_1", second, json!({"userID": user})),
        event("user.human.email.changed", &user, second, json!({})),
        event("user.human.not.invented.yet", &user, 2 * second, json!({})),
        event("user.human.email.changed", &user, 3 * second, json!({})),
        event("device.authorization.approved", "secret-code", 4 * second, json!({"UserID": user})),
        new_key,
    ];
    serve_events(&stage, events);
    runbook.list_accounts().ok();
    let columns = [
        &user,
        r#""two\nlines\t""#,
        "2026-01-01T00:00:01Z",
        "active",
        r#""a\u001b[2K@example.com" unverified"#,
        &format!(r#"{idp} "tab\t\"""#),
        "created with a password 2026-01-01T00:00:00Z, user.human.not.invented.yet 2026-01-01T00:00:02Z, \
         user.human.email.changed 2026-01-01T00:00:03Z, device.authorization.approved 2026-01-01T00:00:04Z, \
         made user.pat.added 2026-01-01T00:00:05Z\n",
    ];
    assert_eq!(stage.read("accounts.tsv"), columns.join("\t"));
}

#[test]
fn a_login_test_is_hidden_only_if_it_has_expired_and_can_have_done_nothing() {
    let (stage, idp) = stage_with_idp();
    let Some(runbook) = Runbook::start(&stage, &idp, SINCE) else { return };
    let mut events = Vec::new();
    for (user, host, expiry) in [
        ("changed", LOGIN_TEST, SINCE),
        ("expired", LOGIN_TEST, SINCE),
        ("finished", LOGIN_TEST, SINCE),
        ("live", LOGIN_TEST, FUTURE),
        ("no-test", "app.example.com", SINCE),
    ] {
        stage.new_user_with_id(Some(user));
        events.extend(unfinished_login(user, &idp, host, json!({"userId": user, "expiresAt": expiry})));
    }
    events.push(event("idpintent.consumed", "finished", 6, json!({})));
    events.push(event("user.human.email.changed", "changed", 6, json!({})));
    serve_events(&stage, events);
    runbook.list_accounts().ok().lacks(&["eyJ", "login v1"]);
    let rows: Vec<_> = runbook.rows("accounts.tsv").iter().map(|row| format!("{} {}", row.id, row.state)).collect();
    let live = format!("live active, wait until {FUTURE}");
    assert_eq!(rows, ["changed active", "finished active", &live, "no-test active"]);
    assert!(!stage.read("accounts.tsv").contains("eyJ"));
}

#[test]
fn an_account_waits_for_its_live_codes_and_for_the_unfinished_logins_of_its_subjects() {
    let (stage, idp) = stage_with_idp();
    let Some(runbook) = Runbook::start(&stage, &idp, SINCE) else { return };
    let century = json!({"expiry": 36_524 * 86_400 * 1_000_000_000_i64});
    let users = ["expired", "invited", "linked", "reset", "used"].map(|id| stage.new_user_with_id(Some(id)));
    stage.api.link_user("linked", &idp, "Linked-Later");
    let mut events: Vec<_> = users.iter().map(|user| login_on_v1(user, &idp, 0)).collect();
    events.extend([
        event("user.human.password.code.added", "expired", 0, json!({"expiry": 1000})),
        event("user.human.invite.code.added", "invited", 0, century.clone()),
        event("user.human.password.code.added", "reset", 0, century.clone()),
        event("user.human.password.check.succeeded", "reset", 1, json!({})),
        event("user.human.invite.code.added", "used", 0, century),
        event("user.human.invite.check.succeeded", "used", 1, json!({})),
    ]);
    for (subject, expiry) in [("linked-LATER", FUTURE), ("Unknown\n", FUTURE), ("too-late", SINCE)] {
        events.extend(unfinished_login(subject, &idp, "a", json!({"idpUserId": subject, "expiresAt": expiry})));
    }
    serve_events(&stage, events);
    let block = format!(r#"Block the subject "unknown\n" of IdP {idp}. Its unfinished login works until {FUTURE}"#);
    runbook.list_accounts().ok().says(&[&block]).lacks(&["linked-", "too-late"]);
    let states: Vec<_> = runbook.rows("accounts.tsv").into_iter().map(|row| row.state).collect();
    let (code, login) = ("active, wait until 2126-01-01T00:00:00Z", format!("active, wait until {FUTURE}"));
    assert_eq!(states, ["active", code, &login, code, "active"]);
}

#[test]
fn an_unfinished_login_whose_token_has_no_expiry_lasts_an_hour() {
    let (stage, idp) = stage_with_idp();
    let Some(runbook) = Runbook::start(&stage, &idp, SINCE) else { return };
    let accepted = json!({"userId": stage.new_user(), "expiresAt": "0001-01-01T00:00:00Z"});
    let (mut events, accepted_at) = (unfinished_login("1", &idp, "a", accepted), Utc::now());
    events[1]["creationDate"] = accepted_at.to_rfc3339_opts(SecondsFormat::Secs, true).into();
    serve_events(&stage, events.into());
    runbook.list_accounts().ok();
    let expiry = (accepted_at + Duration::hours(1)).to_rfc3339_opts(SecondsFormat::Secs, true);
    assert_eq!(runbook.rows("accounts.tsv")[0].state, format!("active, wait until {expiry}"));
}

#[test]
fn neither_command_claims_success_if_the_retention_has_cut_the_period() {
    let (stage, idp) = stage_with_idp();
    let Some(runbook) = Runbook::start(&stage, &idp, SINCE) else { return };
    let user = stage.new_user();
    let serve = |oldest: Value| {
        let events = [oldest, login_on_v1(&user, &idp, 9)];
        stage.proxy.set(move |seen| answer(&events, seen));
    };
    serve(event("org.added", "1", 1_000_000, json!({})));
    let cause = "retention hides the events before 2026-01-01T00:00:01Z";
    runbook.list_accounts().fails(&[cause]).lacks(&["Found"]);
    runbook.end_access().fails(&[cause]).lacks(&["Locked"]);
    assert_eq!(state_of(&stage, &user), "locked", "what the events do show is still done");

    for oldest in [event("org.added", "1", -1, json!({})), event("instance.added", "1", 1, json!({}))] {
        serve(oldest);
        runbook.list_accounts().ok().says(&["Found 1 "]);
    }
    stage.proxy.set(|seen| answer(&[], seen));
    runbook.list_accounts().fails(&["retention"]).lacks(&["Found"]);
}

#[test]
fn a_wrong_setting_or_a_refusal_is_an_error_and_never_an_empty_list() {
    let (stage, idp) = stage_with_idp();
    serve_events(&stage, Vec::new());
    for (name, value, cause) in [
        ("IDP_ID", &*format!("{idp} 1"), "QUERY-SAFrt"),
        ("IDP_ID", &format!("{idp},{idp}"), "Set IDP_ID"),
        ("IDP_ID", "", "Set IDP_ID"),
        ("SINCE", "yesterday", "Check SINCE"),
        ("SINCE", "2026-01-01T00:00:00", "Check SINCE"),
        ("SINCE", FUTURE, "SINCE is in the future"),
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
fn a_real_server_lists_more_links_than_one_page_of_events_has() {
    let Some(stage) = Stage::real().map(Stage::in_new_org) else { return };
    let idp = stage.api.add_deprecated(&stage.name("gate"), json!({}));
    let Some(runbook) = Runbook::start(&stage, &idp, &now()) else {
        return;
    };
    let mut users: Vec<_> = (0..10)
        .map(|user| {
            let link = |index| json!({"idpId": idp, "userId": format!("{user}-{index}"), "userName": "a"});
            stage.new_user_with(json!({"idpLinks": (0..150).map(link).collect::<Vec<_>>()}))
        })
        .collect();
    users.sort();
    runbook.list_accounts().ok();
    assert_eq!(listed_ids(&runbook), users);
    assert!(runbook.rows("accounts.tsv").iter().all(|row| row.links.matches(&idp).count() == 150));
}
