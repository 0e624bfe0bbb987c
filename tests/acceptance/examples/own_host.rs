//! `examples/own-host` in nginx, Caddy and Traefik. `gates` has its logins through the real oauth2-proxy.

mod compose;
mod forwarded;
mod guide;
mod requests;
mod site;

use harness::{Backends, ProxyProgram, ReverseProxy, Stage, code_blocks, section};

use crate::examples::gates::{example, issue_certificate};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ProxyFile {
    Shipped(ProxyProgram),
    /// The file for nginx or Caddy, with the README's line for a login page on another host.
    WithLoginHost(ProxyProgram),
    /// The shorter Traefik file in the example's README, which serves only login v2.
    TraefikForLoginV2,
}

/// Where TLS ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Layout {
    TlsAtProxy,
    /// The load balancer has the settings that the example's README asks for.
    TlsAtLoadBalancer,
}

impl Layout {
    pub const ALL: [Self; 2] = [Self::TlsAtProxy, Self::TlsAtLoadBalancer];
}

impl ProxyFile {
    pub fn program(self) -> ProxyProgram {
        match self {
            Self::Shipped(program) | Self::WithLoginHost(program) => program,
            Self::TraefikForLoginV2 => ProxyProgram::Traefik,
        }
    }

    /// Starts an operator's proxy with this file added, in which only the placeholders are changed.
    pub fn start(self, stage: &Stage, layout: Layout, backends: Backends, gate_port: u16) -> ReverseProxy {
        issue_certificate(stage);
        let (zitadel, gate) = (format!("127.0.0.1:{}", backends.zitadel), format!("127.0.0.1:{gate_port}"));
        let addition = |host: &str| {
            let placeholders = [("auth.example.com", host), ("127.0.0.1:8080", &zitadel), ("127.0.0.1:4180", &gate)];
            let file = |name| example(&format!("own-host/{name}"), &placeholders);
            match self {
                Self::Shipped(ProxyProgram::Nginx) => file("nginx.conf"),
                Self::Shipped(ProxyProgram::Caddy) => file("Caddyfile"),
                Self::Shipped(ProxyProgram::Traefik) => file("traefik.yaml"),
                Self::WithLoginHost(ProxyProgram::Nginx) => add_login_host(&file("nginx.conf"), "proxy_redirect https"),
                Self::WithLoginHost(_) => add_login_host(&file("Caddyfile"), "header Location https"),
                Self::TraefikForLoginV2 => code_blocks(&file("README.md"), "yaml").remove(0),
            }
        };
        match layout {
            Layout::TlsAtProxy => ReverseProxy::start(self.program(), stage, backends, addition),
            Layout::TlsAtLoadBalancer => {
                let directives =
                    code_blocks(&section("examples/own-host/README.md", "Run behind a load balancer"), "nginx");
                ReverseProxy::behind_load_balancer(&directives[0], self.program(), stage, backends, addition)
            }
        }
    }
}

/// Puts the README's line that begins with `start` above the first such line of `file`.
fn add_login_host(file: &str, start: &str) -> String {
    let advice = section("examples/own-host/README.md", "Allow a login page on another host");
    let line = advice.split('`').find(|quote| quote.starts_with(start)).unwrap();
    file.replacen(start, &format!("{line}\n{start}"), 1)
}

/// Returns `main.tf` or `oauth2-proxy.cfg`, for this proxy.
pub fn localized(name: &str, proxy: &ReverseProxy, issuer: &str) -> String {
    let placeholders =
        [("auth.example.com", &*format!("localhost:{}", proxy.port)), ("https://upstream.example.com", issuer)];
    example(&format!("own-host/{name}"), &placeholders)
}
