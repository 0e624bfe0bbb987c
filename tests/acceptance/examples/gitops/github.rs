//! As much of GitHub as the example's workflow needs: pull requests, artifacts, and a runner for its steps.

use std::{
    cell::{Cell, RefCell},
    collections::BTreeMap,
    env, fs,
    os::unix::fs::symlink,
    path::{Path, PathBuf},
    sync::LazyLock,
};

use harness::{CLI, Run, Stage, Workspace, literal};
use serde_json::{Value, json};

/// The example's workflow. The CLI decodes the file, so that the tests need no YAML library.
pub static WORKFLOW: LazyLock<Value> = LazyLock::new(|| {
    let workspace = Workspace::bare();
    let text = literal(fs::read_to_string("examples/gitops/.github/workflows/idps.yml").unwrap());
    workspace.file("versions.tf", format!("output \"workflow\" {{\nvalue = yamldecode({text})\n}}"));
    workspace.apply().ok();
    serde_json::from_str(&workspace.run(&["output", "-json", "workflow"]).ok().stdout).unwrap()
});

/// A git repository in the stage's directory `repository`, with the workflow's variables and secrets.
pub struct GitHub {
    pub stage: Stage,
    /// The values of `${{ ... }}` expressions.
    context: RefCell<BTreeMap<String, String>>,
    last_run_id: Cell<u32>,
}

impl GitHub {
    pub fn new(stage: Stage) -> Self {
        stage.use_mirror(&harness::provider_binary());
        fs::create_dir(stage.path("bin")).unwrap();
        symlink(&CLI.path, stage.path("bin/terraform")).unwrap();
        symlink(fs::canonicalize("tests/acceptance/examples/gitops/gh").unwrap(), stage.path("bin/gh")).unwrap();
        stage.set_env("PATH", &format!("{}:{}", stage.path("bin").display(), env::var("PATH").unwrap()));
        stage.set_env("FAKE_GITHUB", stage.path("github").to_str().unwrap());
        stage.set_env("GITHUB_REPOSITORY", "example/idps");
        stage.set_env("GITHUB_WORKFLOW", WORKFLOW["name"].as_str().unwrap());
        // A step has only what the workflow gives it.
        stage.unset_env("ZITADEL_URL");
        stage.unset_env("ZITADEL_ACCESS_TOKEN");
        stage.file("home/.gitconfig", "[user]\nname = Test\nemail = test@example.com\n");
        stage.file("github/runs.json", "[]");
        Run::of(stage.command("git").args(["init", "repository"])).ok();

        let github = Self { stage, context: RefCell::default(), last_run_id: Cell::new(0) };
        github.set("vars.ZITADEL_URL", &github.stage.proxy.server.url());
        github.set("secrets.ZITADEL_READ_TOKEN", &github.stage.world.tokens["viewer"]);
        github.set("secrets.ZITADEL_WRITE_TOKEN", &github.stage.world.tokens["owner"]);
        github.set("github.token", "token-of-the-run");
        github
    }

    pub fn set(&self, expression: &str, value: &str) {
        self.context.borrow_mut().insert(expression.into(), value.into());
    }

    /// Commits the repository's files, and runs the plan job on them.
    pub fn open_pull_request(&self) -> Run {
        let head = self.commit();
        let run = self.run_job("plan");
        if run.code == 0 {
            self.stage
                .file("github/runs.json", json!([{"databaseId": self.last_run_id.get(), "headSha": head}]).to_string());
        }
        run
    }

    /// Merges the last commit as a pull request, together with any files changed since, and runs the apply job.
    pub fn merge(&self) -> Run {
        let head = self.git(&["rev-parse", "HEAD"]);
        let pulls = json!([{"merge_commit_sha": self.commit(), "head": {"sha": head}}]);
        self.stage.file("github/pulls.json", pulls.to_string());
        self.run_job("apply")
    }

