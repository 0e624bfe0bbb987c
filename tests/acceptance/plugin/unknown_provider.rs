//! A provider block that is unknown while planning, because the same apply installs ZITADEL.

use harness::{GATE, Stage, unknown};
use zitadel_simulator::{proxy::Proxy, web::Front};

#[test]
fn planning_makes_no_request_and_the_environment_is_no_fallback() {
    let stage = Stage::instance();
    let installed = Proxy::start(stage.world.port(), Front::default());
    stage.act_as("nobody");
    let (url, token) = (unknown(installed.server.url()), unknown(&*stage.world.tokens["owner"]));
    stage.provider(&format!("url = {url}\naccess_token = {token}"));
    stage.write(&[&stage.idp("gate")]);
    stage.run(&["plan", "-out=saved"]).ok().without_warnings();
    assert!(installed.seen().is_empty());
    stage.run(&["apply", "saved"]).ok();
    stage.assert_state_matches_server();
    assert!(stage.proxy.seen().is_empty());
}

#[test]
fn a_refresh_keeps_the_state_and_warns_whatever_is_unknown() {
    let stage = Stage::instance();
    let link = "resource \"jwt_idp_login_link\" \"gate\" { idp_id = jwt_idp.gate.id }";
    stage.deploy(&[&stage.idp("gate"), &link]).ok();
    stage.proxy.heal();
    let text = unknown("a");
    for body in [
        format!("url = {text}"),
        format!("jwt_profile_json = {text}"),
        format!("use_deprecated_api = {}", unknown(true)),
        format!("max_concurrent_writes = {}", unknown(2)),
        format!("transport_headers = {{ a = {text} }}"),
        format!("system_api {{\nuser = {text}\n}}"),
        format!("dynamic \"system_api\" {{\nfor_each = split(\",\", {text})\ncontent {{}}\n}}"),
    ] {
        stage.provider(&body);
        stage.assert_no_changes().says(&["Warning: Not refreshed"]);
    }
    assert!(stage.proxy.seen().is_empty());
}

#[test]
fn data_sources_and_imports_fail_clearly() {
    let stage = Stage::instance();
    stage.provider(&format!("url = {}", unknown("localhost")));
    stage.write(&[&"data \"jwt_idps\" \"all\" {}"]);
    stage.plan().fails(&["Cannot list the JWT IdPs", "only known after apply", "depends_on"]);
    if !harness::CLI.lacks(harness::Feature::ImportAndCheckBlocks) {
        stage.write(&[&stage.idp("gate"), &format!("import {{\nto = {GATE}\nid = \"1\"\n}}")]);
        stage.plan().fails(&["Cannot import JWT IdP 1", "only known after apply"]);
    }
    assert!(stage.proxy.seen().is_empty());
}
