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

    /// Returns true, with a note that the test was skipped, if this program is not installed.
    pub fn is_missing(self) -> bool {
        Daemon::is_missing(&format!("{self:?}").to_lowercase())
    }
}

/// The loopback ports of the servers behind the proxy.
#[derive(Clone, Copy)]
pub struct Backends {
    pub zitadel: u16,
    pub login_v2: u16,
}

pub struct ReverseProxy {
    /// Browsers connect to this port, which is the load balancer's if there is one.
    pub port: u16,
    _nginx: Option<Nginx>,
    _daemon: Option<Daemon>,
    _load_balancer: Option<Nginx>,
}

#[derive(Clone, Copy)]
struct Listener {
    port: u16,
    has_tls: bool,
}

impl ReverseProxy {
    /// Starts the proxy with the workspace's `server.crt`. `addition` returns more configuration for the proxy's public
    /// host: lines for nginx's server block or Caddy's site block, or a file for Traefik's file provider.
    pub fn start(
        program: ProxyProgram,
        workspace: &Workspace,
        backends: Backends,
        addition: impl Fn(&str) -> String,
    ) -> Self {
        // Another test can take the free port first.
        loop {
            let listener = Listener { port: free_port(), has_tls: true };
            if let Some(proxy) = Self::try_start(program, workspace, backends, listener, listener.port, &addition) {
                return proxy;
            }
        }
    }

    /// Does what [`Self::start`] does, but TLS ends at an nginx with `directives`, which reaches the proxy over plain
    /// http. The proxy is not told to trust that nginx.
    pub fn behind_load_balancer(
        directives: &str,
        program: ProxyProgram,
        workspace: &Workspace,
        backends: Backends,
        addition: impl Fn(&str) -> String,
    ) -> Self {
        loop {
            let listener = Listener { port: free_port(), has_tls: false };
            let balancer = Nginx::start(|address| load_balancer_site(workspace, address, listener.port, directives));
            if let Some(proxy) = Self::try_start(program, workspace, backends, listener, balancer.port, &addition) {
                return Self { _load_balancer: Some(balancer), ..proxy };
            }
        }
    }

    /// Returns `None` if the listener's port is taken.
    fn try_start(
        program: ProxyProgram,
        workspace: &Workspace,
        backends: Backends,
        listener: Listener,
        public_port: u16,
        addition: impl Fn(&str) -> String,
    ) -> Option<Self> {
        let addition = addition(&format!("localhost:{public_port}"));
        let proxy = Self { port: public_port, _nginx: None, _daemon: None, _load_balancer: None };
        let started = match program {
            ProxyProgram::Nginx => {
                let site = nginx_site(workspace, listener, backends, &addition);
                return Some(Self { _nginx: Some(Nginx::try_start(listener.port, &site)?), ..proxy });
            }
            ProxyProgram::Caddy => start_caddy(workspace, listener, backends, &addition),
            ProxyProgram::Traefik => {
                // Traefik's rules name a host without its port.
                let addition = addition.replace(&format!("`localhost:{public_port}`"), "`localhost`");
                start_traefik(workspace, listener, backends, &addition)
            }
        };
        let daemon = started.map_err(|run| run.says(&["address already in use"])).ok()?;
        Some(Self { _daemon: Some(daemon), ..proxy })
    }

    pub fn url(&self) -> String {
        format!("https://localhost:{}", self.port)
    }
}

fn nginx_tls_settings(workspace: &Workspace) -> String {
    let dir = workspace.path("").display().to_string();
    format!(
        "ssl_certificate {dir}server.crt;
         ssl_certificate_key {dir}server.key;
         error_page 497 =307 https://$http_host$request_uri;"
    )
}

fn load_balancer_site(workspace: &Workspace, address: &str, proxy_port: u16, directives: &str) -> String {
    let tls_settings = nginx_tls_settings(workspace);
    format!(
        "{tls_settings}
         server {{
           listen {address} ssl http2;
           {directives}
           location / {{ proxy_pass http://127.0.0.1:{proxy_port}; }}
         }}"
    )
}

/// Returns a site in which ZITADEL's server is not the default one, whose buffer sizes would count for all.
fn nginx_site(workspace: &Workspace, listener: Listener, backends: Backends, addition: &str) -> String {
    let (Listener { port, has_tls }, Backends { zitadel, login_v2 }) = (listener, backends);
    let (tls_settings, protocols) = (nginx_tls_settings(workspace), if has_tls { "ssl http2" } else { "" });
    format!(
        "{tls_settings}
         server {{ listen 127.0.0.1:{port} {protocols} default_server; return 404; }}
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

/// Starts Caddy. ZITADEL is in a `handle` block, which would shadow any bare `reverse_proxy` of the addition. A
/// `max_header_size` that the addition's comments ask for goes into the global options.
fn start_caddy(workspace: &Workspace, listener: Listener, backends: Backends, addition: &str) -> Result<Daemon, Run> {
    let (Listener { port, has_tls }, Backends { zitadel, login_v2 }) = (listener, backends);
    let (scheme, certificate, redirect) = if has_tls {
        ("https", "tls server.crt server.key", "listener_wrappers {\nhttp_redirect\ntls\n}")
    } else {
        ("http", "", "")
    };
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
             {redirect}
           }}
         }}
         {scheme}://localhost:{port} {{
           {certificate}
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

/// Starts Traefik, with the routers' priorities of ZITADEL's compose file.
fn start_traefik(workspace: &Workspace, listener: Listener, backends: Backends, addition: &str) -> Result<Daemon, Run> {
    let Listener { port, has_tls } = listener;
    let service = |url: String| json!({"loadBalancer": {"servers": [{"url": url}]}});
    let router = |rule: &str, priority: u16, service: &str| {
        let mut router = json!({"rule": rule, "priority": priority, "service": service});
        if has_tls {
            router["tls"] = json!({});
        }
        router
    };
    let redirected = if has_tls { "Host(`localhost`)" } else { "Path(`/ready`)" };
    let existing = json!({
        "tls": {"certificates": [{"certFile": "server.crt", "keyFile": "server.key"}]},
        "http": {
            "routers": {
                "zitadel": router("Host(`localhost`)", 100, "zitadel"),
                "login": router("PathPrefix(`/ui/v2/login`)", 250, "login"),
                "plain": {"rule": redirected, "priority": 200, "middlewares": ["https"], "service": "noop@internal"},
            },
            "middlewares": {"https": {"redirectScheme": {"scheme": "https", "port": port.to_string()}}},
            "services": {
                "zitadel": service(format!("h2c://127.0.0.1:{}", backends.zitadel)),
                "login": service(format!("http://127.0.0.1:{}", backends.login_v2)),
            },
        },
    });
    workspace.file("traefik/existing.yaml", existing.to_string());
    workspace.file("traefik/addition.yaml", addition);
    let mut command = Daemon::command(workspace, "traefik");
    command.args([
        "--global.checkNewVersion=false",
        "--global.sendAnonymousUsage=false",
        "--log.level=INFO",
        "--log.noColor=true",
        "--providers.file.directory=traefik",
        &format!("--entryPoints.websecure.address=127.0.0.1:{port}"),
    ]);
    // Traefik listens before it has read the files, so only the redirect shows that it is ready.
    let redirects = || {
        let answer = http_client().get(format!("http://localhost:{port}/ready")).send();
        answer.is_ok_and(|answer| answer.status().is_redirection())
    };
    Daemon::start(&mut command, |log| log.contains("Starting provider *file.Provider") && redirects())
}
