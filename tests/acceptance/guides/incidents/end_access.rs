//! `incident.py end-access` and the unlock, with a stand-in for ZITADEL's event search.

use std::collections::HashSet;

use harness::Stage;
use serde_json::{Value, json};
use zitadel_simulator::{
    proxy::{Fault, Seen},
    web::Reply,
};

use super::{
    Runbook,
    event_log::{FUTURE, SINCE, answer, event, login_on_v1, serve_events, unfinished_login, whole_log},
    now, state_of,
};

fn is_lock(seen: &Seen) -> bool {
    seen.path.ends_with("/LockUser")
}

#[test]
fn it_finishes_although_every_request_fails_once() {
    let stage = Stage::always_simulated();
    let Some(runbook) = Runbook::start(&stage, "1", SINCE) else { return };
    let users = ["a", "b", "c", "d"].map(|id| stage.new_user_with_id(Some(id)));
    stage.file("accounts.tsv", users.join("\n"));
    let session = |user| event("session.user.checked", &format!("of-{user}"), 1, json!({"userID": user}));
    let events = whole_log(["a", "d", "unlisted"].map(session).into());
    let mut faults = [502, 429, 200].map(|status| Fault::Answer(Reply::html(status, "Busy"))).to_vec();
    faults.extend([Fault::Drop, Fault::DropAfter]);
    let mut failed = HashSet::new();
    stage.proxy.set(move |seen| match failed.insert((seen.path.clone(), seen.body.clone())) {
        true => faults[failed.len() % faults.len()].clone(),
        false => answer(&events, seen),
    });
    runbook.end_access().ok().says(&["Locked 4 accounts"]);
    assert_eq!(stage.read("locked.txt"), "a\nb\nc\nd\n");
    assert!(users.iter().all(|user| state_of(&stage, user) == "locked"));
    let paths = stage.proxy.seen().into_iter().map(|seen| seen.path);
    let ended: Vec<_> = paths.filter_map(|path| Some(path.strip_prefix("/v2/sessions/")?.to_owned())).collect();
    assert_eq!(ended, ["of-a", "of-a", "of-d", "of-d"]);
}

#[test]
fn an_account_whose_lock_got_no_answer_is_unlocked_in_the_end() {
    let stage = Stage::always_simulated();
    let idp = stage.api.add_deprecated("gate", json!({}));
    let Some(runbook) = Runbook::start(&stage, &idp, SINCE) else { return };
    let users = [(); 2].map(|()| stage.new_user());
    let logins: Vec<_> = users.iter().map(|user| login_on_v1(user, &idp, 1)).collect();
    serve_events(&stage, logins.clone());
    runbook.list_accounts().ok();
    stage.proxy.fail(1, is_lock, Fault::AnswerAfter(Reply::html(403, "Lost")));
    runbook.end_access().fails(&["Lost", "run the same command again"]);

    serve_events(&stage, logins);
    runbook.end_access().ok();
    assert!(users.iter().all(|user| state_of(&stage, user) == "locked"));
    runbook.last_check();
    runbook.unlock_accounts().ok();
    assert!(users.iter().all(|user| state_of(&stage, user) == "active"));
}

#[test]
fn a_real_server_takes_a_repeated_lock_and_an_id_that_no_path_can_hold() {
    let Some(stage) = Stage::real() else { return };
    let idp = stage.api.add_deprecated(&stage.name("gate"), json!({}));
    let Some(runbook) = Runbook::start(&stage, &idp, &now()) else { return };
    let user = stage.new_user_with_id(Some(&format!("{}/é|\n", stage.prefix)));
    stage.api.link_user(&user, &idp, "subject");
    runbook.list_accounts().ok();
    stage.proxy.fail(1, is_lock, Fault::DropAfter);
    runbook.end_access().ok();
    assert_eq!((stage.proxy.count(is_lock), &*state_of(&stage, &user)), (2, "locked"));
    runbook.last_check();
    runbook.unlock_accounts().ok();
    assert_eq!(state_of(&stage, &user), "active");
}

#[test]
fn the_unlock_opens_only_what_was_locked_here_and_has_nothing_to_wait_for() {
    let stage = Stage::always_simulated();
    let idp = stage.api.add_deprecated("gate", json!({}));
    let Some(runbook) = Runbook::start(&stage, &idp, SINCE) else { return };
    let ids = ["auth0|a b", "deactivated", "deleted", "locked-before", "two\nlines", "waiting"];
    let users = ids.map(|id| stage.new_user_with(json!({"userId": id, "username": format!("{id}\tlocked\t")})));
    stage.api.call("POST /v2/users/deactivated/deactivate", json!({}));
    stage.api.call("POST /v2/users/locked-before/lock", json!({}));
    let serve = |expiry: &str| {
        let mut events: Vec<_> = users.iter().map(|user| login_on_v1(user, &idp, 1)).collect();
        events.extend(unfinished_login("1", &idp, "a", json!({"userId": "waiting", "expiresAt": expiry})));
        serve_events(&stage, events);
    };
    let unlocked = || {
        runbook.last_check();
        runbook.unlock_accounts().ok().lacks(&["\"code\""]);
        let unlocks = stage.proxy.seen().into_iter().filter(|seen| seen.path.ends_with("/UnlockUser"));
        unlocks.map(|seen| serde_json::from_slice::<Value>(&seen.body).unwrap()["userId"].take()).collect::<Vec<_>>()
    };
    serve(FUTURE);
    runbook.list_accounts().ok();
    runbook.end_access().ok();
    assert_eq!(stage.read("locked.txt"), "auth0|a b\ndeleted\n\"two\\nlines\"\nwaiting\n");
    stage.api.delete("/v2/users/deleted");
    stage.file("locked.txt", stage.read("locked.txt").replace('\n', "\r\n"));
    assert_eq!(unlocked(), ["auth0|a b", "two\nlines"]);

    serve(SINCE);
    assert_eq!(unlocked(), ["waiting"]);
}

#[test]
fn an_edited_list_is_read_and_a_damaged_one_is_an_error_before_any_write() {
    let stage = Stage::always_simulated();
    let Some(runbook) = Runbook::start(&stage, "1", SINCE) else { return };
    serve_events(&stage, Vec::new());
    let user = stage.new_user();
    let row = format!("{user}\t\"ada\"\t{SINCE}\t-\n");
    for damaged in [&*row.replace('\t', "    "), "2.84721E+17\t-", "\t-", "n/a\t-", r#""2";"bob""#] {
        stage.file("accounts.tsv", format!("{row}1\tdeleted\t{SINCE}\t-\n{damaged}"));
        runbook.end_access().fails(&["No account has the id"]).lacks(&["'1'"]);
    }
    stage.file("accounts.tsv", "\n");
    runbook.end_access().fails(&["The list has no accounts"]);
    let utf16: Vec<_> = format!("\u{feff}{row}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    stage.file("accounts.tsv", utf16);
    runbook.end_access().fails(&["not in UTF-8"]);
    assert_eq!(stage.proxy.count(Seen::is_write), 0);

    stage.file("accounts.tsv", format!("\u{feff}\"{user}\"\tada\t{SINCE}\t-\r\n\r\n{row}"));
    runbook.end_access().ok();
    assert_eq!(stage.read("locked.txt"), format!("{user}\n"));
}
