//! ZITADEL rejects or silently loses writes that overlap.

use std::time::Duration;

use harness::{GATE, Stage, TRANSPORTS, setting, side_by_side};
use serde_json::json;
use zitadel_simulator::{
    Loss, Op,
    proxy::{Fault, Seen},
    web::Reply,
};

#[test]
fn two_hundred_idps_apply_replan_and_destroy_at_default_parallelism() {
    let stage = Stage::tenant();
    for _ in 0..setting("REPEATS", if stage.is_real() { 5 } else { 1 }) {
        stage.proxy.heal();
        stage.deploy(&[&stage.many_idps(200)]).ok();
        assert_eq!((stage.server_ids().len(), stage.proxy.count(Seen::is_add)), (200, 200));
        stage.assert_no_changes();
        stage.destroy().ok();
        assert!(stage.server_ids().is_empty());
    }
}

#[test]
fn writes_queue_off_the_clock_while_reads_stay_parallel() {
    let Some(stage) = Stage::simulated() else { return };
    stage.simulator().behave(|behaviour| behaviour.write_time = Duration::from_millis(700));
    // The last in the queue waits longer than both timeouts, and still has time for a second try.
    stage.provider("request_timeout = \"4s\"\nretry_timeout = \"4s\"");
    let mut adds = 0;
    stage.proxy.set(move |seen| {
        adds += usize::from(seen.is_add());
        if seen.is_add() && adds == 10 { Fault::Answer(Reply::html(429, "Busy")) } else { Fault::None }
    });
    stage.deploy(&[&stage.many_idps(10)]).ok();
    assert_eq!(stage.simulator().overlaps(), 0);
    let seen = stage.proxy.seen();
    let position =
        |matches: fn(&Seen) -> bool, nth| seen.iter().enumerate().filter(|(_, it)| matches(it)).nth(nth).unwrap().0;
    // A read must not wait in the write queue. If it did, the first IdP would be read back only after the tenth add.
    assert!(position(|seen| seen.is(Op::DeprecatedGet), 0) < position(Seen::is_add, 5));
}

#[test]
fn with_a_wider_queue_rejected_writes_are_retried() {
    side_by_side(TRANSPORTS, |transport| {
        let Some(stage) = Stage::simulated() else { return };
        stage
            .simulator()
            .behave(|it| (it.write_time, it.rejection_odds, it.loss_odds) = (Duration::from_millis(100), 0.5, 0.0));
        let is_deprecated = transport != "grpc";
        stage.provider(&format!(
            "max_concurrent_writes = 10\ntransport = \"{transport}\"\nuse_deprecated_api = {is_deprecated}"
        ));
        stage.deploy(&[&stage.many_idps(20)]).ok();
        assert!(stage.proxy.count(Seen::is_add) > 20);
        stage.assert_state_matches_server();
        stage.destroy().ok();
        assert!(stage.simulator().logged_idps().is_empty());
    });
}

#[test]
fn a_rejection_is_retried() {
    let stage = Stage::instance();
    let rejection = json!({"code": 2, "message": "duplicate key value violates \"events2_pkey\" (SQLSTATE 23505)"});
    stage.proxy.fail(2, Seen::is_add, Fault::Answer(Reply::json(500, &rejection)));
    stage.deploy(&[&stage.idp("gate")]).ok();
    assert_eq!(stage.proxy.count(Seen::is_add), 3);
}

#[test]
fn views_that_lag_are_waited_for() {
    let Some(stage) = Stage::simulated() else { return };
    stage.simulator().behave(|behaviour| behaviour.get_lag = Duration::from_millis(600));
    stage.deploy(&[&stage.idp("gate").with("audience", "app").with("is_auto_update", true)]).ok();
    assert_eq!(stage.proxy.count(Seen::is_add), 1);
    stage.assert_state_matches_server();
    stage.destroy().ok();
    assert!(stage.server_ids().is_empty());
}

fn assert_loss_is_repaired(stage: Stage, loss: Loss) {
    stage.simulator().behave(|behaviour| behaviour.losses.push_back(loss));
    stage.deploy(&[&stage.idp("gate")]).ok();
    assert_eq!(stage.proxy.count(Seen::is_add), 2);
    assert_eq!(stage.simulator().logged_idps(), [stage.id(GATE)]);
    stage.assert_state_matches_server();
}

#[test]
fn an_add_that_either_view_or_both_lose_is_removed_and_made_once_more() {
    let Some(successor_only) = Stage::simulated() else { return };
    successor_only.provider("use_deprecated_api = false");
    assert_loss_is_repaired(successor_only, Loss::SUCCESSOR);
    // The lag is not shortened here, so these cases wait as long as a release does.
    side_by_side([Loss::DEPRECATED, Loss::SUCCESSOR, Loss::ALL], |loss| {
        side_by_side([Stage::instance, Stage::tenant], |stage| assert_loss_is_repaired(stage(), loss));
    });
}

#[test]
fn an_add_that_is_lost_twice_fails_and_leaves_the_name_free() {
    let Some(stage) = Stage::simulated().map(Stage::in_tenant) else { return };
    stage.simulator().behave(|behaviour| behaviour.losses.extend([Loss::ALL; 2]));
    stage.deploy(&[&stage.idp("gate")]).fails(&["never became readable", "max_concurrent_writes"]);
    assert!(stage.instances().is_empty() && stage.simulator().logged_idps().is_empty());
    stage.apply().ok();
}
