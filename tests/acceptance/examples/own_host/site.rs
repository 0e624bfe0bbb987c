//! Each proxy between a stand-in for oauth2-proxy and a recorder, so that a test needs only the proxy.

use harness::{Authenticator, Backends, ProxyProgram, ReverseProxy, Stage, side_by_side};
use reqwest::blocking::RequestBuilder;
use zitadel_simulator::{proxy::Proxy, web::Front};

use super::{Layout, ProxyFile};
use crate::examples::gates::{PARAMETERS, https_client};

pub struct Site {
    pub program: ProxyProgram,
    pub proxy: ReverseProxy,
    pub authenticator: Authenticator,
    /// A recording proxy between the reverse proxy and the authenticator.
    pub gate: Proxy,
    pub stage: Stage,
}

impl Site {
    pub fn start(file: ProxyFile, layout: Layout, stage: fn() -> Stage) -> Option<Self> {
        if file.program().is_missing() {
            return None;
        }
        let (stage, authenticator) = (stage(), Authenticator::start());
        let recorder = stage.proxy.server.port;
        let gate = Proxy::start(authenticator.server.port, Front::default());
        let proxy = file.start(&stage, layout, Backends { zitadel: recorder, login_v2: recorder }, gate.server.port);
        stage.proxy.heal();
        Some(Self { program: file.program(), proxy, authenticator, gate, stage })
    }

    pub fn get(&self, path: &str) -> RequestBuilder {
        https_client().get(format!("{}{path}", self.proxy.url()))
    }

    pub fn login(&self) -> RequestBuilder {
        self.get(&format!("/gate/jwt?{PARAMETERS}"))
    }
}

pub fn in_each_proxy(stage: fn() -> Stage, test: impl Fn(Site) + Sync) {
    in_each_proxy_with(Layout::TlsAtProxy, stage, test);
}

pub fn in_each_proxy_and_layout(test: impl Fn(Site) + Sync) {
    side_by_side(Layout::ALL, |layout| in_each_proxy_with(layout, Stage::always_simulated, &test));
}

fn in_each_proxy_with(layout: Layout, stage: fn() -> Stage, test: impl Fn(Site) + Sync) {
    side_by_side(ProxyProgram::ALL, |program| {
        if let Some(site) = Site::start(ProxyFile::Shipped(program), layout, stage) {
            println!("{program:?} with {layout:?} is at {}", site.proxy.url());
            test(site);
        }
    });
}
