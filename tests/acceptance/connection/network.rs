//! Reaching ZITADEL through whatever is in the way.

use harness::{Gate, Stage, TRANSPORTS, check, every_kind, key_file, literal};
use zitadel_simulator::{
    proxy::{Fault, Proxy},
    web::{Certificate, Front, Reply},
};

/// Puts a TLS proxy before the server, and makes it the stage's `url`.
pub fn behind_tls(stage: &Stage, certificate: &Certificate, is_http1_only: bool) -> Proxy {
    let proxy = Proxy::start(stage.world.port(), Front { tls: Some(certificate.clone()), is_http1_only });
    stage.set_env("ZITADEL_URL", &proxy.server.url());
    proxy
}

pub fn assert_lifecycle_works(stage: &Stage) {
    stage.deploy(&[&stage.idp("gate").with("is_auto_update", true)]).ok();
    stage.destroy().ok().says(&["1 destroyed"]);
}

#[test]
fn an_http1_only_proxy_carries_json_and_grpc_web_and_names_the_setting_for_grpc() {
    let stage = Stage::instance();
    let certificate = Certificate::from_private_ca("localhost");
    let plain = Proxy::start(stage.world.port(), Front { tls: None, is_http1_only: true });
    stage.set_env("ZITADEL_CA_CERT_PEM", &certificate.trust_pem);
    for proxy in [plain, behind_tls(&stage, &certificate, true)] {
        stage.set_env("ZITADEL_URL", &proxy.server.url());
        for transport in ["json", "grpc-web"] {
            stage.provider(&format!("transport = \"{transport}\"\n{}", key_file(&stage)));
            assert_lifecycle_works(&stage);
        }
        stage.provider("transport = \"grpc\"\nretry_timeout = \"0s\"");
        stage.apply().fails(&["needs HTTP/2", "set `transport` to \"json\" or \"grpc-web\""]);
    }
}

#[test]
fn a_proxy_that_cannot_carry_the_encoding_gets_the_setting_named() {
    let stage = Stage::instance();
    stage.write(&[&stage.idp("gate")]);
    for transport in TRANSPORTS {
        stage.set_env("ZITADEL_TRANSPORT", transport);
        stage.proxy.fail(9, |_| true, Fault::Answer(Reply::html(415, "Unsupported")));
        stage.apply().fails(&["HTTP 415", "`transport = "]);
    }
    stage.set_env("ZITADEL_TRANSPORT", "grpc");
    stage.proxy.fail(9, |_| true, Fault::Answer(Reply::new(200, "application/grpc", vec![0; 5])));
    stage.apply().fails(&["drops trailers", "`transport = "]);
}

#[test]
fn a_private_ca_must_be_named_in_every_encoding() {
    let stage = Stage::instance();
    for certificate in [Certificate::from_private_ca("localhost"), Certificate::self_signed("localhost")] {
        let _proxy = behind_tls(&stage, &certificate, false);
        for transport in TRANSPORTS {
            stage.set_env("ZITADEL_TRANSPORT", transport);
            stage.provider("");
            stage.deploy(&[&stage.idp("gate")]).fails(&["certificate was refused", "`ca_cert_file`"]).lacks(&["tries"]);
            let trusted = literal(stage.file("ca.pem", &certificate.trust_pem));
            stage.provider(&format!("ca_cert_file = {trusted}\n{}", key_file(&stage)));
            assert_lifecycle_works(&stage);
        }
    }
}

#[test]
fn a_trusted_certificate_for_another_host_is_refused_unless_checks_are_off() {
    let stage = Stage::instance();
    for certificate in
        [Certificate::from_private_ca("other.example.com"), Certificate::self_signed("other.example.com")]
    {
        let _proxy = behind_tls(&stage, &certificate, false);
        stage.provider(&format!("ca_cert_pem = {}", literal(certificate.trust_pem)));
        stage.deploy(&[&stage.idp("gate")]).fails(&["certificate was refused", "not valid for name"]);
        stage.provider("insecure_skip_verify_tls = true");
        stage.apply().ok().says(&["Warning: ZITADEL's certificate is not checked"]);
        stage.destroy().ok();
    }
}

