//! An update that fails at any write leaves the old access settings or the new ones, and says which.

use harness::{GATE, Stage, side_by_side};
use serde_json::{Value, json};
use zitadel_simulator::{
    proxy::{Fault, Seen},
    web::Reply,
};

const NEW_KEYS: &str = "https://new.example.com/keys";

/// Returns an IdP's arguments without those that do not decide who can log in.
fn access_settings(stage: &Stage) -> Value {
    let mut arguments = stage.api.arguments(&stage.id(GATE));
    for name in ["name", "jwt_endpoint", "header_name", "styling_type"] {
        arguments[name].take();
    }
    arguments
}

/// Returns the arguments that the error names after `words`.
fn named_after(error: &str, words: &str) -> Vec<String> {
    let list = error.split_once(words).map_or("", |(_, rest)| rest.split('.').next().unwrap());
    list.split('`').skip(1).step_by(2).map(Into::into).collect()
}

#[derive(Clone, Copy, PartialEq)]
enum Failure {
    Refused,
    LostBeforeZitadel,
    AnswerLost,
    AnswerLostAndReadsFail,
}

/// Lets `good_writes` writes through, and fails the others.
fn fail_after(stage: &Stage, good_writes: usize, failure: Failure) {
    let mut writes = 0;
    stage.proxy.set(move |seen| {
        writes += usize::from(seen.is_write());
        let unavailable = Reply::html(503, "Service Unavailable");
        match failure {
            _ if writes <= good_writes => Fault::None,
            Failure::AnswerLostAndReadsFail if !seen.is_write() => Fault::Answer(unavailable),
            _ if !seen.is_write() => Fault::None,
            Failure::Refused => Fault::Answer(Reply::html(403, "Blocked")),
            Failure::LostBeforeZitadel => Fault::Answer(unavailable),
            Failure::AnswerLost | Failure::AnswerLostAndReadsFail => Fault::AnswerAfter(unavailable),
        }
    });
}

fn fail_each_write(stage: &Stage, old: &Value, new: &Value, failure: Failure) {
    stage.provider("retry_timeout = \"0s\"");
    let (old_idp, new_idp) = (stage.idp("gate").with_all(old), stage.idp("gate").with_all(old).with_all(new));
    stage.deploy(&[&old_idp]).ok();
    let old_access = access_settings(stage);
    stage.proxy.heal();
    stage.deploy(&[&new_idp]).ok();
    let (new_access, write_count) = (access_settings(stage), stage.proxy.count(Seen::is_write));

    for good_writes in 0..write_count {
        stage.proxy.heal();
        stage.deploy(&[&old_idp]).ok();
        fail_after(stage, good_writes, failure);
        let error = stage.deploy(&[&new_idp]).exits(1).text();
        let left = access_settings(stage);
        assert!(left == old_access || left == new_access, "a mixture after {good_writes} writes: {left}");

        let arguments = stage.api.arguments(&stage.id(GATE));
        let [live, not_live, unknown] = ["These changes are live:", "are not live:", "unknown whether these changes"]
            .map(|words| named_after(&error, words));
        for (name, value) in new.as_object().unwrap() {
            let truthful = if &arguments[name] == value { &live } else { &not_live };
            assert!(truthful.contains(name) || unknown.contains(name), "{name}: {error}");
        }
        assert_eq!(live.len() + not_live.len() + unknown.len(), new.as_object().unwrap().len(), "{error}");
        match failure {
            Failure::Refused | Failure::AnswerLost => assert!(unknown.is_empty(), "{error}"),
            _ => assert!(good_writes > 0 || !unknown.is_empty(), "{error}"),
        }
    }
    stage.proxy.heal();
    stage.apply().ok();
    assert_eq!(access_settings(stage), new_access);
}

fn fail_in_every_way(old: Value, new: impl Fn(&Stage) -> Value + Sync) {
    let failures = [Failure::Refused, Failure::LostBeforeZitadel, Failure::AnswerLost, Failure::AnswerLostAndReadsFail];
    side_by_side(failures.into_iter().enumerate(), |(index, failure)| {
        let stage = if old["audience"].is_null() { Some(Stage::instance()) } else { Stage::with_audience(true) };
        let Some(stage) = stage.map(|stage| if index % 2 == 0 { stage } else { stage.in_tenant() }) else { return };
        fail_each_write(&stage, &old, &new(&stage), failure);
    });
}

#[test]
fn a_new_audience_is_never_live_beside_the_old_keys() {
    let new = |stage: &Stage| json!({"audience": "b", "keys_endpoint": NEW_KEYS, "name": stage.name("renamed")});
    fail_in_every_way(json!({"audience": "a"}), new);
}

#[test]
fn auto_register_is_never_on_beside_the_old_issuer() {
    let new = |_: &Stage| json!({"issuer": "https://own.example.com", "auto_register": true});
    fail_in_every_way(json!({"issuer": "https://shared.example.com"}), new);
}

#[test]
fn an_idp_is_never_enabled_with_the_old_keys() {
    let new = |_: &Stage| json!({"enabled": true, "keys_endpoint": NEW_KEYS, "is_creation_allowed": true});
    fail_in_every_way(json!({"enabled": false}), new);
}

#[test]
fn a_name_that_an_oidc_idp_has_leaves_the_new_access_settings_whole() {
    let Some(stage) = Stage::with_audience(true) else { return };
    let name = stage.name("taken");
    let oidc =
        json!({"name": name, "issuer": "https://issuer.example.com", "clientId": "id", "clientSecret": "secret"});
    stage.api.call("POST /idps/oidc", oidc);
    stage.deploy(&[&stage.idp("gate").with("audience", "a")]).ok();
    let new = json!({"audience": "b", "keys_endpoint": NEW_KEYS, "name": name});
    let sorted = ["These changes are live: `keys_endpoint`, `audience`.", "These changes are not live: `name`."];
    stage.deploy(&[&stage.idp("gate").with_all(&new)]).fails(&["the OIDC IdP"]).says(&sorted);
    let left = stage.api.arguments(&stage.id(GATE));
    assert_eq!(
        json!([left["audience"], left["keys_endpoint"], left["name"]]),
        json!(["b", NEW_KEYS, stage.name("gate")])
    );
}

#[test]
fn a_failure_before_the_first_write_says_that_nothing_was_written() {
    let stage = Stage::instance();
    stage.deploy(&[&stage.idp("gate")]).ok();
    stage.write(&[&stage.idp("gate").with("keys_endpoint", NEW_KEYS)]);
    stage.proxy.set(|_| Fault::Answer(Reply::html(403, "Blocked")));
    stage.run(&["apply", "-auto-approve", "-refresh=false"]).fails(&["Nothing was written"]);
}
