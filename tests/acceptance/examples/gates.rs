//! What the tests of `examples/own-host` and `examples/relay` share, and the logins that both must allow.

pub mod forwarded;
mod in_browser;
mod main_tf;
mod presets;
mod secrets;
mod session;
mod setup;
pub mod stand_in;

use std::{fs, sync::LazyLock};

use harness::{Gate, Run, Stage, code_blocks, literal, section};
use reqwest::blocking::Client;
use serde_json::{Value, json};
use zitadel_simulator::keys;

/// The two query parameters that ZITADEL adds to `jwt_endpoint` for a login.
pub const PARAMETERS: &str = "authRequestID=1&userAgentID=a-b_c";

/// Returns a good token of just over 16 kB, as a user in many groups has.
pub fn large_token(subject: &str) -> String {
    let mut claims = Gate::claims(Gate::ISSUER, subject);
    claims["groups"] = json!(vec!["a-group-of-some-kind"; 520]);
    let token = keys::sign(&claims);
    assert!(token.len() > 16 * 1024);
    token
}

/// Returns a file below `examples`, with its placeholders replaced.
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

/// Returns a client like `http_client`'s that accepts any certificate.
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
    write_example(stage, main_tf, client_id, keys_endpoint);
    stage.apply()
}

fn write_example(stage: &Stage, main_tf: &str, client_id: &str, keys_endpoint: &str) {
    stage.file("versions.tf", "");
    let variables = format!("client_id = {}\nkeys_endpoint = {}\n", literal(client_id), literal(keys_endpoint));
    stage.file("terraform.tfvars", variables);
    stage.write(&[&main_tf.replace("Company gate", &stage.name("Company gate"))]);
}

/// Writes an example's `main.tf` for a test without a proxy, in which `gate` is both the gate and its issuer.
pub fn write_example_for_gate(stage: &Stage, gate: &Gate, main_tf: &str) {
    let main_tf = main_tf
        .replace("https://auth.example.com/gate/jwt", &gate.jwt_endpoint())
        .replace("https://gate.example.com/jwt", &gate.jwt_endpoint())
        .replace("https://auth.example.com", &stage.proxy.server.url())
        .replace("https://upstream.example.com", Gate::ISSUER);
    write_example(stage, &main_tf, "zitadel", &gate.keys_endpoint());
}

/// Runs the applied example's login test through the gate, as the login guide does. Returns the subject that got in.
#[track_caller]
pub fn subject_through_gate(stage: &Stage, cookie: &str) -> String {
    subject_with_headers(stage, &format!("Cookie: {cookie}\n"))
}

/// Does what [`subject_through_gate`] does, for a gate that knows people by other headers. The next plain plan must be
/// empty.
#[track_caller]
pub fn subject_with_headers(stage: &Stage, headers: &str) -> String {
    stage.file("headers.txt", headers);
    let commands = code_blocks(&section("docs/guides/login.md", "6. Test the login"), "shell").remove(0);
    let arguments: Vec<_> = commands.lines().next().unwrap().split(' ').skip(1).chain(["-out=plan.bin"]).collect();
    stage.run(&arguments).ok();
    let plan: Value = serde_json::from_str(&stage.run(&["show", "-json", "plan.bin"]).ok().stdout).unwrap();
    let result = &plan["output_changes"]["login_test"]["after"];
    assert_eq!(result["tested"], "gate", "{result}");
    println!("the login test warns: {}", result["warnings"]);
    stage.assert_no_changes();
    result["subject"].as_str().unwrap().into()
}
