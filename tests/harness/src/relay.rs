//! A bare nginx between an authenticator and a ZITADEL, for tests that break one of its lines. It is no example.

use crate::{Authenticator, Nginx};

const BLOCK: &str = r#"
large_client_header_buffers 4 32k;
location = /jwt {
    auth_request     /gate-auth;
    auth_request_set $gate_token $upstream_http_x_gate_token;
    try_files /no-such-file /to-zitadel/v2?authRequestID=$arg_authRequestID&userAgentID=$arg_userAgentID;
}
location = /gate-auth {
    proxy_pass http://127.0.0.1:4180;
    proxy_pass_request_body off;
    proxy_buffer_size 32k;
    proxy_buffers 4 32k;
}
location /to-zitadel/ {
    internal;
    proxy_pass_request_headers off;
    proxy_set_header Host            auth.example.com;
    proxy_set_header X-Gate-Token    $gate_token;
    location = /to-zitadel/v2 {
        proxy_pass https://auth.example.com/idps/jwt;
        proxy_intercept_errors on;
        error_page 400 = /to-zitadel/v1?$args;
    }
    location = /to-zitadel/v1 {
        if ($args = "") { return 400; }
        proxy_pass https://auth.example.com/ui/login/login/jwt/authorize;
    }
}
"#;

pub struct Relay {
    pub authenticator: Authenticator,
    nginx: Nginx,
}

impl Relay {
    /// Returns the relay's lines for a `server` block, with their example names.
    pub fn block() -> String {
        BLOCK.into()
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