#[test]
fn the_systems_roots_stay_trusted_beside_a_private_ca() {
    let stage = Stage::instance();
    let certificate = Certificate::from_private_ca("localhost");
    let _proxy = behind_tls(&stage, &certificate, false);
    stage.set_env("SSL_CERT_FILE", &stage.file("system.pem", &certificate.trust_pem));
    stage.provider(&format!("ca_cert_pem = {}", literal(Certificate::self_signed("other.example.com").trust_pem)));
    assert_lifecycle_works(&stage);
}

#[test]
fn a_machine_without_roots_is_told_so_and_each_remedy_works() {
    const NO_ROOTS: [&str; 4] =
        ["no root certificates were found", "`SSL_CERT_FILE`", "`ca-certificates`", "`ca_cert_pem`"];
    let stage = Stage::instance();
    let certificate = Certificate::from_private_ca("localhost");
    let _proxy = behind_tls(&stage, &certificate, false);
    for no_roots in [stage.file("empty.pem", ""), "missing.pem".into()] {
        stage.set_env("SSL_CERT_FILE", &no_roots);
        stage.deploy(&[&stage.idp("gate")]).fails(&NO_ROOTS).says(&["`ca_cert_file`"]).lacks(&["refused", "tries"]);
    }
    let gate = Gate::start(Front { tls: Some(certificate.clone()), ..Front::default() });
    stage.deploy(&[&check("gate", &gate)]).ok();
    let problem = stage.state("data.jwt_idp_check.gate")["problems"][0].to_string();
    assert!(NO_ROOTS.iter().all(|words| problem.contains(words)), "{problem}");

    stage.provider(&format!("ca_cert_pem = {}", literal(&*certificate.trust_pem)));
    stage.deploy(&[&stage.idp("gate")]).ok();
    stage.provider("");
    stage.set_env("SSL_CERT_FILE", &stage.file("roots.pem", &certificate.trust_pem));
    stage.assert_no_changes();
}

