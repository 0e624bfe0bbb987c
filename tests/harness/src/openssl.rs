//! Keys and certificates as people make them: with the `openssl` command.

use std::process::Command;

use crate::{Run, Workspace, skip};

/// The `openssl` command, which writes its files into a workspace.
pub struct OpenSsl<'a>(&'a Workspace);

impl<'a> OpenSsl<'a> {
    /// Returns `None`, with a note that the test was skipped, if openssl is not installed.
    pub fn in_workspace(workspace: &'a Workspace) -> Option<Self> {
        if Command::new("openssl").arg("version").output().is_err() {
            skip("openssl");
            return None;
        }
        Some(Self(workspace))
    }

    #[track_caller]
    pub fn run(&self, arguments: &str) -> Run {
        Run::of(self.0.command("openssl").args(arguments.split_whitespace())).ok()
    }

    /// Writes `NAME.key` and `NAME.crt`: a CA, which can also serve as localhost.
    pub fn self_signed(&self, name: &str) {
        self.run(&format!("ecparam -name prime256v1 -genkey -out {name}.key"));
        self.run(&format!(
            "req -x509 -key {name}.key -subj /CN={name} -addext subjectAltName=DNS:localhost -out {name}.crt"
        ));
    }

    /// Writes `NAME.crt` for `NAME.key`. Without extensions, OpenSSL before 3.2 makes it an X.509 version 1.
    pub fn sign(&self, name: &str, ca: &str, extensions: Option<&str>) {
        self.run(&format!("req -new -key {name}.key -subj /CN={name} -out {name}.csr"));
        let mut sign = format!("x509 -req -in {name}.csr -CA {ca}.crt -CAkey {ca}.key -CAcreateserial -out {name}.crt");
        if let Some(extensions) = extensions {
            self.0.file("extensions.cnf", extensions);
            sign += " -extfile extensions.cnf";
        }
        self.run(&sign);
    }
}
