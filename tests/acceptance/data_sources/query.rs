//! `terraform query`, and generated configuration.

use harness::{CLI, Feature, Stage, literal};
use serde_json::json;

/// Makes IdPs whose names and issuers are hard to write in HCL.
fn add_awkward_idps(stage: &Stage) -> Vec<String> {
    let texts = [
        "${var.a} %{if}",
        "\"quoted\" \\ 'x'",
        "two\nlines\t",
        "Ünï 🔑 e\u{301}",
        "{\"a\":  1}",
        "[1, 2.0]",
        "123",
        " padded ",
        "<<EOT",
    ];
    let settings = |text| json!({"issuer": text, "stylingType": "STYLING_TYPE_GOOGLE"});
    let mut ids = texts.map(|text| stage.api.add_deprecated(&stage.name(text), settings(text))).to_vec();
    let strict = json!({"audience": "app", "providerOptions": {"autoLinking": "AUTO_LINKING_OPTION_EMAIL"}});
    ids.push(stage.api.add_successor(&stage.name("successor"), strict));
    ids
}

fn list_block(stage: &Stage, extra: &str) -> String {
    let (org, prefix) = (literal(stage.api.org.clone()), literal(&*stage.prefix));
    format!(
        "list \"jwt_idp\" \"all\" {{\nprovider = jwt\n{extra}\nconfig {{\norg_id = {org}\nname_contains = \
         {prefix}\n}}\n}}"
    )
}

#[test]
fn configuration_generated_for_import_blocks_plans_no_change() {
    if CLI.lacks(Feature::ImportAndCheckBlocks) {
        return;
    }
    for stage in Stage::both_levels() {
        let import = |id: &String| format!("import {{\nto = jwt_idp.i{id}\nid = \"{}\"\n}}\n", stage.api.import_id(id));
        stage.provider("");
        stage.write(&[&add_awkward_idps(&stage).iter().map(import).collect::<String>()]);
        stage.run(&["plan", "-generate-config-out=generated.tf"]).ok();
        stage.apply().ok().says(&["10 imported, 0 added, 0 changed, 0 destroyed"]);
        stage.assert_no_changes();
    }
}

#[test]
fn a_query_generates_configuration_that_plans_no_change() {
    if CLI.lacks(Feature::Query) {
        return;
    }
    for stage in Stage::both_levels() {
        let ids = add_awkward_idps(&stage);
        stage.api.add_github(&stage.name("github"));
        stage.file("all.tfquery.hcl", list_block(&stage, ""));
        stage
            .run(&["query", "-generate-config-out=generated.tf"])
            .ok()
            .says(&ids.iter().map(String::as_str).collect::<Vec<_>>());
        stage.apply().ok().says(&["10 imported, 0 added, 0 changed, 0 destroyed"]);
        stage.assert_no_changes();
    }
}

#[test]
fn a_query_warns_when_its_limit_hides_idps_and_reports_errors() {
    if CLI.lacks(Feature::Query) {
        return;
    }
    let stage = Stage::instance();
    stage.file("all.tfquery.hcl", "list \"jwt_idp\" \"all\" {\nprovider = jwt\n}");
    stage.run(&["query"]).ok();
    let ids = ["a", "b", "c"].map(|name| stage.api.add_deprecated(&stage.name(name), json!({})));
    stage.file("all.tfquery.hcl", list_block(&stage, "limit = 2"));
    stage.run(&["query"]).ok().says(&["Only 2 of 3 results are listed", &ids[0], &ids[1]]).lacks(&[&ids[2]]);
    stage.file("all.tfquery.hcl", list_block(&stage, "limit = 3"));
    stage.run(&["query"]).ok().says(&[&ids[2]]).without_warnings();
    stage.act_as("nobody");
    stage.run(&["query"]).fails(&["AUTHZ-cdgFk"]);
}
