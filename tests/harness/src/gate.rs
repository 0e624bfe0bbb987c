//! A gate that publishes its keys on loopback and signs tokens.

use std::time::{SystemTime, UNIX_EPOCH};

use serde_json::{Value, json};
use zitadel_simulator::{
    keys,
    proxy::{Fault, Proxy},
    web::{Front, Reply, Server},
};

use crate::Stage;

pub struct Gate {
    /// A proxy in front of the JWKS, with which a test records or breaks the fetches.
    pub proxy: Proxy,
    _keys: Server,
}

impl Gate {
    pub const ISSUER: &str = "https://gate.example.com";

    pub fn start(front: Front) -> Self {
        let keys = Server::http(Front::default(), |request| async move {
            Some(match request.uri().path() {
                "/jwt" => Reply::html(200, "<form>Sign in</form>"),
                _ => Reply::json(200, &keys::jwk_set()),
            })
        });
        Self { proxy: Proxy::start(keys.port, front), _keys: keys }
    }

    pub fn keys_endpoint(&self) -> String {
        format!("{}/keys", self.proxy.server.url())
    }

    /// Returns an address that shows everyone a sign-in page.
    pub fn jwt_endpoint(&self) -> String {
        format!("{}/jwt", self.proxy.server.url())
    }

    /// Starts a proxy before ZITADEL that adds `token` to each request, as a gate does for a signed-in person.
    pub fn relay(stage: &Stage, token: String) -> Proxy {
        let relay = Proxy::start(stage.world.port(), Front::default());
        relay.set(move |_| Fault::SetHeader("x-gate-token", token.clone()));
        relay
    }

    /// Returns a fresh token for the audience `zitadel`, with all that auto-registration needs.
    pub fn token(issuer: &str, subject: &str) -> String {
        keys::sign(&Self::claims(issuer, subject))
    }

    pub fn claims(issuer: &str, subject: &str) -> Value {
        let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_secs();
        json!({
            "iss": issuer,
            "sub": subject,
            "aud": "zitadel",
            "iat": now,
            "exp": now + 1800,
            "given_name": "Test",
            "family_name": "User",
            "email": format!("{subject}@example.com"),
            "email_verified": true,
            "preferred_username": subject,
        })
    }
}
