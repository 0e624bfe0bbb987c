//! The login guide's nginx relay, and the setup around it in `examples/relay`.

mod example;
mod headers;
mod in_browser;
mod logins;
mod visitor;

use harness::Gate;
use serde_json::json;
use zitadel_simulator::keys;

/// A good token of just over 16 kB, as a user in many groups has.
fn large_token(subject: &str) -> String {
    let mut claims = Gate::claims(Gate::ISSUER, subject);
    claims["groups"] = json!(vec!["a-group-of-some-kind"; 520]);
    let token = keys::sign(&claims);
    assert!(token.len() > 16 * 1024);
    token
}