    pub fn push_without_pull_request(&self) -> Run {
        self.commit();
        self.stage.file("github/pulls.json", "[]");
        self.run_job("apply")
    }

    /// Returns the directory of the artifact that the last job uploaded.
    pub fn artifact(&self) -> PathBuf {
        fs::read_dir(self.artifacts_of_last_run()).unwrap().next().unwrap().unwrap().path()
    }

    /// Runs a job in a fresh checkout, until a step fails. The result has the output of all its steps.
    pub fn run_job(&self, name: &str) -> Run {
        self.last_run_id.set(self.last_run_id.get() + 1);
        let runner = self.stage.path(&format!("runner-{}", self.last_run_id.get()));
        fs::create_dir_all(runner.join("temp")).unwrap();
        self.set("runner.temp", runner.join("temp").to_str().unwrap());

        let job = &WORKFLOW["jobs"][name];
        let mut result = Run { code: 0, stdout: String::new(), stderr: String::new() };
        for step in job["steps"].as_array().unwrap() {
            if let Some(action) = step["uses"].as_str() {
                self.run_action(action, &step["with"], &runner);
                continue;
            }
            let run = self.run_script(job, step, &runner);
            result = Run { code: run.code, stdout: result.stdout + &run.stdout, stderr: result.stderr + &run.stderr };
            if result.code != 0 {
                break;
            }
        }
        result
    }

    fn run_action(&self, action: &str, inputs: &Value, runner: &Path) {
        match action.split('@').next().unwrap() {
            "actions/checkout" => drop(self.git(&["clone", ".", runner.join("checkout").to_str().unwrap()])),
            // The stage has the CLI and the provider already.
            "./.github/actions/setup" => {}
            "actions/upload-artifact" => {
                let file = runner.join("checkout").join(self.expand(&inputs["path"]));
                let artifact = self.artifacts_of_last_run().join(self.expand(&inputs["name"]));
                fs::create_dir_all(&artifact).unwrap();
                fs::copy(&file, artifact.join(file.file_name().unwrap())).unwrap();
            }
            _ => panic!("the tests cannot run {action}"),
        }
    }

    fn run_script(&self, job: &Value, step: &Value, runner: &Path) -> Run {
        let outputs = self.stage.file("step-outputs", "");
        let mut bash = self.stage.command("bash");
        bash.args(["-e", "-o", "pipefail", "-c", &self.expand(&step["run"])]).current_dir(runner.join("checkout"));
        bash.env("GITHUB_SHA", self.git(&["rev-parse", "HEAD"]));
        bash.env("GITHUB_OUTPUT", outputs).env("RUNNER_TEMP", runner.join("temp"));
        for scope in [&*WORKFLOW, job, step] {
            for (name, value) in scope["env"].as_object().into_iter().flatten() {
                bash.env(name, self.expand(value));
            }
        }
        let run = Run::of(&mut bash);
        for output in self.stage.read("step-outputs").lines() {
            let (name, value) = output.split_once('=').unwrap();
            self.set(&format!("steps.{}.outputs.{name}", step["id"].as_str().unwrap()), value);
        }
        run
    }

    fn expand(&self, template: &Value) -> String {
        let mut text = template.as_str().unwrap().to_owned();
        for (expression, value) in self.context.borrow().iter() {
            text = text.replace(&["${{ ", expression, " }}"].concat(), value);
        }
        assert!(!text.contains("${{"), "an unknown expression in {text}");
        text
    }

    fn artifacts_of_last_run(&self) -> PathBuf {
        self.stage.path(&format!("github/artifacts/{}", self.last_run_id.get()))
    }

    fn commit(&self) -> String {
        self.git(&["add", "--all"]);
        self.git(&["commit", "--allow-empty", "--message", "Change"]);
        self.git(&["rev-parse", "HEAD"])
    }

    fn git(&self, arguments: &[&str]) -> String {
        Run::of(self.stage.command("git").args(["-C", "repository"]).args(arguments)).ok().stdout.trim().into()
    }
}
