//! The forward proxies that the environment names.

use harness::{Gate, Stage, Workspace, literal};
use zitadel_simulator::{
    proxy::{Fault, Proxy},
    relay::Tunnel,
    web::{Certificate, Front, Reply},
};

use crate::{
    TRANSPORTS,
    check::check,
    credentials::key_file,
    network::{assert_lifecycle_works, behind_tls},
};

#[test]
fn https_proxy_and_no_proxy_are_honoured() {
    let stage = Stage::instance();
    let certificate = Certificate::from_private_ca("localhost");
    let proxy = behind_tls(&stage, &certificate, false);
    let tunnel = Tunnel::start(proxy.server.port, "Basic bWU6aHVudGVyMg==");
    stage.provider(&format!("ca_cert_pem = {}\n{}", literal(certificate.trust_pem), key_file(&stage)));

    stage.set_env("HTTPS_PROXY", &format!("http://me:mistyped@127.0.0.1:{}", tunnel.server.port));
    stage
        .deploy(&[&stage.idp("gate")])
        .fails(&["the proxy asks for credentials", "HTTPS_PROXY is set"])
        .lacks(&["mistyped"]);
    stage.set_env("NO_PROXY", "example.com,localhost");
    assert_lifecycle_works(&stage);

    stage.unset_env("NO_PROXY");
    stage.set_env("HTTPS_PROXY", &format!("http://me:hunter2@127.0.0.1:{}", tunnel.server.port));
    for transport in TRANSPORTS {
        stage.set_env("ZITADEL_TRANSPORT", transport);
        assert_lifecycle_works(&stage);
        let requests = std::mem::take(&mut *tunnel.requests.lock().unwrap());
        assert!(requests[0].starts_with(&format!("CONNECT localhost:{} ", proxy.server.port)));
    }
}

#[test]
fn no_proxy_keeps_the_credential_from_the_proxy_in_each_of_gos_forms() {
    let stage = Stage::instance();
    stage.deploy(&[&stage.idp("gate")]).ok();
    let port = stage.proxy.server.port;
    let forward = Proxy::start(port, Front::default());
    forward.set(|_| Fault::Answer(Reply::html(403, "Not through me")));
    stage.set_env("http_proxy", &format!("me:hunter2@127.0.0.1:{}", forward.server.port));
    stage.set_env("ZITADEL_CONNECT_URL", &format!("http://127.0.0.1:{port}"));
    // An empty variable gives way to the one in lower case.
    stage.set_env("NO_PROXY", "");
    for list in ["*", &format!("*.example.com, 127.0.0.1:{port}"), "127.0.0.0/8"] {
        stage.set_env("no_proxy", list);
        stage.assert_no_changes();
    }
    stage.proxy.fail(9, |_| true, Fault::Answer(Reply::html(403, "Blocked")));
    stage.plan().fails(&["Blocked"]).lacks(&["that proxy"]);
    assert!(forward.seen().is_empty());

    stage.set_env("no_proxy", "127.0.0.1:1");
    stage.plan().fails(&["Not through me", "http_proxy is set and NO_PROXY does not list this host"]);
    assert_eq!(forward.seen()[0].header("proxy-authorization"), "Basic bWU6aHVudGVyMg==");
}

#[test]
fn an_empty_proxy_variable_gives_way_to_the_one_in_lower_case() {
    let stage = Stage::instance();
    stage.deploy(&[&stage.idp("gate")]).ok();
    let forward = Proxy::start(stage.world.port(), Front::default());
    forward.set(|_| Fault::Answer(Reply::html(403, "Not through me")));
    for variable in ["all_proxy", "http_proxy"] {
        stage.set_env(&variable.to_uppercase(), "");
        stage.set_env(variable, &forward.server.url());
        stage.plan().fails(&["Not through me", &format!("{variable} is set")]);
    }
}

