//! Adds whose answer never arrives.

use std::time::Duration;

use harness::{GATE, Stage, TRANSPORTS};
use serde_json::json;
use zitadel_simulator::{
    Loss,
    proxy::{Fault, Seen},
    web::Reply,
};

#[test]
fn the_idp_is_found_and_stored_in_both_modes_and_all_encodings() {
    for transport in TRANSPORTS {
        Stage::both_levels_and_modes_side_by_side(|stage, _| {
            stage.provider(&format!("transport = \"{transport}\"\nrequest_timeout = \"2s\""));
            let mut faults = vec![
                Fault::DropAfter,
                Fault::AnswerAfter(Reply::html(502, "Bad Gateway")),
                Fault::AnswerAfter(Reply::html(429, "Busy")),
                Fault::AnswerAfter(Reply::html(200, "Sign in")),
                Fault::DelayAnswer(Duration::from_secs(5)),
            ];
            let count = faults.len();
            stage.proxy.set(move |seen| seen.is_add().then(|| faults.pop()).flatten().unwrap_or(Fault::None));
            stage.write(&[&stage.many_idps(count).with("is_auto_update", true)]);
            stage.apply().ok();
            assert_eq!(stage.server_ids().len(), count);
            stage.assert_state_matches_server();
        });
    }
}

#[test]
fn an_add_that_is_still_running_is_waited_for_and_never_doubled() {
    Stage::both_levels_and_modes_side_by_side(|stage, uses_deprecated_api| {
        stage.take_no_shortcuts();
        stage.provider("request_timeout = \"2s\"");
        stage.proxy.fail(1, Seen::is_add, Fault::Delay(Duration::from_secs(4)));
        stage.deploy(&[&stage.idp("gate")]).ok();
        assert_eq!(stage.proxy.count(Seen::is_add), if uses_deprecated_api { 2 } else { 1 });
        let arrives = stage.proxy.seen().into_iter().find(Seen::is_add).unwrap().at + Duration::from_millis(4500);
        std::thread::sleep(arrives.saturating_duration_since(std::time::Instant::now()));
        stage.assert_state_matches_server();
    });
}

#[test]
fn an_identical_idp_that_existed_before_is_never_adopted() {
    for (stage, uses_deprecated_api) in Stage::both_levels_and_modes() {
        let add = if uses_deprecated_api { harness::Api::add_deprecated } else { harness::Api::add_successor };
        let theirs = add(&stage.api, &stage.name("gate"), json!({}));
        stage.proxy.fail(9, Seen::is_add, Fault::DropAfter);
        stage.deploy(&[&stage.idp("gate")]).fails(&[&format!("JWT IdP {theirs} has it")]);
        assert_eq!((stage.instances().len(), stage.server_ids()), (0, vec![theirs]));
    }
}

#[test]
fn an_unknown_outcome_says_so_and_the_next_apply_offers_the_import() {
    Stage::both_levels_and_modes_side_by_side(|stage, _| {
        stage.provider("retry_timeout = \"1s\"");
        let mut is_cut_off = false;
        stage.proxy.set(move |seen| {
            let fault = if is_cut_off {
                Fault::Drop
            } else if seen.is_add() {
                Fault::DropAfter
            } else {
                Fault::None
            };
            is_cut_off |= seen.is_add();
            fault
        });
        stage.deploy(&[&stage.idp("gate")]).fails(&["the IdP may exist"]);

        stage.proxy.heal();
        let [id] = &stage.server_ids()[..] else { panic!("not exactly one IdP") };
        stage.apply().fails(&[&format!("id = \"{}\"", stage.api.import_id(id))]);
        stage.run(&["import", GATE, &stage.api.import_id(id)]).ok();
        stage.apply().ok().says(&["0 added"]);
        stage.assert_no_changes();
        stage.assert_state_matches_server();
    });
}

#[test]
fn a_lost_answer_for_an_add_that_the_deprecated_view_lost_too_ends_in_an_import() {
    let Some(stage) = Stage::simulated() else { return };
    stage.simulator().behave(|behaviour| behaviour.losses.push_back(Loss::DEPRECATED));
    stage.proxy.fail(1, Seen::is_add, Fault::DropAfter);
    stage.deploy(&[&stage.idp("gate")]).fails(&["the IdP may exist"]);
    stage.apply().fails(&[&format!("id = \"{}\"", stage.server_ids()[0])]);
    assert_eq!(stage.simulator().logged_idps().len(), 1);
}

#[test]
fn the_successors_add_is_not_sent_again_while_in_doubt() {
    let stage = Stage::instance();
    stage.provider("use_deprecated_api = false");
    stage.proxy.fail(1, Seen::is_add, Fault::Answer(Reply::html(504, "Gateway Timeout")));
    stage.deploy(&[&stage.idp("gate")]).fails(&["HTTP 504", "the IdP may exist"]);
    assert_eq!(stage.proxy.count(Seen::is_add), 1);
    stage.apply().ok();
    stage.assert_state_matches_server();
}
