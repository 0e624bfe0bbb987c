//! A stand-in for ZITADEL's event search and its call that ends a session, which the simulator lacks.

use chrono::{DateTime, Duration, SecondsFormat, Utc};
use harness::Stage;
use serde_json::{Value, json};
use zitadel_simulator::{
    proxy::{Fault, Seen},
    web::Reply,
};

pub const SINCE: &str = "2026-01-01T00:00:00Z";
pub const FUTURE: &str = "2999-01-01T00:00:00Z";

fn time(text: &Value) -> DateTime<Utc> {
    text.as_str().unwrap().parse().unwrap()
}

/// Returns an event that has happened this many microseconds after [`SINCE`].
pub fn event(kind: &str, aggregate: &str, microseconds: i64, payload: Value) -> Value {
    let at = (time(&json!(SINCE)) + Duration::microseconds(microseconds)).to_rfc3339_opts(SecondsFormat::AutoSi, true);
    json!({
        "type": {"type": kind},
        "aggregate": {"id": aggregate, "type": {"type": kind.split('.').next()}},
        "editor": {"userId": "SYSTEM"},
        "creationDate": at,
        "payload": payload,
    })
}

pub fn login_on_v1(user: &str, idp: &str, microseconds: i64) -> Value {
    event("user.human.externallogin.check.succeeded", user, microseconds, json!({"selectedIDPConfigID": idp}))
}

/// Returns the events of a login on v2 up to the accepted token. `accepted` is the payload of the second.
pub fn unfinished_login(id: &str, idp: &str, success_host: &str, mut accepted: Value) -> [Value; 2] {
    accepted["idpIdToken"] = "eyJhb.c2Vj.cmV0".into();
    let started = json!({"idpId": idp, "successURL": {"Host": success_host}});
    [event("idpintent.started", id, 4, started), event("idpintent.succeeded", id, 5, accepted)]
}

/// Serves a log that begins with the instance, as one does whose retention has cut nothing.
pub fn serve_events(stage: &Stage, events: Vec<Value>) {
    let events = whole_log(events);
    stage.proxy.set(move |seen| answer(&events, seen));
}

pub fn whole_log(events: Vec<Value>) -> Vec<Value> {
    [vec![event("instance.added", "1", -100, json!({}))], events].concat()
}

/// Answers as ZITADEL does: with at most 1,000 events, and without those at either end of the period.
pub fn answer(events: &[Value], seen: &Seen) -> Fault {
    if seen.path.starts_with("/v2/sessions/") {
        return Fault::Answer(Reply::json(200, &json!({"details": {}})));
    }
    if seen.path != "/admin/v1/events/_search" {
        return Fault::None;
    }
    let search: Value = serde_json::from_slice(&seen.body).unwrap();
    let types = search["eventTypes"].as_array().cloned().unwrap_or_default();
    let period = search.get("range").map(|range| (time(&range["since"]), time(&range["until"])));
    let is_wanted = |event: &&Value| {
        let at = time(&event["creationDate"]);
        (types.is_empty() || types.contains(&event["type"]["type"]))
            && period.is_none_or(|(since, until)| since < at && at < until)
    };
    let limit = search["limit"].as_u64().unwrap().min(1000).try_into().unwrap();
    let found: Vec<_> = events.iter().filter(is_wanted).take(limit).collect();
    Fault::Answer(Reply::json(200, &json!({"events": found})))
}
