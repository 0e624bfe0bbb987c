//! The limits that ZITADEL puts on lists since 4.20, at their lowest.

use harness::{Block, Gate, Stage, TRANSPORTS, user_link};
use serde_json::json;
use zitadel_simulator::{
    ListLimits, Op, PageOrder,
    proxy::{Fault, Seen},
    web::Front,
};

fn limited(default: usize, maximum: usize) -> Option<Stage> {
    let stage = Stage::simulated()?;
    stage.simulator().behave(|behaviour| behaviour.list_limits = Some(ListLimits { default, maximum }));
    Some(stage)
}

fn links(user: &str, count: usize) -> Block {
    user_link("many", user, "").with("count", count).with_expression("subject", "\"s${count.index}\"")
}

#[test]
fn every_list_is_whole_in_every_encoding() {
    // In the second pair, the server's default limit is above its own maximum.
    for (transport, (default, maximum)) in TRANSPORTS.into_iter().zip([(3, 5), (100, 5), (1, 1)]) {
        let Some(stage) = limited(default, maximum) else { return };
        stage.set_env("ZITADEL_TRANSPORT", transport);
        let all = Block::new("data \"jwt_idps\" \"all\"").with_expression("depends_on", "[jwt_idp.gate, jwt_idp.many]");
        let links = links(&stage.new_user(), 8);
        let linked = stage.idp("gate").with("deletion_protection", false);
        stage.deploy(&[&linked, &stage.many_idps(11), &links, &all]).ok().says(&["20 added"]);
        assert_eq!(stage.state("data.jwt_idps.all")["idps"].as_array().unwrap().len(), 12);
        stage.assert_no_changes();
        stage.destroy().ok().says(&["20 destroyed"]);
    }
}

#[test]
fn a_link_that_the_pages_hide_stays_in_the_state() {
    let Some(stage) = limited(3, 5) else { return };
    stage.deploy(&[&stage.idp("gate"), &links(&stage.new_user(), 8)]).ok();
    stage.simulator().behave(|behaviour| behaviour.page_order = PageOrder::ReversedOnFirstPage);
    let refresh = stage.run(&["apply", "-refresh-only", "-auto-approve"]);
    refresh.fails(&["counts 8 links of this account", "ZITADEL_SYSTEMDEFAULTS_DEFAULTQUERYLIMIT"]);
    assert_eq!(stage.instances().len(), 9);

    stage.simulator().behave(|behaviour| behaviour.list_limits = Some(ListLimits { default: 8, maximum: 8 }));
    stage.assert_no_changes();
}

#[test]
fn the_servers_own_pages_of_links_add_up() {
    let stage = Stage::instance();
    stage.deploy(&[&stage.idp("gate"), &links(&stage.new_user(), 8)]).ok();
    let short_first_page = Fault::rewrite_json(|answer| answer["result"].as_array_mut().unwrap().truncate(3));
    let is_search = |seen: &Seen| seen.is(Op::UserLinkSearch);
    stage.proxy.fail(99, is_search, short_first_page);
    stage.assert_no_changes();
    assert_eq!(stage.proxy.count(is_search), 2 * 3, "a list of several pages is read twice");
}

#[test]
fn accounts_that_are_counted_but_hidden_are_a_warning_of_the_login_test() {
    let Some(stage) = Stage::simulated() else { return };
    stage.simulator().behave(|behaviour| behaviour.counts_hidden_accounts = true);
    let (gate, name) = (Gate::start(Front::default()), format!("{}-0", stage.prefix));
    stage.new_user();
    let stage = stage.in_tenant();
    stage.act_as("tenant_owner");
    let idp = stage.idp("gate").with("keys_endpoint", gate.keys_endpoint()).with("issuer", Gate::ISSUER);
    let test = Block::new("data \"jwt_idp_login_test\" \"it\"")
        .with_expression("idp_id", "jwt_idp.gate.id")
        .with("org_id", stage.api.org.clone())
        .with("token_file", stage.file("sample.jwt", Gate::token(Gate::ISSUER, &name)));
    stage.deploy(&[&idp, &test]).ok();
    assert!(stage.state("data.jwt_idp_login_test.it")["warnings"].to_string().contains("may not read every account"));
    assert!(stage.proxy.count(|seen| seen.is(Op::UserSearch)) > 1, "the pages fell short of the count");
}

#[test]
fn an_idp_of_an_unknown_type_is_passed_over() {
    let stage = Stage::instance().in_new_org();
    let known = stage.api.add_deprecated(&stage.name("known"), json!({}));
    for newer_type in [json!("PROVIDER_TYPE_ZITADEL"), json!(13)] {
        let with_newer_idp = Fault::rewrite_json(move |answer| {
            let row = json!({"id": "13", "owner": "IDP_OWNER_TYPE_ORG", "type": newer_type, "config": {"zitadel": {}}});
            answer["result"].as_array_mut().unwrap().push(row);
            answer["details"]["totalResult"] = "2".into();
        });
        stage.proxy.fail(9, |seen| seen.is(Op::SuccessorSearch), with_newer_idp);
        stage.deploy(&[&Block::new("data \"jwt_idps\" \"all\"").with("org_id", stage.api.org.clone())]).ok();
        let listed = stage.state("data.jwt_idps.all")["idps"].take();
        assert_eq!((listed.as_array().unwrap().len(), &listed[0]["id"]), (1, &json!(known)));
    }
}
