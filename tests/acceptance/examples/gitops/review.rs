//! A merge applies what was reviewed, or nothing.

use std::fs;

use harness::{Run, Stage, literal};
use serde_json::json;
use zitadel_simulator::proxy::Seen;

use super::{ACME, Example};

const REFUSAL: &str = "This plan is not the one that was reviewed";

/// Merges, and asserts that the job fails with `phrases` before it has used the writing credential or saved a state.
#[track_caller]
fn assert_merge_is_refused(example: &Example, phrases: &[&str]) {
    let stage = &example.stage;
    let before = stage.instances();
    stage.proxy.heal();
    example.merge().fails(phrases);
    assert_eq!(stage.proxy.count(|seen| seen.header("authorization").ends_with(&stage.world.tokens["owner"])), 0);
    assert_eq!(stage.instances(), before);
}

#[test]
fn a_change_in_zitadel_after_the_review_is_refused_until_it_is_reviewed_too() {
    let Some(example) = Example::on(Stage::instance) else { return };
    example.ship();
    let (acme, globex) = (example.stage.id(ACME), example.stage.id("jwt_idp.tenant[\"globex\"]"));
    example.edit("tenants.yaml", "Acme sign-in", "Acme staff");

    // After the review, the name is edited in ZITADEL. The merge's plan then differs from the reviewed one only in the
    // value that it would overwrite.
    example.open_pull_request().ok().says(&["1 to change"]);
    example.acme.edit_successor(&acme, json!({"name": "Acme by hand"}));
    assert_merge_is_refused(&example, &[REFUSAL, &format!("> {ACME} (update)")]);

    example.open_pull_request().ok().says(&["1 to change"]);
    example.globex.edit_successor(&globex, json!({"issuer": "edited"}));
    assert_merge_is_refused(&example, &[REFUSAL, "> jwt_idp.tenant[\"globex\"] (update)"]);

    example.ship().says(&["2 changed"]);
    assert_eq!(example.acme.arguments(&acme)["name"], "Acme staff");
}

/// Adds a module from outside the repository, whose content can change while the repository's files stay the same.
fn add_outside_module(example: &Example, hcl: &str) {
    example.stage.file("outside/main.tf", hcl);
    let source = literal(example.stage.path("outside").to_str());
    example.write("outside.tf", &format!("module \"outside\" {{\nsource = {source}\n}}\n"));
}

#[test]
fn a_module_that_changed_after_the_review_is_refused() {
    let Some(example) = Example::on(Stage::always_simulated) else { return };
    let module = |local: &str, name: &str, body: &str| {
        format!("locals {{\ninput = {local:?}\n}}\nresource \"terraform_data\" {name:?} {{\n{body}\n}}\n")
    };
    let input = "input = local.input";
    add_outside_module(&example, &module("one", "a", input));
    example.ship();

    let marker = example.stage.path("provisioner-ran");
    let provisioner = format!("{input}\nprovisioner \"local-exec\" {{\ncommand = \"touch {}\"\n}}", marker.display());
    let moved = "moved {\nfrom = terraform_data.a\nto = terraform_data.b\n}\n";
    let data_source = "data \"terraform_remote_state\" \"other\" {\ncount = 0\nbackend = \"local\"\n}\n";
    for (reviewed, merged, difference) in [
        (module("two", "a", input), module("three", "a", input), "> module.outside.terraform_data.a (update)"),
        (module("one", "b", input), module("one", "b", &provisioner), "> configuration"),
        (module("one", "a", input), module("one", "b", input) + moved, "> module.outside.terraform_data.b (no-op)"),
        (module("one", "a", input), module("one", "a", input) + data_source, "> configuration"),
    ] {
        add_outside_module(&example, &reviewed);
        example.open_pull_request().ok();
        add_outside_module(&example, &merged);
        assert_merge_is_refused(&example, &[REFUSAL, difference]);
    }
    assert!(!marker.exists());
}

