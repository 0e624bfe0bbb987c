//! The forward proxies that the environment names.

use harness::{Gate, Stage, TRANSPORTS, Workspace, check, key_file, literal};
use zitadel_simulator::{
    proxy::{Fault, Proxy},
    relay::Tunnel,
    web::{Certificate, Front, Reply},
};

use crate::connection::network::{assert_lifecycle_works, behind_tls};

/// An IP address that reaches this machine's own servers, but is not loopback, so that a proxy applies to it.
const THIS_MACHINE: &str = "0.0.0.0";

fn with_idp_beyond_loopback() -> Stage {
    let stage = Stage::instance();
    stage.deploy(&[&stage.idp("gate")]).ok();
    stage.set_env("ZITADEL_CONNECT_URL", &format!("http://{THIS_MACHINE}:{}", stage.proxy.server.port));
    stage
}

#[test]
fn https_proxy_and_no_proxy_are_honoured() {
    let stage = Stage::instance();
    let certificate = Certificate::from_private_ca(THIS_MACHINE);
    let proxy = behind_tls(&stage, &certificate, false);
    stage.set_env("ZITADEL_CONNECT_URL", &format!("https://{THIS_MACHINE}:{}", proxy.server.port));
    let tunnel = Tunnel::start(proxy.server.port, "Basic bWU6aHVudGVyMg==");
    stage.provider(&format!("ca_cert_pem = {}\n{}", literal(certificate.trust_pem), key_file(&stage)));

    stage.set_env("HTTPS_PROXY", &format!("http://me:mistyped@127.0.0.1:{}", tunnel.server.port));
    stage
        .deploy(&[&stage.idp("gate")])
        .fails(&["the proxy asks for credentials", "HTTPS_PROXY is set"])
        .lacks(&["mistyped"]);
    stage.set_env("NO_PROXY", &format!("example.com,{THIS_MACHINE}"));
    assert_lifecycle_works(&stage);

    stage.unset_env("NO_PROXY");
    stage.set_env("HTTPS_PROXY", &format!("http://me:hunter2@127.0.0.1:{}", tunnel.server.port));
    for transport in TRANSPORTS {
        stage.set_env("ZITADEL_TRANSPORT", transport);
        assert_lifecycle_works(&stage);
        let requests = std::mem::take(&mut *tunnel.requests.lock().unwrap());
        assert!(requests[0].starts_with(&format!("CONNECT {THIS_MACHINE}:{} ", proxy.server.port)));
    }
}

#[test]
fn no_proxy_keeps_the_credential_from_the_proxy_in_each_of_gos_forms() {
    let stage = with_idp_beyond_loopback();
    let port = stage.proxy.server.port;
    let forward = Proxy::start(port, Front::default());
    forward.set(|_| Fault::Answer(Reply::html(403, "Not through me")));
    stage.set_env("http_proxy", &format!("me:hunter2@127.0.0.1:{}", forward.server.port));
    // An empty variable gives way to the one in lower case.
    stage.set_env("NO_PROXY", "");
    for list in ["*", &format!("*.example.com, {THIS_MACHINE}:{port}"), "0.0.0.0/8"] {
        stage.set_env("no_proxy", list);
        stage.assert_no_changes();
    }
    stage.proxy.fail(9, |_| true, Fault::Answer(Reply::html(403, "Blocked")));
    stage.plan().fails(&["Blocked"]).lacks(&["that proxy"]);
    assert!(forward.seen().is_empty());

    stage.set_env("no_proxy", &format!("{THIS_MACHINE}:1"));
    stage.plan().fails(&["Not through me", "http_proxy is set and NO_PROXY does not list this host"]);
    assert_eq!(forward.seen()[0].header("proxy-authorization"), "Basic bWU6aHVudGVyMg==");
}

#[test]
fn an_empty_proxy_variable_gives_way_to_the_one_in_lower_case() {
    let stage = with_idp_beyond_loopback();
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
    let stage = with_idp_beyond_loopback();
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
    stage.set_env("NO_PROXY", THIS_MACHINE);
    stage.assert_no_changes().lacks(&["is ignored"]);
}

#[test]
fn below_a_cgi_program_only_http_proxy_in_upper_case_is_ignored() {
    let stage = with_idp_beyond_loopback();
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
        workspace.set_env("NO_PROXY", &format!("{THIS_MACHINE}:{listed_port}"));
        workspace
            .deploy(&[
                &check("gate", &gate).with("keys_endpoint", gate.keys_endpoint().replace("localhost", THIS_MACHINE))
            ])
            .ok();
        assert_eq!(workspace.state("data.jwt_idp_check.gate")["ok"], true);
        assert_eq!(forward.seen().len(), proxied);
    }
}

#[test]
fn loopback_never_goes_through_a_proxy() {
    let stage = Stage::instance();
    stage.deploy(&[&stage.idp("gate")]).ok();
    let forward = Proxy::start(stage.world.port(), Front::default());
    for variable in ["HTTP_PROXY", "ALL_PROXY"] {
        stage.set_env(variable, &forward.server.url());
    }
    for host in ["localhost", "LOCALHOST", "127.0.0.1", "[::ffff:127.0.0.1]"] {
        stage.set_env("ZITADEL_CONNECT_URL", &format!("http://{host}:{}", stage.proxy.server.port));
        stage.assert_no_changes().without_warnings();
    }
    assert!(forward.seen().is_empty());
}
