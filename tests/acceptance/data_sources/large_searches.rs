//! Searches whose answer is too large, because each SAML IdP in it carries its metadata.

use base64::{Engine, engine::general_purpose::STANDARD};
use harness::{Block, Stage};
use serde_json::json;
use zitadel_simulator::{
    Op, PageOrder,
    proxy::{Fault, Seen},
    web::Reply,
};

fn add_large_saml_idp(stage: &Stage, label: &str) {
    let metadata = format!(
        "<EntityDescriptor xmlns=\"urn:oasis:names:tc:SAML:2.0:metadata\" entityID=\"https://saml.example.com\">\
         <!--{}--><IDPSSODescriptor protocolSupportEnumeration=\"urn:oasis:names:tc:SAML:2.0:protocol\"/>\
         </EntityDescriptor>",
        "x".repeat(480_000)
    );
    stage.api.call("POST /idps/saml", json!({"name": stage.name(label), "metadataXml": STANDARD.encode(metadata)}));
}

fn is_search(seen: &Seen) -> bool {
    seen.is(Op::SuccessorSearch)
}

#[test]
fn ten_large_saml_idps_hold_up_neither_a_plan_nor_a_list_nor_a_create() {
    for stage in Stage::each_version().map(Stage::in_new_org) {
        (0..10).for_each(|index| add_large_saml_idp(&stage, &format!("saml {index}")));
        let all = list_all(&stage);
        // This name has no ASCII letter or digit, so the provider cannot narrow the search by it.
        let blocks = [stage.many_idps(5), stage.idp("gate").with("name", "門")];
        stage.deploy(&[&blocks[0], &blocks[1]]).ok();

        stage.proxy.heal();
        stage.assert_no_changes();
        assert_eq!(stage.proxy.count(is_search), 1);

        stage.deploy(&[&blocks[0], &blocks[1], &all]).ok();
        assert_eq!(stage.state("data.jwt_idps.all")["idps"].as_array().unwrap().len(), 6);
    }
}

/// Returns a stage whose pages have three rows, where the first page has another order than the rest.
fn with_rows_that_paging_hides(names: &[&str]) -> Option<(Stage, Vec<String>)> {
    let stage = Stage::simulated()?.in_new_org();
    let ids = names.iter().map(|name| stage.api.add_deprecated(name, json!({}))).collect();
    stage.simulator().behave(|it| (it.page_limit, it.page_order) = (Some(3), PageOrder::ReversedOnFirstPage));
    Some((stage, ids))
}

fn list_all(stage: &Stage) -> Block {
    Block::new("data \"jwt_idps\" \"all\"").with("org_id", stage.api.org.clone())
}

#[test]
fn rows_that_are_on_no_page_are_found_by_their_names() {
    let names = ["Azure", "Gate 1", "Gate 2", "Gate 3", "Gate 4", "Gate 5", "Gate 6", "Gate 7"];
    let Some((stage, _)) = with_rows_that_paging_hides(&names) else { return };
    stage.deploy(&[&list_all(&stage)]).ok();
    let listed = stage.state("data.jwt_idps.all")["idps"].clone();
    assert_eq!(listed.as_array().unwrap().iter().map(|idp| &idp["name"]).collect::<Vec<_>>(), names);

    stage.deploy(&[&stage.idp("gate").with("name", "門")]).ok();
    stage.deploy(&[&stage.idp("gate").with("name", "門"), &stage.idp("twin").with("name", "門")]).fails(&["is taken"]);
}

#[test]
fn a_row_that_no_search_finds_fails_the_list_until_it_is_renamed_as_the_error_says() {
    let Some((stage, ids)) = with_rows_that_paging_hides(&["門", "a", "b", "c", "d", "e"]) else { return };
    stage.deploy(&[&list_all(&stage)]).fails(&["counts 6 IdPs, but its pages gave only 5", "ASCII letter or digit"]);
    stage.api.call(&format!("PUT /idps/{}", ids[0]), json!({"name": "門 1"}));
    stage.apply().ok();
    assert_eq!(stage.state("data.jwt_idps.all")["idps"].as_array().unwrap().len(), 6);
}

#[test]
fn an_answer_that_is_too_large_with_one_row_is_not_asked_for_again() {
    let stage = Stage::instance();
    let refusal = json!({"code": 8, "message": "grpc: received message larger than max (9 vs. 8)"});
    stage.proxy.fail(99, is_search, Fault::Answer(Reply::json(429, &refusal)));
    stage.deploy(&[&"data \"jwt_idps\" \"all\" {}"]).fails(&["even with one IdP in it"]).lacks(&["overloaded"]);
    let limit = |seen: &Seen| serde_json::from_slice::<serde_json::Value>(&seen.body).unwrap()["query"]["limit"].take();
    let limits: Vec<_> = stage.proxy.seen().iter().filter(|seen| is_search(seen)).map(limit).collect();
    assert_eq!(json!(limits), json!([null, 128, 32, 8, 2, 1]));
}

#[test]
fn a_search_that_only_saves_time_gets_one_try() {
    let stage = Stage::tenant();
    stage.deploy(&[&stage.many_idps(5)]).ok();
    stage.proxy.fail(99, is_search, Fault::Answer(Reply::html(503, "Busy")));
    stage.assert_no_changes();
    assert_eq!(stage.proxy.count(is_search), 1);
}

#[test]
fn a_server_that_claims_endless_rows_gets_an_error_after_few_requests() {
    let stage = Stage::instance().in_new_org();
    let id = stage.api.add_deprecated(&stage.name("gate"), json!({}));
    let row = stage.api.successor_idp(&id).unwrap();
    stage.write(&[&list_all(&stage)]);
    for (total, error, most_requests) in
        [(u64::MAX, "reads at most 100000", 1), (100_000, "gave only 1 different", 100)]
    {
        let row = row.clone();
        let same_page = Fault::rewrite_json(move |body| {
            *body = json!({"details": {"totalResult": total.to_string()}, "result": [row]});
        });
        stage.proxy.fail(1000, is_search, same_page);
        stage.plan().fails(&[error]);
        assert!(stage.proxy.count(is_search) <= most_requests);
    }
}
