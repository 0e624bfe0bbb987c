//! The GitOps example, with the commands of its workflow.

use std::fs;

use harness::{CLI, Feature, Gate, Run, Stage};
use serde_json::json;
use zitadel_simulator::{
    proxy::{Fault, Seen},
    web::{Front, Reply},
};

fn example(name: &str) -> String {
    fs::read_to_string(format!("examples/gitops/{name}")).unwrap()
}

/// The example in a workspace, with two tenants of this server and the given gate's keys.
fn copy_example(stage: &Stage, gate: &Gate) -> Vec<harness::Api> {
    let orgs = vec![stage.new_org(), stage.new_org()];
    let localize = |name| {
        let text = example(name).replace("284719826453817345", orgs[0].org.as_ref().unwrap());
        let text = text.replace("284719826453817346", orgs[1].org.as_ref().unwrap());
        let text = ["acme", "globex"].iter().fold(text, |text, tenant| {
            text.replace(&format!("https://gate.{tenant}.example.com/keys"), &gate.keys_endpoint())
        });
        stage.file(name, text);
    };
    ["main.tf", "tenants.yaml", "tests/tenants.tftest.hcl"].into_iter().for_each(localize);
    stage.file("versions.tf", "");
    orgs
}

/// Runs a job's `terraform` commands, with the credential that the workflow gives that job.
fn run_job(stage: &Stage, job: &str) -> Run {
    let workflow = example(".github/workflows/idps.yml");
    let (_, rest) = workflow.split_once(&format!("\n  {job}:\n")).unwrap();
    let lines: Vec<_> = rest.lines().take_while(|line| line.is_empty() || line.starts_with("    ")).collect();
    let secret = lines.iter().find_map(|line| line.trim().strip_prefix("ZITADEL_ACCESS_TOKEN: ")).unwrap();
    stage.act_as(if secret.contains("secrets.ZITADEL_READ_TOKEN") { "viewer" } else { "owner" });
    let commands = lines.iter().filter_map(|line| line.trim().strip_prefix("- run: terraform "));
    let mut runs: Vec<_> = commands.map(|command| stage.run(&command.split(' ').collect::<Vec<_>>())).collect();
    let last = runs.pop().unwrap();
    runs.into_iter().for_each(|run| drop(run.ok()));
    last
}

#[test]
fn it_plans_read_only_applies_the_saved_plan_and_detects_drift() {
    if CLI.lacks(Feature::ImportAndCheckBlocks) {
        return;
    }
    let (stage, gate) = (Stage::instance(), Gate::start(Front::default()));
    let orgs = copy_example(&stage, &gate);
    if !stage.has_audience() {
        let tenants = stage.read("tenants.yaml");
        stage.file(
            "tenants.yaml",
            tenants.lines().filter(|line| !line.contains("audience:")).collect::<Vec<_>>().join("\n"),
        );
    }
    stage.use_mirror(&harness::provider_binary());

    run_job(&stage, "plan").ok().says(&["4 to add"]);
    assert_eq!(stage.proxy.count(Seen::is_write), 0);
    run_job(&stage, "apply").ok().says(&["4 added"]);
    let id = stage.id("jwt_idp.tenant[\"acme\"]");
    assert!(orgs[0].is_linked(&id));

    stage.proxy.heal();
    run_job(&stage, "drift").exits(0).without_warnings();
    gate.proxy.fail(9, |_| true, Fault::Answer(Reply::html(404, "")));
    run_job(&stage, "drift").says(&["Check block assertion failed", "answers HTTP 404"]);
    gate.proxy.heal();
    orgs[0].edit_successor(&id, json!({"issuer": "edited"}));
    run_job(&stage, "drift").exits(2);
    assert_eq!(stage.proxy.count(|seen| !seen.header("authorization").ends_with(&stage.world.tokens["viewer"])), 0);
}

#[test]
fn its_terraform_test_passes_without_a_server() {
    if CLI.lacks(Feature::TestOverrides) {
        return;
    }
    let (stage, gate) = (Stage::always_simulated(), Gate::start(Front::default()));
    copy_example(&stage, &gate);
    stage.use_mirror(&harness::provider_binary());
    stage.run(&["init"]).ok();
    stage.run(&["test"]).ok().says(&["2 passed, 0 failed"]);
    assert!(stage.proxy.seen().is_empty() && gate.proxy.seen().is_empty());
}
