//! The part of a gate that knows who is signed in. It stands in for oauth2-proxy.

use std::sync::{Arc, Mutex};

use zitadel_simulator::{
    keys,
    web::{Front, Reply, Request, Server, header},
};

pub struct Authenticator {
    pub server: Server,
    /// The token of each session. A session's number is its index here.
    tokens: Arc<Mutex<Vec<String>>>,
}

impl Authenticator {
    pub fn start() -> Self {
        let tokens = Arc::new(Mutex::new(Vec::new()));
        let shared = tokens.clone();
        let server = Server::http(Front::default(), move |request| {
            let reply = answer(&request, &shared.lock().unwrap());
            async { Some(reply) }
        });
        Self { server, tokens }
    }

    /// Opens a session that has this token, and returns its cookie as `name=value`.
    pub fn sign_in(&self, token: &str) -> String {
        let mut tokens = self.tokens.lock().unwrap();
        tokens.push(token.into());
        format!("session={}", tokens.len() - 1)
    }

    /// Returns where it sends a signed-out browser, as oauth2-proxy does. Nothing listens there.
    pub fn sign_in_url(way_back: &str) -> String {
        format!("http://127.0.0.1:9/sign-in#{way_back}")
    }
}

fn answer(request: &Request, tokens: &[String]) -> Reply {
    let empty = |status| Reply::new(status, "text/plain", "");
    let token = session(request).and_then(|number| tokens.get(number));
    let path = request.uri().path();
    match (path.strip_prefix("/gate/").or(path.strip_prefix('/')).unwrap_or(path), token) {
        // The paths that the examples request from oauth2-proxy.
        ("" | "oauth2/auth", Some(token)) if token.is_empty() => empty(202),
        ("" | "oauth2/auth", Some(token)) => empty(202).with_header("authorization", &format!("Bearer {token}")),
        ("" | "oauth2/start", _) => {
            let way_back = header(request, "x-forwarded-uri").unwrap_or("/");
            empty(302).with_header("location", &Authenticator::sign_in_url(way_back))
        }
        // The path that the tests' own relay requests.
        ("gate-auth", Some(token)) => empty(200).with_header("x-gate-token", token),
        ("keys", _) => Reply::json(200, &keys::jwk_set()),
        ("oauth2/auth" | "gate-auth", None) => empty(401),
        _ => empty(404),
    }
}

fn session(request: &Request) -> Option<usize> {
    header(request, "cookie")?.split("; ").find_map(|cookie| cookie.strip_prefix("session="))?.parse().ok()
}
