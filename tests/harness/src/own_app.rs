//! The gate of `examples/own-app`, as it is shipped.

use std::{
    path::{self, PathBuf},
    process::Command,
};

use crate::{
    Run, Workspace,
    daemon::{Daemon, free_port, is_listening},
    skip,
};

const PYTHON_FOLDER: &str = "target/tools/python/bin";

pub struct OwnApp {
    pub port: u16,
    daemon: Daemon,
}

impl OwnApp {
    /// Copies the example into the workspace, with a key and the example's Python. Returns `false`, with a note that the
    /// test was skipped, if `make tools` has not installed that.
    pub fn install(workspace: &Workspace) -> bool {
        if !PathBuf::from(PYTHON_FOLDER).join("flask").exists() {
            skip("Python with Flask");
            return false;
        }
        let path = format!("{}:{}", path::absolute(PYTHON_FOLDER).unwrap().display(), std::env::var("PATH").unwrap());
        workspace.set_env("PATH", &path);
        for name in ["gate.py", "main.tf"] {
            workspace.file(name, std::fs::read(format!("examples/own-app/{name}")).unwrap());
        }
        workspace.file("versions.tf", "");
        workspace.file("gate.pem", zitadel_simulator::keys::PKCS8_PEM);
        workspace.set_env("GATE_KEY_FILES", "gate.pem");
        true
    }

    /// Runs `python gate.py` at a new address, which it also gives to `main.tf`.
    pub fn start(workspace: &Workspace, variables: &[(&str, &str)]) -> Self {
        Self::try_start(workspace, variables).unwrap_or_else(|run| panic!("{}", run.stdout))
    }

    /// Does what [`Self::start`] does. The error is the run of a gate that has refused to start.
    pub fn try_start(workspace: &Workspace, variables: &[(&str, &str)]) -> Result<Self, Run> {
        let port = free_port();
        Self::set_address(workspace, &format!("http://localhost:{port}"));
        Self::listening_on(port, Daemon::command(workspace, "python").arg("gate.py").envs(variables.iter().copied()))
    }

    /// Runs one instance of the gate on a port of its own, as behind a load balancer at `GATE_URL`.
    pub fn start_instance(workspace: &Workspace, variables: &[(&str, &str)]) -> Self {
        Self::start_module(workspace, "gate", variables)
    }

    /// Does what [`Self::start_instance`] does, with the Flask application of this Python module.
    pub fn start_module(workspace: &Workspace, module: &str, variables: &[(&str, &str)]) -> Self {
        let port = free_port();
        let mut flask = Daemon::command(workspace, "flask");
        flask.args(["--app", module, "run", "--port", &port.to_string()]).envs(variables.iter().copied());
        Self::listening_on(port, &mut flask).unwrap_or_else(|run| panic!("{}", run.stdout))
    }

    pub fn set_address(workspace: &Workspace, url: &str) {
        workspace.set_env("GATE_URL", url);
        workspace.set_env("TF_VAR_gate_url", url);
    }

    fn listening_on(port: u16, command: &mut Command) -> Result<Self, Run> {
        Daemon::start(command, |_| is_listening(port)).map(|daemon| Self { port, daemon })
    }

    pub fn url(&self) -> String {
        format!("http://localhost:{}", self.port)
    }

    pub fn log(&self) -> String {
        self.daemon.log()
    }
}
