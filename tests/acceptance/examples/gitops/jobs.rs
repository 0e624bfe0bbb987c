//! What each job does when nothing interferes.

use std::sync::mpsc;

use harness::{Gate, Run, Stage};
use serde_json::json;
use zitadel_simulator::{
    proxy::{Fault, Seen},
    web::{Front, Reply, Server},
};

use super::{ACME, Example, github::WORKFLOW};

#[track_caller]
fn assert_only_the_viewer_called(stage: &Stage) {
    let is_viewer = |seen: &Seen| seen.header("authorization").ends_with(&stage.world.tokens["viewer"]);
    assert!(stage.proxy.count(is_viewer) > 0);
    // The login test's request to the callback has no credential at all.
    assert_eq!(stage.proxy.count(|seen| !is_viewer(seen) && seen.headers.contains_key("authorization")), 0);
}

#[test]
fn a_pull_request_plans_its_merge_applies_and_the_hourly_job_detects_drift() {
    let Some(example) = Example::on(Stage::instance) else { return };
    let stage = &example.stage;
    example.open_pull_request().ok().says(&["4 to add"]);
    assert_eq!(stage.proxy.count(Seen::is_write), 0);
    example.merge().ok().says(&["4 added"]);
    let id = stage.id(ACME);
    assert!(example.acme.is_linked(&id));

    let state = stage.read("terraform.tfstate");
    stage.proxy.heal();
    example.run_job("drift").exits(0).says(&["No changes"]).lacks(&["assertion failed"]);
    example.gate.proxy.fail(9, |_| true, Fault::Answer(Reply::html(404, "")));
    example.run_job("drift").exits(0).says(&["Check block assertion failed", "answers HTTP 404"]);
    example.gate.proxy.heal();
    example.acme.edit_successor(&id, json!({"issuer": "edited"}));
    example.run_job("drift").exits(2);
    example.open_pull_request().ok();
    assert_only_the_viewer_called(stage);
    assert_eq!(stage.read("terraform.tfstate"), state);

    example.merge().ok().says(&["0 added, 1 changed"]);
    assert_eq!(example.acme.arguments(&id)["issuer"], "https://gate.acme.example.com");
}

#[test]
fn only_the_daily_job_tests_logins_and_it_fails_when_zitadel_cannot_fetch_the_keys() {
    let Some(example) = Example::on(Stage::instance) else { return };
    let stage = &example.stage;
    let logins = || stage.proxy.count(|seen| seen.path == "/v2/idp_intents");
    example.ship();
    example.run_job("drift").ok();
    assert_eq!(logins(), 0);

    stage.proxy.heal();
    example.run_job("login-test").ok();
    assert!(logins() >= 2);
    assert_only_the_viewer_called(stage);

    // The keys endpoint in tenants.yaml still works, so `jwt_idp_check` passes. The edit in ZITADEL is also drift,
    // which must not skip the login test.
    let no_keys = Server::http(Front::default(), |_| async { Some(Reply::html(404, "")) });
    example.acme.edit_successor(&stage.id(ACME), json!({"keysEndpoint": no_keys.url()}));
    example.run_job("login-test").fails(&["postcondition failed", "acme: ", "404"]).lacks(&["globex: "]);
}

#[test]
fn the_daily_job_fails_for_a_dead_gate_whose_keys_still_work() {
    let Some(example) = Example::on(Stage::instance) else { return };
    example.ship();
    example.gate.proxy.fail(9, |seen| seen.path == "/jwt", Fault::Answer(Reply::html(502, "Bad Gateway")));
    example.run_job("login-test").fails(&["acme: A user who is signed out gets HTTP 502", "globex: "]);
}

#[test]
fn one_key_disables_a_tenant_while_its_gate_is_down_and_no_job_tests_it() {
    let Some(example) = Example::on(Stage::instance) else { return };
    let dead_gate = Gate::start(Front::default());
    example.edit("tenants.yaml", &example.gate.keys_endpoint(), &dead_gate.keys_endpoint());
    example.edit("tenants.yaml", &example.gate.jwt_endpoint(), &dead_gate.jwt_endpoint());
    example.ship();
    dead_gate.proxy.set(|_| Fault::Drop);
    example.edit("tenants.yaml", "acme:\n", "acme:\n  enabled: false\n");
    example.ship().says(&["0 added, 1 changed"]).lacks(&["assertion failed"]);
    assert_eq!(example.acme.arguments(&example.stage.id(ACME))["enabled"], false);
    example.run_job("drift").ok();
    example.run_job("login-test").ok();
    assert!(dead_gate.proxy.seen().is_empty());
}

#[test]
fn each_schedule_starts_its_own_job() {
    // YAML reads the key `on` as a boolean.
    let schedules = WORKFLOW["true"]["schedule"].as_array().unwrap();
    assert_eq!(schedules.len(), 2);
    for (schedule, job) in schedules.iter().zip(["drift", "login-test"]) {
        let condition = format!("github.event.schedule == '{}'", schedule["cron"].as_str().unwrap());
        assert_eq!(WORKFLOW["jobs"][job]["if"], condition);
    }
}

#[test]
fn only_the_apply_job_can_keep_another_apply_waiting() {
    let Some(example) = Example::on(Stage::always_simulated) else { return };
    // Every plan fetches the gate's keys, so the test looks for the state's lock during that fetch.
    let holds_the_lock = |job: &dyn Fn() -> Run| {
        let lock = example.stage.path(".terraform.tfstate.lock.info");
        let (sender, sightings) = mpsc::channel();
        example.gate.proxy.set(move |_| {
            sender.send(lock.exists()).unwrap();
            Fault::None
        });
        job().ok();
        sightings.try_recv().unwrap()
    };
    assert!(!holds_the_lock(&|| example.open_pull_request()));
    assert!(holds_the_lock(&|| example.merge()));
    assert!(!holds_the_lock(&|| example.run_job("drift")));
    assert!(!holds_the_lock(&|| example.run_job("login-test")));

    // GitHub cancels a job that waits in a concurrency group when another one joins the group.
    let jobs = WORKFLOW["jobs"].as_object().unwrap();
    let grouped: Vec<_> = jobs.keys().filter(|name| !jobs[*name]["concurrency"].is_null()).collect();
    assert_eq!(grouped, ["apply"]);
    assert!(WORKFLOW["concurrency"].is_null());
}

#[test]
fn its_terraform_test_passes_without_a_server() {
    let Some(example) = Example::on(Stage::always_simulated) else { return };
    example.terraform(&["init"]).ok();
    example.terraform(&["test"]).ok().says(&["2 passed, 0 failed"]);
    assert!(example.stage.proxy.seen().is_empty() && example.gate.proxy.seen().is_empty());
}
