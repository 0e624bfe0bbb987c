//! Many tests whose gate hangs.

use std::{
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
    time::Duration,
};

use harness::Stage;
use serde_json::json;
use tokio::sync::Barrier;
use zitadel_simulator::{
    proxy::Fault,
    web::{Front, Reply, Server},
};

use super::{Setup, assert_passes};

/// The CLI reads this many data sources at once.
const PARALLELISM: usize = 10;

#[test]
fn fifty_tests_wait_for_keys_and_gates_ten_at_a_time() {
    let mut setup = Setup::on(Stage::instance());
    // The gate answers only once ten tests are waiting for it, each for the keys and for its visit.
    let (all_waiting, rounds) = (Arc::new(Barrier::new(2 * PARALLELISM)), Arc::new(AtomicUsize::new(0)));
    let counter = rounds.clone();
    let gate = Server::http(Front::default(), move |_| {
        let (all_waiting, counter) = (all_waiting.clone(), counter.clone());
        async move {
            let is_last = tokio::time::timeout(Duration::from_secs(20), all_waiting.wait()).await.ok()?.is_leader();
            counter.fetch_add(is_last.into(), Ordering::SeqCst);
            Some(Reply::html(503, "Down"))
        }
    });
    setup.change_idp(&json!({"jwt_endpoint": gate.url(), "keys_endpoint": gate.url()}));
    setup.read(&setup.test("it").with("visit_gate", true).with("count", 50)).ok();
    assert_eq!(rounds.load(Ordering::SeqCst), 5);
    for number in 0..50 {
        let problems = setup.stage.state(&format!("data.jwt_idp_login_test.it[{number}]"))["problems"].take();
        let has_both = matches!(&problems.as_array().unwrap()[..], [keys, visit]
            if [keys, visit].iter().all(|problem| problem.as_str().unwrap().contains("503")));
        assert!(has_both, "{problems}");
    }
}

#[test]
fn writes_beside_the_tests_do_not_overlap() {
    let Some(stage) = Stage::simulated() else { return };
    let setup = Setup::on(stage);
    let Setup { stage, idp, link, .. } = &setup;
    stage.simulator().behave(|behaviour| behaviour.write_time = Duration::from_millis(50));
    // The dependency defers the tests until apply, where they run at the same time as the other creates.
    let first = stage.idp("first");
    let tests = setup.test("it").with("count", 10).with_expression("depends_on", "[jwt_idp.first]");
    let many = stage.many_idps(10).with_expression("depends_on", "[jwt_idp.first]");
    stage.deploy(&[idp, link, &first, &tests, &many]).ok();
    assert_passes(&stage.state("data.jwt_idp_login_test.it[9]"));
    assert_eq!(stage.simulator().overlaps(), 0);
}

#[test]
fn a_callback_that_times_out_is_not_tried_again() {
    let setup = Setup::on(Stage::instance());
    setup.stage.provider("request_timeout = \"3s\"");
    for fault in [Fault::DelayAnswer(Duration::from_secs(30)), Fault::Answer(Reply::html(504, "Gateway Timeout"))] {
        setup.stage.proxy.fail(9, |seen| seen.path == "/idps/jwt", fault);
        setup.read(&setup.test("it")).fails(&["/idps/jwt"]);
        assert_eq!(setup.stage.proxy.count(|seen| seen.path == "/idps/jwt"), 1);
    }
}
