//! The proxy that an operator already has before ZITADEL and login v2's app, with TLS and gRPC.
//!
//! On `localhost`, login v2 writes `http://` into its own addresses. So each proxy also redirects plain http to https.

use serde_json::json;

use crate::{
    Nginx, Run, Workspace,
    daemon::{Daemon, free_port},
    http_client,
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ProxyProgram {
    Nginx,
    Caddy,
    Traefik,
}

impl ProxyProgram {
    pub const ALL: [Self; 3] = [Self::Nginx, Self::Caddy, Self::Traefik];

    /// True, with a note that the test was skipped, if it is not installed.
    pub fn is_missing(self) -> bool {
        Daemon::is_missing(&format!("{self:?}").to_lowercase())
    }
}

/// Loopback ports.
#[derive(Clone, Copy)]
pub struct Backends {
    pub zitadel: u16,
    pub login_v2: u16,
}

pub struct ReverseProxy {
    pub port: u16,
    _nginx: Option<Nginx>,
    _daemon: Option<Daemon>,
}

impl ReverseProxy {
    /// It presents the workspace's `server.crt`. `addition` gives more configuration for the proxy's public host: lines
    /// for nginx's server block or Caddy's site block, or a file for Traefik's file provider.
    pub fn start(
        program: ProxyProgram,
        workspace: &Workspace,
        backends: Backends,
        addition: impl Fn(&str) -> String,
    ) -> Self {
        let addition = |port: u16| addition(&format!("localhost:{port}"));
        let start_daemon = match program {
            ProxyProgram::Caddy => start_caddy,
            ProxyProgram::Traefik => start_traefik,
            ProxyProgram::Nginx => {
                let nginx = Nginx::start_on_port(|port| nginx_site(workspace, port, backends, &addition(port)));
                return Self { port: nginx.port, _nginx: Some(nginx), _daemon: None };
            }
        };
        // Another test can take the free port first.
        loop {
            let port = free_port();
            match start_daemon(workspace, port, backends, &addition(port)) {
                Ok(daemon) => return Self { port, _nginx: None, _daemon: Some(daemon) },
                Err(run) => drop(run.says(&["address already in use"])),
            }
        }
    }

    pub fn url(&self) -> String {
        format!("https://localhost:{}", self.port)
    }
}

/// ZITADEL's server is not the default one, whose buffer sizes could hide that its own do not count.
fn nginx_site(workspace: &Workspace, port: u16, backends: Backends, addition: &str) -> String {
    let (dir, Backends { zitadel, login_v2 }) = (workspace.path("").display().to_string(), backends);
    format!(
        "ssl_certificate {dir}server.crt;
         ssl_certificate_key {dir}server.key;
         error_page 497 =307 https://$http_host$request_uri;
         server {{ listen 127.0.0.1:{port} ssl http2 default_server; return 404; }}
         server {{
           listen 127.0.0.1:{port};
           server_name localhost;
           location /ui/v2/login {{
             proxy_pass http://127.0.0.1:{login_v2};
             proxy_set_header Host $http_host;
             proxy_set_header X-Forwarded-Proto https;
           }}
           location / {{
             grpc_pass 127.0.0.1:{zitadel};
             grpc_set_header Host $http_host;
             grpc_set_header X-Forwarded-Proto https;
           }}
           {addition}
         }}"
    )
}

/// ZITADEL is in a `handle` block, which would shadow any bare `reverse_proxy` of the addition. A
/// `max_header_size` that the addition's comments ask for goes into the global options.
fn start_caddy(workspace: &Workspace, port: u16, backends: Backends, addition: &str) -> Result<Daemon, Run> {
    let Backends { zitadel, login_v2 } = backends;
    let header_limit = addition.split('`').find(|quote| quote.starts_with("max_header_size")).unwrap_or_default();
    let configuration = format!(
        "{{
           admin off
           auto_https off
           ocsp_stapling off
           persist_config off
           default_bind 127.0.0.1
           servers {{
             protocols h1 h2
             {header_limit}
             listener_wrappers {{
               http_redirect
               tls
             }}
           }}
         }}
         https://localhost:{port} {{
           tls server.crt server.key
           handle /ui/v2/login* {{
             reverse_proxy 127.0.0.1:{login_v2}
           }}
           handle {{
             reverse_proxy h2c://127.0.0.1:{zitadel}
           }}
           {addition}
         }}"
    );
    let mut command = Daemon::command(workspace, "caddy");
    command.args(["run", "--config", &workspace.file("Caddyfile", configuration)]);
    Daemon::start(&mut command, |log| log.contains("serving initial configuration"))
}

/// The routers have the priorities of ZITADEL's compose file.
fn start_traefik(workspace: &Workspace, port: u16, backends: Backends, addition: &str) -> Result<Daemon, Run> {
    let service = |url: String| json!({"loadBalancer": {"servers": [{"url": url}]}});
    let existing = json!({
        "tls": {"certificates": [{"certFile": "server.crt", "keyFile": "server.key"}]},
        "http": {
            "routers": {
                "zitadel": {"rule": "Host(`localhost`)", "priority": 100, "tls": {}, "service": "zitadel"},
                "login": {"rule": "PathPrefix(`/ui/v2/login`)", "priority": 250, "tls": {}, "service": "login"},
                "plain": {"rule": "Host(`localhost`)", "middlewares": ["https"], "service": "noop@internal"},
            },
            "middlewares": {"https": {"redirectScheme": {"scheme": "https", "port": port.to_string()}}},
            "services": {
                "zitadel": service(format!("h2c://127.0.0.1:{}", backends.zitadel)),
                "login": service(format!("http://127.0.0.1:{}", backends.login_v2)),
            },
        },
    });
    workspace.file("traefik/existing.yaml", existing.to_string());
    // Traefik's rules name a host without its port.
    workspace.file("traefik/addition.yaml", addition.replace(&format!("`localhost:{port}`"), "`localhost`"));
    let mut command = Daemon::command(workspace, "traefik");
    command.args([
        "--global.checkNewVersion=false",
        "--global.sendAnonymousUsage=false",
        "--log.level=INFO",
        "--log.noColor=true",
        "--providers.file.directory=traefik",
        &format!("--entryPoints.websecure.address=127.0.0.1:{port}"),
    ]);
    // It listens before it has read the files.
    let redirects = || {
        let answer = http_client().get(format!("http://localhost:{port}")).send();
        answer.is_ok_and(|answer| answer.status().is_redirection())
    };
    Daemon::start(&mut command, |log| log.contains("Starting provider *file.Provider") && redirects())
}
