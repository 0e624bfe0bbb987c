//! What is tried again, and for how long.

use std::time::Duration;

use harness::{Stage, TRANSPORTS, key_file, side_by_side};
use serde_json::json;
use zitadel_simulator::{Op, proxy::Fault, web::Reply};

#[test]
fn passing_faults_are_retried_for_every_call_in_every_encoding() {
    side_by_side(TRANSPORTS, |transport| {
        let stage = Stage::tenant();
        stage.provider(&format!("transport = \"{transport}\"\n{}", key_file(&stage)));
        let mut faults = [429, 502, 503, 504].map(|status| Fault::Answer(Reply::html(status, "Busy"))).to_vec();
        faults.extend([Fault::Drop, Fault::DropAfter]);
        // Each kind of call fails on every other try.
        let (mut faults, mut failed) = (faults.into_iter().cycle(), Vec::new());
        stage.proxy.set(move |seen| match failed.iter().position(|op| *op == seen.op) {
            Some(index) => {
                failed.remove(index);
                Fault::None
            }
            None => {
                failed.push(seen.op);
                faults.next().unwrap()
            }
        });
        stage.deploy(&[&stage.idp("gate")]).ok();
        stage
            .deploy(&[&stage
                .idp("gate")
                .with_all(&json!({"auto_register": true, "issuer": "b", "is_auto_update": true}))])
            .ok();
        stage.assert_state_matches_server();
        stage.destroy().ok();
        assert!(stage.server_ids().is_empty());
    });
}

#[test]
fn retry_after_is_honoured_and_retry_timeout_ends_the_tries() {
    let stage = Stage::instance();
    stage.deploy(&[&stage.idp("gate")]).ok();
    let busy = |seconds| Fault::Answer(Reply::html(429, "Slow down").with_header("retry-after", seconds));
    stage.proxy.fail(1, |_| true, busy("2"));
    stage.assert_no_changes();
    let seen = stage.proxy.seen();
    assert!(seen[1].at - seen[0].at >= Duration::from_secs(2));

    for beyond_the_timeout in ["3600", "18446744073709551615"] {
        stage.proxy.fail(9, |_| true, busy(beyond_the_timeout));
        stage.plan().fails(&["HTTP 429", "no time for another try", "`retry_timeout`"]);
    }
    stage.provider("retry_timeout = \"3s\"");
    stage.proxy.fail(999, |_| true, Fault::Answer(Reply::html(503, "Down")));
    stage.plan().fails(&["HTTP 503", "Gave up after"]);
    assert!((2..=7).contains(&stage.proxy.seen().len()), "the pauses grow");
}

#[test]
fn zitadels_permanent_429s_fail_at_once() {
    let stage = Stage::instance();
    let refusal = |id| Reply::json(429, &json!({"code": 8, "message": "no", "details": [{"id": id}]}));
    let plain =
        Reply::new(429, "text/plain", "blocked").with_header("set-cookie", "zitadel.quota.exhausted=true; Path=/");
    for reply in [refusal("LIMITS-molsj"), refusal("QUOTA-vjAy8"), plain] {
        stage.proxy.fail(9, |_| true, Fault::Answer(reply));
        stage.deploy(&[&stage.idp("gate")]).fails(&["trying again does not help"]);
        assert_eq!(stage.proxy.seen().len(), 1);
    }
}

fn down_for_its_first_15_s() -> Stage {
    let stage = Stage::instance();
    let mut first = None;
    stage.proxy.set(move |seen| {
        let is_down = seen.at - *first.get_or_insert(seen.at) < Duration::from_secs(15);
        if is_down { Fault::Drop } else { Fault::None }
    });
    stage
}

#[test]
fn a_server_that_never_answered_gets_less_time() {
    let stage = down_for_its_first_15_s();
    stage.deploy(&[&stage.idp("gate")]).fails(&["the connection broke", "Gave up after"]);
}

#[test]
fn a_server_that_never_answered_gets_all_of_a_retry_timeout_that_is_set() {
    let stage = down_for_its_first_15_s();
    stage.provider("retry_timeout = \"2m\"");
    stage.deploy(&[&stage.idp("gate")]).ok();
}

#[test]
fn a_request_that_hangs_is_given_up_and_sent_again() {
    let stage = Stage::instance();
    stage.deploy(&[&stage.idp("gate")]).ok();
    stage.provider("request_timeout = \"2s\"");
    stage.proxy.fail(1, |seen| seen.is(Op::SuccessorGet), Fault::Delay(Duration::from_secs(3600)));
    stage.assert_no_changes();
    assert_eq!(stage.proxy.seen().len(), 2);
}
