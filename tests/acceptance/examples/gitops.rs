//! The GitOps example, with the commands of its workflow.

mod github;
mod jobs;
mod review;
mod tenants;

use std::{fs, ops::Deref};

use harness::{Api, CLI, Feature, Gate, Run, Stage, literal};
use zitadel_simulator::web::Front;

use self::github::GitHub;

const ACME: &str = "jwt_idp.tenant[\"acme\"]";

/// A repository made from the example, whose two tenants are organizations of the stage's server.
struct Example {
    github: GitHub,
    gate: Gate,
    acme: Api,
    globex: Api,
}

impl Deref for Example {
    type Target = GitHub;

    fn deref(&self) -> &GitHub {
        &self.github
    }
}

impl Example {
    /// Returns `None`, with a note that the test was skipped, if the CLI is too old for the example.
    fn on(stage: fn() -> Stage) -> Option<Self> {
        if CLI.lacks(Feature::GitOpsExample) {
            return None;
        }
        let stage = stage();
        let (acme, globex) = (stage.new_org(), stage.new_org());
        let example = Self { github: GitHub::new(stage), gate: Gate::start(Front::default()), acme, globex };
        let source = fs::canonicalize("examples/gitops").unwrap().join(".");
        Run::of(example.stage.command("cp").arg("-R").arg(source).arg("repository")).ok();

        let state = literal(example.stage.path("terraform.tfstate").to_str());
        example.write("backend.tf", &format!("terraform {{\nbackend \"local\" {{\npath = {state}\n}}\n}}\n"));
        example.edit("tenants.yaml", "284719826453817345", example.acme.org.as_ref().unwrap());
        example.edit("tenants.yaml", "284719826453817346", example.globex.org.as_ref().unwrap());
        example.edit("tenants.yaml", "https://gate.acme.example.com/keys", &example.gate.keys_endpoint());
        example.edit("tenants.yaml", "https://gate.globex.example.com/keys", &example.gate.keys_endpoint());
        example.edit("tenants.yaml", "https://gate.acme.example.com/jwt", &example.gate.jwt_endpoint());
        example.edit("tenants.yaml", "https://gate.globex.example.com/jwt", &example.gate.jwt_endpoint());
        if !example.stage.has_audience() {
            example.write("tenants.yaml", &example.read("tenants.yaml").replace("audience: zitadel", "audience: null"));
        }
        example.stage.proxy.heal();
        Some(example)
    }

    fn read(&self, name: &str) -> String {
        self.stage.read(&format!("repository/{name}"))
    }

    fn write(&self, name: &str, content: &str) {
        self.stage.file(&format!("repository/{name}"), content);
    }

    /// Replaces the first `old` in a file of the repository.
    #[track_caller]
    fn edit(&self, name: &str, old: &str, new: &str) {
        let text = self.read(name);
        assert!(text.contains(old), "{name} lacks {old:?}");
        self.write(name, &text.replacen(old, new, 1));
    }

    /// Takes the repository's files through a pull request and its merge.
    #[track_caller]
    fn ship(&self) -> Run {
        self.open_pull_request().ok();
        self.merge().ok()
    }

    /// Runs the CLI in the repository, as an operator would outside the workflow.
    fn terraform(&self, arguments: &[&str]) -> Run {
        self.terraform_as(&self.stage.world.tokens["owner"], arguments)
    }

    fn terraform_as(&self, token: &str, arguments: &[&str]) -> Run {
        let mut command = self.stage.command(&CLI.path);
        command.current_dir(self.stage.path("repository")).args(arguments);
        command.env("ZITADEL_URL", self.stage.proxy.server.url());
        Run::of(command.env("ZITADEL_ACCESS_TOKEN", token))
    }
}
