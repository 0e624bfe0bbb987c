//! An nginx of a test's own, on a loopback port.

use std::{fs, process::Command};

use tempfile::TempDir;

use crate::{Running, Stage, eventually, free_port, skip};

/// A running nginx, which stops when it is dropped.
pub struct Nginx {
    pub port: u16,
    process: Option<Running>,
    _dir: TempDir,
}

impl Nginx {
    /// Returns true, with a note that the test was skipped, if nginx is not installed.
    pub fn is_missing() -> bool {
        let is_missing = Command::new("nginx").arg("-v").output().is_err();
        if is_missing {
            skip("nginx");
        }
        is_missing
    }

    /// Starts a TLS gateway before the stage's proxy, which becomes its `url`. It presents the workspace's
    /// `server.crt`.
    pub fn gateway(stage: &Stage, directives: &str) -> Self {
        let dir = stage.path("").display().to_string();
        let upstream = stage.proxy.server.port;
        let nginx = Self::start(|address| {
            format!(
                "server {{
                   listen {address} ssl http2;
                   ssl_certificate {dir}server.crt;
                   ssl_certificate_key {dir}server.key;
                   {directives}
                   proxy_set_header Host $http_host;
                   proxy_set_header X-Forwarded-Proto https;
                   location / {{
                     if ($content_type = application/grpc) {{ rewrite ^ /grpc$uri last; }}
                     proxy_pass http://127.0.0.1:{upstream};
                   }}
                   location /grpc/ {{
                     rewrite ^/grpc(.*) $1 break;
                     grpc_set_header Host $http_host;
                     grpc_pass 127.0.0.1:{upstream};
                   }}
                 }}"
            )
        });
        stage.set_env("ZITADEL_URL", &format!("https://localhost:{}", nginx.port));
        nginx
    }

    /// Starts nginx. `site` returns the content of the `http` block for an address to listen on.
    pub fn start(site: impl Fn(&str) -> String) -> Self {
        // Another test can take the free port before nginx does.
        loop {
            let port = free_port();
            if let Some(nginx) = Self::try_start(port, &site(&format!("127.0.0.1:{port}"))) {
                return nginx;
            }
        }
    }

    /// Starts nginx with `site` as its `http` block, which listens on `port`. Returns `None` if that port is taken.
    pub(crate) fn try_start(port: u16, site: &str) -> Option<Self> {
        let dir = TempDir::new().unwrap();
        fs::write(dir.path().join("nginx.conf"), whole_configuration(site)).unwrap();
        let mut process =
            Running::start(Command::new("nginx").args(["-e", "stderr", "-c", "nginx.conf", "-p"]).arg(dir.path()));
        // nginx writes this file once it listens.
        eventually("nginx listens or exits", || dir.path().join("nginx.pid").exists() || !process.is_running());
        if process.is_running() {
            return Some(Self { port, process: Some(process), _dir: dir });
        }
        process.finish().says(&["Address already in use"]);
        None
    }
}

impl Drop for Nginx {
    fn drop(&mut self) {
        if let Some(process) = self.process.take() {
            // The test runner shows this only for a test that failed.
            print!("{}", process.stop().stderr);
        }
    }
}

/// Returns a configuration that writes only below its own directory, so that nginx needs no root.
fn whole_configuration(site: &str) -> String {
    let temp_paths =
        ["client_body", "proxy", "fastcgi", "scgi", "uwsgi"].map(|kind| format!("{kind}_temp_path {kind};")).join("\n");
    format!(
        "daemon off; master_process off; pid nginx.pid; error_log stderr;\n\
         events {{}}\nhttp {{\naccess_log off;\n{temp_paths}\n{site}\n}}\n"
    )
}
