//! The nginx of `examples/relay`, with TLS on both sides.

use std::fs;

use harness::{Authenticator, Nginx, Stage};
use reqwest::blocking::RequestBuilder;
use zitadel_simulator::{
    proxy::Proxy,
    web::{Certificate, Front},
};

use crate::examples::gates::{PARAMETERS, example, https_client, issue_certificate};

/// What a user writes into `gate.conf`.
pub struct Settings<'a> {
    pub gate_host: &'a str,
    pub zitadel_port: u16,
    pub zitadel_ca_pem: &'a str,
    pub oauth2_proxy_port: u16,
    /// Further changes to `gate.conf`, each as the old and the new text.
    pub edits: &'a [(&'a str, &'a str)],
}

pub struct Site {
    pub url: String,
    _nginx: Nginx,
}

impl Site {
    /// Starts the site with the stage's `server.crt`. The files that `gate.conf` includes are copied as they are.
    pub fn start(stage: &Stage, settings: &Settings) -> Self {
        for name in ["relay.conf", "browser-check.conf", "sign-in.conf"] {
            stage.file(&format!("gate/{name}"), example(&format!("relay/{name}"), &[]));
        }
        for (from, to) in [("server.crt", "gate/certificate.pem"), ("server.key", "gate/key.pem")] {
            fs::copy(stage.path(from), stage.path(to)).unwrap();
        }
        let zitadel = format!("localhost:{}", settings.zitadel_port);
        let nginx = Nginx::start(|address| {
            let changes = [
                ("auth.example.com:443", zitadel.as_str()),
                ("auth.example.com", &zitadel),
                ("gate.example.com", settings.gate_host),
                ("127.0.0.1:4180", &format!("127.0.0.1:{}", settings.oauth2_proxy_port)),
                (" 443 ssl;", &format!(" {address} ssl;")),
                ("/etc/nginx/gate", &stage.path("gate").display().to_string()),
                ("/etc/ssl/certs/ca-certificates.crt", &stage.file("gate/ca.pem", settings.zitadel_ca_pem)),
            ];
            example("relay/gate.conf", &[settings.edits, &changes].concat())
        });
        Self { url: format!("https://{}:{}", settings.gate_host, nginx.port), _nginx: nginx }
    }

    /// Returns `main.tf` or `oauth2-proxy.cfg`, for this site.
    pub fn localized(&self, name: &str, zitadel_url: &str, issuer: &str) -> String {
        let placeholders = [
            ("https://gate.example.com", &*self.url),
            ("https://auth.example.com", zitadel_url),
            ("https://upstream.example.com", issuer),
        ];
        example(&format!("relay/{name}"), &placeholders)
    }
}

/// The site between a stand-in for oauth2-proxy and a recorder.
pub struct RecordedSite {
    pub site: Site,
    pub authenticator: Authenticator,
    /// The stage's server behind https.
    pub zitadel: Proxy,
}

impl RecordedSite {
    /// Returns `None`, with a note that the test was skipped, if nginx is not installed.
    pub fn start(stage: &Stage) -> Option<Self> {
        Self::with_edits(stage, &[])
    }

    pub fn with_edits(stage: &Stage, edits: &[(&str, &str)]) -> Option<Self> {
        let certificate = Certificate::from_private_ca("localhost");
        Self::trusting(&certificate.trust_pem.clone(), certificate, stage, edits)
    }

    pub fn trusting(ca_pem: &str, presented: Certificate, stage: &Stage, edits: &[(&str, &str)]) -> Option<Self> {
        if Nginx::is_missing() {
            return None;
        }
        let zitadel = Proxy::start(stage.world.port(), Front { tls: Some(presented), ..Front::default() });
        let authenticator = Authenticator::start();
        issue_certificate(stage);
        let settings = Settings {
            gate_host: "127.0.0.1",
            zitadel_port: zitadel.server.port,
            zitadel_ca_pem: ca_pem,
            oauth2_proxy_port: authenticator.server.port,
            edits,
        };
        Some(Self { site: Site::start(stage, &settings), authenticator, zitadel })
    }

    pub fn jwt_endpoint(&self) -> String {
        format!("{}/jwt", self.site.url)
    }

    pub fn login(&self) -> RequestBuilder {
        https_client().get(format!("{}?{PARAMETERS}", self.jwt_endpoint()))
    }
}
