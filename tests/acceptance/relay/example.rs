//! `examples/relay` as a whole, with TLS on both sides of nginx.

use std::fs;

use harness::{Authenticator, Nginx, Relay, Stage};
use serde_json::Value;
use zitadel_simulator::{
    keys,
    proxy::{Fault, Proxy},
    web::{Certificate, Front, Reply},
};

fn example(name: &str) -> String {
    fs::read_to_string(format!("examples/relay/{name}")).unwrap()
}

pub struct Site {
    pub authenticator: Authenticator,
    /// The stage's server behind https.
    pub zitadel: Proxy,
    nginx: Nginx,
}

impl Site {
    pub fn start(stage: &Stage) -> Self {
        let certificate = Certificate::from_private_ca("localhost");
        Self::trusting(&certificate.trust_pem.clone(), certificate, stage)
    }

    fn trusting(ca_pem: &str, zitadels_certificate: Certificate, stage: &Stage) -> Self {
        let zitadel = Proxy::start(stage.world.port(), Front { tls: Some(zitadels_certificate), ..Front::default() });
        let authenticator = Authenticator::start();
        let gates = rcgen::generate_simple_self_signed(["gate.localhost".to_owned()]).unwrap();
        stage.file("gate/certificate.pem", gates.cert.pem());
        stage.file("gate/key.pem", gates.key_pair.serialize_pem());
        let localize = |name| {
            Relay::localize(&example(name), &zitadel.server.url(), &authenticator)
                .replace("gate.example.com", "gate.localhost")
                .replace("/etc/nginx/gate", stage.path("gate").to_str().unwrap())
                .replace("/etc/ssl/certs/ca-certificates.crt", &stage.file("gate/ca.pem", ca_pem))
        };
        stage.file("gate/relay.conf", localize("relay.conf"));
        let site = localize("gate.conf");
        let nginx = Nginx::start(|address| site.replace(" 443 ssl;", &format!(" {address} ssl;")));
        Self { authenticator, zitadel, nginx }
    }

    pub fn url(&self) -> String {
        format!("https://gate.localhost:{}", self.nginx.port)
    }

    /// The example's `main.tf`. ZITADEL does not trust the site's certificate, so it fetches the keys past nginx.
    pub fn configuration(&self, stage: &Stage) -> String {
        example("main.tf")
            .replace("https://auth.example.com", &stage.world.url)
            .replace("https://gate.example.com/jwt", &format!("{}/jwt", self.url()))
            .replace("https://gate.example.com/keys", &format!("{}/keys", self.authenticator.server.url()))
            .replace("Company gate", &stage.name("Company gate"))
    }

    fn get(&self, path: &str, cookie: &str) -> reqwest::blocking::Response {
        let _ = rustls::crypto::aws_lc_rs::default_provider().install_default();
        let client = reqwest::blocking::Client::builder()
            .no_proxy()
            .redirect(reqwest::redirect::Policy::none())
            .resolve("gate.localhost", ([127, 0, 0, 1], self.nginx.port).into())
            .tls_danger_accept_invalid_certs(true);
        client.build().unwrap().get(format!("{}{path}", self.url())).header("cookie", cookie).send().unwrap()
    }
}

const LOGIN: &str = "/jwt?authRequestID=1&userAgentID=2";

#[test]
fn its_relay_is_the_guides() {
    assert_eq!(example("relay.conf"), Relay::block());
}

#[test]
fn it_serves_the_keys_and_leads_through_the_sign_in_back_to_the_login() {
    if Nginx::is_missing() {
        return;
    }
    let stage = Stage::always_simulated();
    let site = Site::start(&stage);
    assert_eq!(site.get("/keys", "").json::<Value>().unwrap(), keys::jwk_set());

    let cookie = site.authenticator.sign_in("token");
    let sign_in = site.get(LOGIN, "");
    assert!(sign_in.headers()["set-cookie"].to_str().unwrap().starts_with(&cookie));
    assert_eq!(sign_in.headers()["location"], LOGIN);
    assert!(site.zitadel.seen().is_empty());

    site.zitadel.set(|_| Fault::Answer(Reply::html(200, "")));
    assert_eq!(site.get(LOGIN, &cookie).status(), 200);
    assert_eq!(site.zitadel.seen()[0].header("x-gate-token"), "token");
}

#[test]
fn it_sends_no_token_to_a_server_with_the_wrong_certificate() {
    if Nginx::is_missing() {
        return;
    }
    let stage = Stage::always_simulated();
    let of_another_host = Certificate::from_private_ca("other.example.com");
    for presented in [Certificate::from_private_ca("localhost"), of_another_host.clone()] {
        let site = Site::trusting(&of_another_host.trust_pem, presented, &stage);
        assert_eq!(site.get(LOGIN, &site.authenticator.sign_in("token")).status(), 502);
        assert!(site.zitadel.seen().is_empty());
    }
}
