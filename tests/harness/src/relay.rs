//! The nginx relay as it was first released, between an authenticator and a ZITADEL. People run copies of it.

use crate::{Authenticator, Nginx};

pub struct Relay {
    pub authenticator: Authenticator,
    nginx: Nginx,
}

impl Relay {
    /// Returns the relay's lines for a `server` block, with their example names. Never edit that file.
    pub fn block() -> String {
        include_str!("../fixtures/first-relay.conf").into()
    }

    /// Starts the relay. Returns `None`, with a note that the test was skipped, if nginx is not installed.
    pub fn start(zitadel_url: &str) -> Option<Self> {
        Self::with_block(&Self::block(), zitadel_url)
    }

    /// Starts the relay with an edited [`Relay::block`].
    pub fn with_block(block: &str, zitadel_url: &str) -> Option<Self> {
        if Nginx::is_missing() {
            return None;
        }
        let authenticator = Authenticator::start();
        let block = Self::localize(block, zitadel_url, &authenticator);
        let nginx = Nginx::start(|address| format!("server {{\nlisten {address};\n{block}}}"));
        Some(Self { authenticator, nginx })
    }

    /// Replaces the example addresses of ZITADEL and the authenticator in nginx's configuration.
    fn localize(configuration: &str, zitadel_url: &str, authenticator: &Authenticator) -> String {
        let (_, zitadel_host) = zitadel_url.split_once("://").unwrap();
        configuration
            .replace("https://auth.example.com", zitadel_url)
            .replace("auth.example.com", zitadel_host)
            .replace("127.0.0.1:4180", &format!("127.0.0.1:{}", authenticator.server.port))
    }

    /// Returns an address on another host than ZITADEL's, which is `localhost`.
    pub fn jwt_endpoint(&self) -> String {
        format!("http://127.0.0.1:{}/jwt", self.nginx.port)
    }
}