#[test]
fn a_gateway_gets_its_header_with_every_request() {
    let stage = Stage::instance();
    for transport in TRANSPORTS {
        stage.set_env("ZITADEL_TRANSPORT", transport);
        stage.proxy.set(|seen| match seen.header("x-gateway") {
            "open sesame" => Fault::None,
            _ => Fault::Answer(Reply::html(403, "Gateway says no")),
        });
        stage.provider(&key_file(&stage));
        stage.deploy(&[&stage.idp("gate")]).fails(&["Gateway says no", "`transport_headers`"]);
        stage.provider(&format!("transport_headers = {{ X-Gateway = \"open sesame\\n\" }}\n{}", key_file(&stage)));
        assert_lifecycle_works(&stage);
    }
    for (headers, cause) in [
        (r#"{ "a b" = "c" }"#, "not a header name"),
        (r#"{ a = "b\r\nx-zitadel-orgid: 1" }"#, "line break"),
        (r#"{ Authorization = "b" }"#, "which the provider sets itself"),
    ] {
        stage.provider(&format!("transport_headers = {headers}"));
        stage.plan().fails(&["Invalid transport_headers", cause]);
    }
}

#[test]
fn connect_url_works_with_every_kind_of_credential_in_every_encoding() {
    let stage = Stage::instance();
    stage.deploy(&[&stage.idp("gate")]).ok();
    let certificate = Certificate::from_private_ca("127.0.0.1");
    let secure = behind_tls(&stage, &certificate, false);
    stage.set_env("ZITADEL_CA_CERT_PEM", &certificate.trust_pem);
    // Nothing listens at this URL, and ZITADEL knows no instance at 127.0.0.1. So a call needs both URLs to succeed.
    stage.set_env("ZITADEL_URL", "https://localhost:1");
    for connect_url in [format!("http://127.0.0.1:{}", stage.world.port()), format!("127.0.0.1:{}", secure.server.port)]
    {
        stage.set_env("ZITADEL_CONNECT_URL", &connect_url);
        for (transport, kind) in
            TRANSPORTS.iter().flat_map(|it| every_kind(&stage).into_iter().map(move |kind| (it, kind)))
        {
            stage.provider(&format!("transport = \"{transport}\"\n{kind}"));
            stage.assert_no_changes();
        }
    }
    assert_eq!(secure.seen()[0].header("host"), "localhost:1");
}

#[test]
fn connect_url_works_through_a_proxy_that_adds_or_replaces_forwarded() {
    const PROXYS_OWN: &str = "for=192.0.2.1;host=proxy.internal;proto=http";
    let stage = Stage::instance();
    stage.deploy(&[&stage.idp("gate")]).ok();
    stage.set_env("ZITADEL_CONNECT_URL", &format!("http://127.0.0.1:{}", stage.proxy.server.port));
    for transport in TRANSPORTS {
        stage.provider(&format!("transport = \"{transport}\"\n{}", key_file(&stage)));
        stage.set_env("ZITADEL_URL", "https://localhost:1");
        stage.proxy.set(|seen| Fault::SetHeader("forwarded", format!("{},{PROXYS_OWN}", seen.header("forwarded"))));
        stage.assert_no_changes();
        // The proxy now replaces `Forwarded`, so ZITADEL takes the scheme from the proxy, unless it has ExternalSecure
        // on.
        stage.set_env("ZITADEL_URL", "http://localhost:1");
        stage.proxy.set(|_| Fault::SetHeader("forwarded", PROXYS_OWN.into()));
        stage.assert_no_changes();
    }

    stage.proxy.heal();
    stage.set_env("ZITADEL_URL", "auth.example.com");
    for (transport, header) in [("json", "X-Zitadel-Forwarded"), ("grpc-web", "Forwarded")] {
        stage
            .provider(&format!("transport = \"{transport}\"\ntransport_headers = {{ {header} = \"host=localhost\" }}"));
        stage.assert_no_changes();
    }
}

#[test]
fn wrong_addresses_fail_at_once_and_explain_themselves() {
    let stage = Stage::instance();
    stage.write(&[&stage.idp("gate")]);
    // A host label of over 63 characters fails to resolve without any request to a name server.
    stage.provider(&format!("url = \"http://{}.invalid\"", "a".repeat(64)));
    stage.apply().fails(&["does not resolve", "`url`", "`connect_url`"]).lacks(&["tries"]);
    stage.provider(&format!("url = \"localhost:{}\"", stage.world.port()));
    stage.apply().fails(&["TLS handshake failed", "write http://"]);
    stage.provider(&format!("url = \"http://127.0.0.1:{}\"\n{}", stage.world.port(), key_file(&stage)));
    stage.apply().fails(&["QUERY-1kIjX", "`connect_url`"]);
}

#[test]
fn a_redirect_is_not_followed() {
    let stage = Stage::instance();
    let elsewhere = Proxy::start(stage.world.port(), Front::default());
    let location = format!("{}/login?state=private", elsewhere.server.url());
    stage.proxy.fail(9, |_| true, Fault::Answer(Reply::html(307, "Moved").with_header("location", &location)));
    stage.deploy(&[&stage.idp("gate")]).fails(&["Redirects are not followed", "/login"]).lacks(&["private"]);
    assert!(elsewhere.seen().is_empty());
}

#[test]
fn plain_http_beyond_loopback_warns() {
    let stage = Stage::instance();
    stage.write(&[&stage.idp("gate")]);
    // Planning a new IdP makes no request.
    stage.provider("url = \"http://auth.example.com\"");
    stage.plan().ok().says(&["Warning: Unencrypted connection to ZITADEL", ": url = "]);
}

#[test]
fn an_answer_over_64_mib_is_refused() {
    let stage = Stage::instance();
    let huge = Reply::new(200, "application/json", vec![b' '; (64 << 20) + 1]);
    for reply in [huge.clone(), huge.with_header("transfer-encoding", "chunked")] {
        stage.proxy.fail(9, |_| true, Fault::Answer(reply));
        stage.deploy(&[&stage.idp("gate")]).fails(&["the answer is larger than 64 MiB"]);
        assert_eq!(stage.proxy.seen().len(), 1);
    }
}
