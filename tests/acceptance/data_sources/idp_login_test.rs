//! `jwt_idp_login_test`.

mod advice;
mod disabled;
mod gate;
mod hanging;
mod keys;
mod obstacles;
mod org_scope;
mod pages;
mod reach;
pub mod scene;
mod signed_out;
mod stories;
mod token;
mod versions;
mod visitors;

use harness::{Block, GATE, Gate, Stage, link};
use serde_json::{Value, json};
use zitadel_simulator::{proxy::Proxy, web::Front};

/// An IdP with which a login works: it has a gate's keys, registers new users, and is on its owner's login page.
struct Setup {
    stage: Stage,
    gate: Gate,
    idp: Block,
    link: Block,
}

impl Setup {
    fn on(stage: Stage) -> Self {
        let gate = Gate::start(Front::default());
        let idp = stage.idp("gate").with("keys_endpoint", gate.keys_endpoint()).with("auto_register", true);
        let link = link("gate", GATE, &stage.api).with("copy_instance_policy", stage.api.org.is_some());
        stage.deploy(&[&idp, &link]).ok();
        Self { stage, gate, idp, link }
    }

    fn change_idp(&mut self, changes: &Value) {
        self.idp = self.idp.with_all(changes);
        self.stage.deploy(&[&self.idp, &self.link]).ok();
    }

    /// Starts a proxy before ZITADEL's callback for login v2, and makes it the IdP's `jwt_endpoint`.
    fn start_gate_before_callback(&mut self, front: Front) -> Proxy {
        let gate = Proxy::start(self.stage.world.port(), front);
        self.change_idp(&json!({"jwt_endpoint": format!("{}/idps/jwt", gate.server.url())}));
        gate
    }

    /// Returns a test of the keys alone. It names the IdP by its id, so a caller who may not read the resources can run
    /// it.
    fn test(&self, label: &str) -> Block {
        let block = Block::new(format!("data \"jwt_idp_login_test\" \"{label}\""));
        block.with("idp_id", self.stage.id(GATE)).with("org_id", self.stage.api.org.clone())
    }

    fn test_with_token(&self, label: &str, token: &str) -> Block {
        self.test(label).with("token_file", self.stage.file(&format!("{label}.jwt"), token))
    }

    fn read(&self, test: &Block) -> harness::Run {
        self.stage.write(&[&self.idp, &self.link, test]);
        self.stage.run(&["apply", "-auto-approve", "-refresh=false"])
    }

    /// Applies a test that has the label `it`, and returns its result.
    fn result(&self, test: &Block) -> Value {
        self.read(test).ok();
        self.stage.state("data.jwt_idp_login_test.it")
    }
}

#[track_caller]
pub fn assert_passes(result: &Value) {
    // A real server may be old enough for the warnings about its version.
    let is_about_version = |warning: &Value| warning.as_str().unwrap().starts_with("The server is ZITADEL");
    let has_no_findings =
        result["problems"] == json!([]) && result["warnings"].as_array().unwrap().iter().all(is_about_version);
    assert!(result["ok"] == true && has_no_findings, "{result}");
}

/// Asserts that the result has one problem, which has all these phrases.
#[track_caller]
fn assert_problem(result: &Value, phrases: &[&str]) {
    let [problem] = &result["problems"].as_array().unwrap()[..] else { panic!("{phrases:?}: {result}") };
    let problem = problem.as_str().unwrap();
    assert!(result["ok"] == false && phrases.iter().all(|it| problem.contains(it)), "{phrases:?}: {result}");
    assert!(problem.len() < 800, "{problem}");
}

#[track_caller]
fn assert_warning(result: &Value, phrase: &str) {
    let mut warnings = result["warnings"].as_array().unwrap().iter();
    let is_there = warnings.any(|warning| warning.as_str().unwrap().contains(phrase));
    assert!(result["ok"] == true && is_there, "{phrase}: {result}");
}

#[test]
fn two_unusable_arguments_are_both_reported() {
    let stage = Stage::instance();
    for file_argument in ["token_file", "gate_headers_file"] {
        let block = Block::new("data \"jwt_idp_login_test\" \"it\"")
            .with("idp_id", "1")
            .with(file_argument, "./none")
            .with("ca_cert_pem", "./ca.pem");
        stage.deploy(&[&block]).fails(&[&format!("Invalid {file_argument}"), "Invalid ca_cert_pem"]);
    }
}
