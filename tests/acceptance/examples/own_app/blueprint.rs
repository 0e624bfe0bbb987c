//! The gate inside an application, as the README registers it.

use harness::{OwnApp, Run, Stage, code_blocks, section};
use zitadel_simulator::{proxy::Fault, web::Reply};

use super::requests::{LOGIN, installed, visit, visit_with};

const APPLICATION: &str = r#"
from flask import Flask
app = Flask(__name__)

@app.get("/")
def home():
    return "The application"

@app.after_request
def forbid_inline_scripts(response):
    response.headers["Content-Security-Policy"] = "default-src 'self'"
    return response
"#;

/// Writes `application.py`, which has the README's lines and forbids inline scripts.
pub fn write_application(stage: &Stage) {
    let lines = code_blocks(&section("examples/own-app/README.md", "2. Connect the gate"), "python").remove(0);
    stage.file("application.py", format!("{APPLICATION}\n{lines}"));
}

#[test]
fn one_line_adds_the_routes_also_below_a_prefix() {
    let Some(stage) = installed() else { return };
    write_application(&stage);
    stage.file(
        "prefixed.py",
        stage.read("application.py").replace("gate.blueprint", "gate.blueprint, url_prefix='/sso'"),
    );
    OwnApp::set_address(&stage, "http://localhost:1");
    stage.proxy.set(|_| Fault::Answer(Reply::html(400, "")));
    for (module, prefix) in [("application", ""), ("prefixed", "/sso")] {
        let application = OwnApp::start_module(&stage, module, &[("GATE_DEMO_USER", "Ada")]);
        assert_eq!(visit(&application, "/"), (200, "The application".into()));
        assert!(visit(&application, &format!("{prefix}/keys")).1.contains("RS256"));
        let (_, page) = visit_with(&application, &format!("{prefix}/jwt?{LOGIN}"), "");
        let script = page.split_once("<script src=\"").unwrap().1.split('"').next().unwrap();
        assert!(visit(&application, &format!("{prefix}/{script}")).1.contains("sessionStorage"));
    }
}

#[test]
fn a_wrong_setting_stops_only_the_gates_routes_but_all_of_a_gate_that_runs_alone() {
    const CAUSE: &str = "Cannot read 'missing.pem'";
    let Some(stage) = installed() else { return };
    write_application(&stage);
    OwnApp::set_address(&stage, "http://localhost:1");
    stage.set_env("GATE_KEY_FILES", "missing.pem");
    let application = OwnApp::start_module(&stage, "application", &[]);
    assert!(application.log().contains(CAUSE), "{}", application.log());
    for path in ["/keys", &format!("/jwt?{LOGIN}")] {
        let (status, page) = visit(&application, path);
        assert!(status == 500 && page.contains("Tell an administrator") && !page.contains("missing.pem"), "{page}");
    }
    assert_eq!(visit(&application, "/").0, 200);
    assert!(!application.log().contains("Traceback"));
    Run::of(stage.command("python").args(["-c", "from gate import app"])).fails(&[CAUSE]).lacks(&["Traceback"]);
}