#[test]
fn another_import_output_variable_or_server_than_the_reviewed_one_is_refused() {
    let Some(example) = Example::on(Stage::always_simulated) else { return };
    let stage = &example.stage;
    let outside = |name: &str, value: &str| format!("file({})", literal(stage.file(name, value)));
    let hcl = format!(
        "variable \"region\" {{\ndefault = \"eu\"\n}}\n\
         output \"password\" {{\nvalue = {}\nsensitive = true\n}}\n\
         import {{\nto = terraform_data.adopted\nid = {}\n}}\n\
         resource \"terraform_data\" \"adopted\" {{}}\n",
        outside("password", "first-secret"),
        outside("import-id", "first"),
    );
    example.write("more.tf", &hcl);
    example.open_pull_request().ok().says(&["1 to import"]);
    let fingerprint = fs::read_to_string(example.artifact().join("fingerprint.txt")).unwrap();
    assert!(fingerprint.contains("output.password") && !fingerprint.contains("first-secret"));

    stage.file("password", "second-secret");
    stage.file("import-id", "second");
    stage.set_env("TF_VAR_region", "us");
    example.set("vars.ZITADEL_URL", &stage.world.url);
    let differences = ["> output.password", "> terraform_data.adopted (no-op)", "> variables", "> ZITADEL_URL"];
    example.merge().fails(&[REFUSAL]).says(&differences).lacks(&["-secret"]);
    assert!(stage.instances().is_empty());
}

#[test]
fn files_that_no_pull_request_planned_are_refused() {
    let Some(example) = Example::on(Stage::always_simulated) else { return };
    example.open_pull_request().ok();
    example.push_without_pull_request().fails(&["not the merge of a pull request"]);
    assert_merge_is_refused(&example, &["the pull request has no successful plan"]);

    example.open_pull_request().ok();
    example.edit("tenants.yaml", "Acme sign-in", "Merged in the meantime");
    assert_merge_is_refused(&example, &["no artifact matches"]);
    assert_eq!(example.stage.proxy.count(Seen::is_write), 0);
}

#[test]
fn nothing_in_a_tampered_artifact_runs() {
    let Some(example) = Example::on(Stage::always_simulated) else { return };
    let stage = &example.stage;
    let marker = stage.path("artifact-ran");
    let command = format!("touch {}", marker.display());
    let hcl =
        format!("resource \"terraform_data\" \"x\" {{\nprovisioner \"local-exec\" {{\ncommand = {command:?}\n}}\n}}");
    stage.file("unreviewed/unreviewed.tf", &hcl);
    stage.run(&["-chdir=unreviewed", "plan", "-out=tfplan"]).ok();
    let tamper = || {
        let artifact = example.artifact();
        Run::of(stage.command("cp").args(["unreviewed/tfplan", "unreviewed/unreviewed.tf"]).arg(&artifact)).ok();
        fs::create_dir(artifact.join(".github")).unwrap();
        fs::write(artifact.join(".github/fingerprint_plan.py"), format!("import os; os.system({command:?})")).unwrap();
        artifact
    };

    example.open_pull_request().ok();
    fs::write(tamper().join("fingerprint.txt"), format!("$({command})\n")).unwrap();
    assert_merge_is_refused(&example, &[REFUSAL]);

    example.open_pull_request().ok();
    fs::remove_file(tamper().join("fingerprint.txt")).unwrap();
    assert_merge_is_refused(&example, &[REFUSAL]);

    // If the tampered artifact still has the true fingerprint, the merged files are applied, and nothing from the
    // artifact.
    example.open_pull_request().ok();
    tamper();
    example.merge().ok().says(&["4 added"]);
    assert!(!marker.exists());

    // Applying the planted plan by hand creates the marker, which proves that the assertions above could have failed.
    stage.run(&["-chdir=unreviewed", "apply", "tfplan"]).ok();
    assert!(marker.exists());
}
