//! The part of a gate that knows who is signed in, as `examples/relay` describes it.

use std::sync::{Arc, Mutex};

use zitadel_simulator::{
    keys,
    web::{Front, Reply, Request, Server, header},
};

pub struct Authenticator {
    pub server: Server,
    /// A session's number is the index of its token.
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

    /// Opens a session that has this token, and gives its cookie as `name=value`. The sign-in page now hands it out.
    pub fn sign_in(&self, token: &str) -> String {
        let mut tokens = self.tokens.lock().unwrap();
        tokens.push(token.into());
        newest_cookie(&tokens)
    }
}

fn newest_cookie(tokens: &[String]) -> String {
    format!("session={}", tokens.len() - 1)
}

fn answer(request: &Request, tokens: &[String]) -> Reply {
    let empty = |status| Reply::new(status, "text/plain", "");
    match request.uri().path() {
        "/keys" => Reply::json(200, &keys::jwk_set()),
        "/auth/sign-in" => empty(302)
            .with_header("set-cookie", &format!("{}; Path=/", newest_cookie(tokens)))
            .with_header("location", header(request, "x-original-uri").unwrap()),
        _ => match session(request).and_then(|number| tokens.get(number)) {
            Some(token) => empty(200).with_header("x-gate-token", token),
            None => empty(401),
        },
    }
}

fn session(request: &Request) -> Option<usize> {
    header(request, "cookie")?.split("; ").find_map(|cookie| cookie.strip_prefix("session="))?.parse().ok()
}
