//! `gate.py` with an application's sessions, behind a load balancer.

use harness::{OwnApp, Stage};
use serde_json::{Value, json};
use zitadel_simulator::{proxy::Proxy, web::Front};

const SESSIONS_IN_A_FILE: &str = r#"def signed_in_person() -> Claims:
    if not Path("person.json").exists():
        abort(redirect("http://sign-in.localhost/"))
    return __import__("json").loads(Path("person.json").read_text())

def replaced() -> Claims:"#;

pub struct HostedGate {
    /// The load balancer, which is at `GATE_URL`.
    pub front: Proxy,
    pub instance: OwnApp,
}

impl HostedGate {
    /// Starts the gate with nobody signed in.
    pub fn start(stage: &Stage) -> Self {
        stage.file("gate.py", stage.read("gate.py").replace("def signed_in_person() -> Claims:", SESSIONS_IN_A_FILE));
        let front = Proxy::start(0, Front::default());
        OwnApp::set_address(stage, &front.server.url());
        let instance = OwnApp::start_instance(stage, &[]);
        front.switch_to(instance.port);
        Self { front, instance }
    }

    /// Replaces the instance with one that has the stage's present environment.
    pub fn restart(&mut self, stage: &Stage) {
        self.instance = OwnApp::start_instance(stage, &[]);
        self.front.switch_to(self.instance.port);
    }

    /// Makes `signed_in_person()` return these claims, for every visitor.
    pub fn sign_in(&self, stage: &Stage, claims: &Value) {
        stage.file("person.json", claims.to_string());
    }

    pub fn sign_out(&self, stage: &Stage) {
        std::fs::remove_file(stage.path("person.json")).unwrap();
    }
}

/// Returns all that a new account needs. `name` is both the subject and the user name.
pub fn claims(name: &str) -> Value {
    json!({
        "sub": name,
        "preferred_username": name,
        "name": "Test User",
        "given_name": "Test",
        "family_name": "User",
        "email": format!("{name}@example.com"),
        "email_verified": true,
    })
}