#[test]
fn a_proxy_variable_that_is_no_address_is_named_without_its_value() {
    let stage = Stage::instance();
    stage.deploy(&[&stage.idp("gate")]).ok();
    for (variable, value) in [
        ("HTTP_PROXY", "http://me:hunter 2@127.0.0.1:1"),
        ("http_proxy", "http://me:hunter#2@127.0.0.1:1"),
        ("ALL_PROXY", "htp://me:hunter2@127.0.0.1:1"),
        ("all_proxy", "me:hunter2@127.0.0.1:99999"),
    ] {
        stage.set_env(variable, value);
        stage.assert_no_changes().says(&[&format!("Warning: {variable} is ignored")]).lacks(&["hunter"]);
        stage.unset_env(variable);
    }
    stage.set_env("HTTP_PROXY", "not an address");
    stage.set_env("NO_PROXY", "localhost");
    stage.assert_no_changes().without_warnings();
}

#[test]
fn below_a_cgi_program_only_http_proxy_in_upper_case_is_ignored() {
    let stage = Stage::instance();
    stage.deploy(&[&stage.idp("gate")]).ok();
    let forward = Proxy::start(stage.world.port(), Front::default());
    forward.set(|_| Fault::Answer(Reply::html(403, "Not through me")));
    stage.set_env("REQUEST_METHOD", "GET");
    stage.set_env("HTTP_PROXY", &forward.server.url());
    stage.assert_no_changes();
    for variable in ["ALL_PROXY", "http_proxy"] {
        stage.set_env(variable, &forward.server.url());
        stage.plan().fails(&["Not through me", &format!("{variable} is set")]);
    }
}

#[test]
fn no_proxy_also_counts_for_a_keys_endpoint() {
    let (workspace, gate) = (Workspace::default(), Gate::start(Front::default()));
    let port = gate.proxy.server.port;
    let forward = Proxy::start(port, Front::default());
    workspace.set_env("ALL_PROXY", &forward.server.url());
    for (listed_port, proxied) in [(port, 0), (1, 1)] {
        workspace.set_env("NO_PROXY", &format!("localhost:{listed_port}"));
        workspace.deploy(&[&check("gate", &gate)]).ok();
        assert_eq!(workspace.state("data.jwt_idp_check.gate")["ok"], true);
        assert_eq!(forward.seen().len(), proxied);
    }
}

#[test]
fn a_proxy_that_could_read_the_credential_warns_until_no_proxy_lists_the_host() {
    const WARNING: &str = "Warning: The credential goes to a proxy unencrypted";
    let stage = Stage::instance();
    // Planning a new IdP makes no request.
    stage.write(&[&stage.idp("gate")]);
    let forward = Proxy::start(stage.world.port(), Front::default());
    for (variable, block, argument, host) in [
        ("HTTP_PROXY", r#"url = "http://localhost:1""#, "url", "localhost"),
        ("ALL_PROXY", "url = \"auth.example.com\"\nconnect_url = \"http://127.0.0.1:1\"", "connect_url", "127.0.0.1"),
        ("http_proxy", "url = \"auth.example.com\"\nconnect_url = \"http://[::1]:1\"", "connect_url", "::1"),
        ("all_proxy", r#"url = "http://auth.example.com""#, "url", "auth.example.com"),
    ] {
        stage.provider(block);
        stage.set_env(variable, &forward.server.url());
        let advice = format!("Add {host} to NO_PROXY");
        stage.plan().ok().says(&[WARNING, &format!("`{argument}` uses plain http, and {variable} sends"), &advice]);
        stage.set_env("NO_PROXY", host);
        stage.plan().ok().lacks(&[WARNING]);
        stage.unset_env("NO_PROXY");
        stage.unset_env(variable);
    }

    stage.set_env("ALL_PROXY", &forward.server.url());
    stage.provider("url = \"http://localhost:1\"\nconnect_url = \"https://127.0.0.1:1\"");
    stage.plan().ok().without_warnings();
}
