//! What the tests of `examples/own-host` and `examples/relay` share, and the logins that both must allow.

mod in_browser;
mod setup;

use std::{fs, sync::LazyLock};

use harness::{Gate, Run, Stage, literal};
use reqwest::blocking::Client;
use serde_json::json;
use zitadel_simulator::keys;

/// A login's two parameters.
pub const PARAMETERS: &str = "authRequestID=1&userAgentID=a-b_c";

/// A good token of just over 16 kB, as a user in many groups has.
pub fn large_token(subject: &str) -> String {
    let mut claims = Gate::claims(Gate::ISSUER, subject);
    claims["groups"] = json!(vec!["a-group-of-some-kind"; 520]);
    let token = keys::sign(&claims);
    assert!(token.len() > 16 * 1024);
    token
}

/// A file below `examples`, with its placeholders replaced.
pub fn example(path: &str, placeholders: &[(&str, &str)]) -> String {
    let text = fs::read_to_string(format!("examples/{path}")).unwrap();
    placeholders.iter().fold(text, |text, (placeholder, value)| text.replace(placeholder, value))
}

/// Writes `server.crt` and `server.key` for the proxies, and has the provider trust them as a system root.
pub fn issue_certificate(stage: &Stage) {
    let hosts = ["localhost", "gate.localhost", "127.0.0.1"].map(String::from);
    let issued = rcgen::generate_simple_self_signed(hosts).unwrap();
    stage.file("server.key", issued.key_pair.serialize_pem());
    stage.set_env("SSL_CERT_FILE", &stage.file("server.crt", issued.cert.pem()));
}

/// Like `http_client`, but it accepts any certificate.
pub fn https_client() -> &'static Client {
    static CLIENT: LazyLock<Client> = LazyLock::new(|| {
        let _ = rustls::crypto::aws_lc_rs::default_provider().install_default();
        let client = Client::builder().no_proxy().redirect(reqwest::redirect::Policy::none());
        client.http1_only().tls_danger_accept_invalid_certs(true).build().unwrap()
    });
    &CLIENT
}

/// Applies an example's `main.tf`. The IdP gets a name of this stage's, by which a real server is cleaned up.
pub fn apply_example(stage: &Stage, main_tf: &str, client_id: &str, keys_endpoint: &str) -> Run {
    stage.file("versions.tf", "");
    let variables = format!("client_id = {}\nkeys_endpoint = {}\n", literal(client_id), literal(keys_endpoint));
    stage.file("terraform.tfvars", variables);
    stage.deploy(&[&main_tf.replace("Company gate", &stage.name("Company gate"))])
}

/// Runs the applied example's login test through the gate, as the login guide does. Gives the subject that got in.
#[track_caller]
pub fn subject_through_gate(stage: &Stage, cookie: &str) -> String {
    stage.file("headers.txt", format!("Cookie: {cookie}\n"));
    stage.run(&["apply", "-auto-approve", "-var", "gate_headers_file=headers.txt"]).ok();
    let result = stage.state("data.jwt_idp_login_test.gate");
    assert_eq!(json!([result["ok"], result["tested"]]), json!([true, "gate"]), "{result}");
    println!("the login test warns: {}", result["warnings"]);
    result["subject"].as_str().unwrap().into()
}
