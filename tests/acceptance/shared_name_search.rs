//! The creates of one apply share their search for a twin, and that costs no safety.

use std::time::Duration;

use harness::{Block, Stage};
use serde_json::json;
use zitadel_simulator::{
    Op,
    proxy::{Fault, Seen},
    web::Reply,
};

fn is_shared_search(seen: &Seen) -> bool {
    seen.is(Op::TemplateSearch) && !String::from_utf8_lossy(&seen.body).contains("idpNameQuery")
}

/// An IdP whose create comes after those of `jwt_idp.many`, when a shared search is there.
fn late(stage: &Stage, label: &str) -> Block {
    stage.idp(label).with_expression("depends_on", "[jwt_idp.many]")
}

#[test]
fn a_create_takes_three_requests_and_a_share_of_a_search() {
    let stage = Stage::instance().in_new_org();
    stage.deploy(&[&stage.many_idps(100)]).ok();
    stage.assert_state_matches_server();
    let seen = stage.proxy.seen();
    let searches = stage.proxy.count(|seen| seen.is(Op::TemplateSearch));
    // Each search has a get before it, and the organization is read once.
    assert_eq!(seen.len(), 3 * 100 + 2 * searches + 1);

    let shared: Vec<_> = seen.iter().filter(|seen| is_shared_search(seen)).map(|seen| seen.at).collect();
    assert!(!shared.is_empty());
    // Counted against the run's own length, so that a slow machine changes nothing.
    let length = seen.last().unwrap().at - seen[0].at;
    assert!(shared.len() as f64 <= 1.0 + length.as_secs_f64() / 1.5, "{} in {length:?}", shared.len());
}

#[test]
fn no_add_relies_on_a_search_that_grew_old_in_the_write_queue() {
    let stage = Stage::instance().in_new_org();
    stage.set_env("ZITADEL_USE_DEPRECATED_API", "false");
    // All nine get into the queue at once. While the first is under way, somebody else takes all their names.
    let (api, prefix) = (stage.api.clone(), stage.prefix.clone());
    let mut adds = 0;
    stage.proxy.set(move |seen| {
        adds += usize::from(seen.is_add());
        if !seen.is_add() || adds != 5 {
            return Fault::None;
        }
        let (api, prefix, body) = (api.clone(), prefix.clone(), String::from_utf8_lossy(&seen.body).into_owned());
        std::thread::spawn(move || {
            let names = (0..9).map(|index| format!("{prefix} late {index}"));
            names.filter(|name| !body.contains(name)).for_each(|name| drop(api.add_successor(&name, json!({}))));
        });
        Fault::Delay(Duration::from_secs(4))
    });
    let name = format!("\"{} late ${{count.index}}\"", stage.prefix);
    let nine = late(&stage, "late").with("count", 9).with_expression("name", &name);
    let run = stage.deploy(&[&stage.many_idps(4), &nine]).fails(&[]);
    assert_eq!(run.stderr.matches("is taken in").count(), 8);
    assert_eq!(stage.server_ids().len(), 4 + 9);
}

#[test]
fn a_twin_is_refused_whoever_made_it_and_an_identical_one_is_not_adopted() {
    for uses_deprecated_api in [true, false] {
        let stage = Stage::instance().in_new_org();
        stage.set_env("ZITADEL_USE_DEPRECATED_API", &uses_deprecated_api.to_string());
        let theirs = stage.api.add_successor(&stage.name("theirs"), json!({}));
        let adds_theirs = |seen: &Seen| seen.is_add() && String::from_utf8_lossy(&seen.body).contains("theirs");
        stage.proxy.fail(1, adds_theirs, Fault::DropAfter);
        let same_as_theirs = late(&stage, "theirs");
        let same_as_ours = late(&stage, "twin").with("name", stage.name("4").to_uppercase());
        let run = stage.deploy(&[&stage.many_idps(5), &same_as_theirs, &same_as_ours]);
        run.fails(&[&format!("JWT IdP {theirs} has it"), &format!("JWT IdP {} has it", stage.id("jwt_idp.many[4]"))]);
        assert_eq!((stage.instances().len(), stage.server_ids().len()), (5, 6));
        assert!(stage.proxy.count(is_shared_search) > 0);
    }
}

#[test]
fn a_shared_search_that_fails_or_is_cut_short_is_given_up() {
    let cut_short =
        Fault::rewrite_json(|body| (body["result"], body["details"]["totalResult"]) = (json!([]), json!("9")));
    for (fault, tries) in [(Fault::Answer(Reply::html(503, "Busy")), 1), (cut_short, 2)] {
        let stage = Stage::instance().in_new_org();
        stage.set_env("ZITADEL_USE_DEPRECATED_API", "false");
        stage.api.add_successor(&stage.name("theirs"), json!({}));
        stage.proxy.fail(99, is_shared_search, fault);
        stage.deploy(&[&stage.many_idps(8), &late(&stage, "theirs")]).fails(&["is taken in"]);
        assert_eq!(stage.server_ids().len(), 8 + 1);
        assert_eq!(stage.proxy.count(is_shared_search), tries);
    }
}
