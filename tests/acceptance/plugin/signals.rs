//! Ctrl-C, and the other ways in which a run is ended.

use std::{process::Command, time::Duration};

use harness::{GATE, Run, Running, Stage, eventually};
use zitadel_simulator::{
    proxy::{Fault, Seen},
    web::Reply,
};

#[test]
fn the_create_in_flight_is_finished_and_stored_and_queued_ones_are_not_sent() {
    assert_stops_gracefully(&Stage::instance(), Running::interrupt);
}

#[test]
fn sigterm_to_the_process_group_is_like_ctrl_c() {
    let stage = Stage::instance();
    run_cli_as_one_process(&stage);
    assert_stops_gracefully(&stage, |apply| apply.signal_group("TERM"));
}

/// `timeout --foreground` sends SIGTERM to the CLI alone, and not to its plugins.
#[test]
fn sigterm_to_the_cli_alone_is_like_ctrl_c() {
    assert_stops_gracefully(&Stage::instance(), |apply| apply.signal("TERM"));
}

#[test]
fn after_a_second_signal_the_next_apply_offers_the_import_and_makes_no_second_idp() {
    for (stage, _) in Stage::both_levels_and_modes() {
        stage.provider("request_timeout = \"24h\"");
        stage.proxy.fail(1, Seen::is_add, Fault::DelayAnswer(Duration::from_secs(24 * 3600)));
        stage.write(&[&stage.idp("gate")]);
        let apply = stage.start(&["apply", "-auto-approve"]);
        eventually("the IdP exists", || stage.server_ids().len() == 1);
        apply.interrupt();
        eventually("the CLI has seen the first signal", || apply.stdout_so_far().contains("Stopping operation"));
        apply.interrupt();
        apply.finish().fails(&["Two interrupts received"]);
        assert_eq!(stage.instances().len(), 0);

        let import_id = stage.api.import_id(&stage.server_ids()[0]);
        stage.apply().fails(&[&format!("id = \"{import_id}\"")]);
        stage.run(&["import", GATE, &import_id]).ok();
        stage.apply().ok().says(&["0 added"]);
        stage.assert_no_changes();
        stage.assert_state_matches_server();
    }
}

#[test]
fn the_provider_exits_once_the_cli_is_killed() {
    let stage = Stage::instance();
    stage.take_no_shortcuts();
    stage.provider("request_timeout = \"24h\"");
    stage.proxy.fail(1, Seen::is_add, Fault::Delay(Duration::from_secs(24 * 3600)));
    stage.write(&[&stage.idp("gate")]);
    run_cli_as_one_process(&stage);
    // The provider removes its socket when it exits.
    let sockets = stage.path("sockets");
    std::fs::create_dir(&sockets).unwrap();
    stage.set_env("PLUGIN_UNIX_SOCKET_DIR", sockets.to_str().unwrap());
    let is_serving = || std::fs::read_dir(&sockets).unwrap().next().is_some();
    let apply = stage.start(&["apply", "-auto-approve"]);
    eventually("the add is in flight", || stage.proxy.count(Seen::is_add) == 1);
    assert!(is_serving());
    apply.signal("KILL");
    let group = format!("kill -s 0 -- -{}", apply.id());
    apply.finish();
    eventually("the provider has stopped serving", || !is_serving());
    eventually("its process has ended", || Run::of(Command::new("sh").args(["-c", &group])).code != 0);
}

/// Turns off Terraform 1.0's wrapper process.
///
/// Terraform 1.0 runs behind a wrapper process. Killing the wrapper leaves the real CLI alive. The wrapper also passes
/// SIGTERM on, so one that is sent to the group can reach the CLI twice.
fn run_cli_as_one_process(stage: &Stage) {
    stage.set_env("TF_FORK", "0");
}

fn assert_stops_gracefully(stage: &Stage, send_signal: impl Fn(&Running)) {
    stage.take_no_shortcuts();
    stage.proxy.fail(1, Seen::is_add, Fault::DelayAnswer(Duration::from_secs(4)));
    stage.write(&[&stage.many_idps(5).with("is_auto_update", true)]);
    let apply = stage.start(&["apply", "-auto-approve"]);
    eventually("the add is in flight", || stage.proxy.count(Seen::is_add) == 1);
    send_signal(&apply);
    apply.finish().fails(&["Creation complete"]).lacks(&["Plugin did not respond"]);
    let [id] = &stage.server_ids()[..] else { panic!("not exactly one IdP") };
    assert_eq!(stage.api.arguments(id)["is_auto_update"], true);
    stage.assert_state_matches_server();
    stage.apply().ok().says(&["4 added, 0 changed, 0 destroyed"]);
}

#[test]
fn waiting_to_retry_ends_and_the_id_is_kept() {
    let stage = Stage::instance();
    stage.provider("retry_timeout = \"24h\"");
    let mut was_added = false;
    stage.proxy.set(move |seen| {
        let busy = Fault::Answer(Reply::html(503, "Busy").with_header("retry-after", "36000"));
        let fault = if was_added { busy } else { Fault::None };
        was_added |= seen.is_add();
        fault
    });
    stage.write(&[&stage.idp("gate")]);
    let apply = stage.start(&["apply", "-auto-approve"]);
    eventually("it reads the IdP back", || stage.proxy.seen().iter().skip_while(|seen| !seen.is_add()).count() > 1);
    apply.interrupt();
    apply.finish().fails(&["interrupted before the next try"]);
    assert_eq!(stage.server_ids().len(), 1);
    stage.assert_state_matches_server();
}
