//! A gateway that demands a client certificate.

use std::time::Duration;

use harness::{Block, Gate, Nginx, OpenSsl, Stage, TRANSPORTS, key_file};
use rustls::version::{TLS12, TLS13};
use zitadel_simulator::{
    proxy::Fault,
    relay,
    web::{Certificate, Front},
};

use crate::connection::{
    input::as_people_save_it,
    network::{assert_lifecycle_works, behind_tls},
};

const FILES: &str = "client_cert_file = \"client.crt\"\nclient_key_file = \"client.key\"";
const STRANGERS_FILES: &str = "client_cert_file = \"stranger.crt\"\nclient_key_file = \"stranger.key\"";
const NONE_IS_SET: &[&str] = &["asked for a client certificate, and none is set", "`client_cert_file`"];
const IS_REFUSED: &[&str] = &["seems to refuse the one in `client_cert_file`"];
const FOR_CLIENTS: Option<&str> = Some("extendedKeyUsage=clientAuth");

/// Makes a CA named `ca`, a certificate `client` that it has signed, and a `stranger` that another CA has signed.
fn with_certificates(stage: &Stage) -> Option<OpenSsl<'_>> {
    let openssl = OpenSsl::in_workspace(stage)?;
    openssl.self_signed("ca");
    openssl.self_signed("other-ca");
    for (name, ca) in [("client", "ca"), ("stranger", "other-ca")] {
        openssl.run(&format!("ecparam -name prime256v1 -genkey -out {name}.key"));
        openssl.sign(name, ca, FOR_CLIENTS);
    }
    stage.write(&[&stage.idp("gate")]);
    Some(openssl)
}

fn behind_nginx(stage: &Stage) -> Option<(OpenSsl<'_>, Nginx)> {
    let openssl = with_certificates(stage).filter(|_| !Nginx::is_missing())?;
    openssl.self_signed("server");
    stage.set_env("ZITADEL_CA_CERT_FILE", "server.crt");
    let ca = stage.path("ca.crt");
    let demand = format!("ssl_client_certificate {}; ssl_verify_client on; ssl_verify_depth 2;", ca.display());
    Some((openssl, Nginx::gateway(stage, &demand)))
}

#[test]
fn nginx_is_passed_in_every_encoding_and_its_400_names_the_argument() {
    let stage = Stage::instance();
    let Some(_gateway) = behind_nginx(&stage) else { return };
    for transport in TRANSPORTS {
        stage.set_env("ZITADEL_TRANSPORT", transport);
        for credential in [String::new(), key_file(&stage)] {
            stage.provider(&credential);
            stage.apply().fails(NONE_IS_SET).says(&["HTTP 400"]).lacks(&["tries", "`transport"]);
        }
        stage.provider(STRANGERS_FILES);
        stage.apply().fails(IS_REFUSED).lacks(&["tries"]);
        stage.provider(&format!("{FILES}\n{}", key_file(&stage)));
        assert_lifecycle_works(&stage);
    }
}

#[test]
fn a_gateway_that_ends_the_handshake_fails_at_once_and_names_the_argument() {
    let stage = Stage::instance();
    let Some(_openssl) = with_certificates(&stage) else { return };
    for version in [&TLS12, &TLS13] {
        let server = Certificate::from_private_ca("localhost").asking_clients(&stage.read("ca.crt"), true, version);
        stage.set_env("ZITADEL_CA_CERT_PEM", &server.trust_pem);
        for is_http1_only in [false, true] {
            let gateway = behind_tls(&stage, &server, is_http1_only);
            // On loopback a TLS 1.3 alert can arrive before the request is sent, and the HTTP library then loses it.
            let network = relay::distant(gateway.server.port, Duration::from_millis(40));
            stage.set_env("ZITADEL_URL", &format!("https://localhost:{}", network.port));
            stage.provider("");
            stage.apply().fails(NONE_IS_SET).lacks(&["tries", "write http://"]);
            stage.provider(STRANGERS_FILES);
            stage.apply().fails(IS_REFUSED).says(&["the alert \"unknown ca\""]).lacks(&["tries"]);
            stage.provider(FILES);
            assert_lifecycle_works(&stage);
        }
    }
}

#[test]
fn a_gateway_that_closes_without_a_word_is_believed_the_second_time() {
    let stage = Stage::instance();
    let Some(_openssl) = with_certificates(&stage) else { return };
    let server = Certificate::from_private_ca("localhost").asking_clients(&stage.read("ca.crt"), false, &TLS13);
    stage.set_env("ZITADEL_CA_CERT_PEM", &server.trust_pem);
    let gateway = behind_tls(&stage, &server, true);
    gateway.set(|_| Fault::Drop);
    stage.apply().fails(NONE_IS_SET);
    assert_eq!(gateway.seen().len(), 2);

    // The gateway does not insist on a certificate, so a broken connection must not be blamed on one.
    let mut faults = [Fault::Drop, Fault::None, Fault::Drop, Fault::Drop].into_iter();
    gateway.set(move |_| faults.next().unwrap_or(Fault::None));
    assert_lifecycle_works(&stage);
}

#[test]
fn a_certificate_that_is_refused_without_an_alert_is_named_after_the_retries() {
    let stage = Stage::instance();
    let Some(_openssl) = with_certificates(&stage) else { return };
    let server = Certificate::from_private_ca("localhost").asking_clients(&stage.read("ca.crt"), true, &TLS13);
    stage.set_env("ZITADEL_CA_CERT_PEM", &server.trust_pem);
    let gateway = behind_tls(&stage, &server, false);
    gateway.set(|_| Fault::Drop);
    stage.provider(&format!("{FILES}\nretry_timeout = \"3s\""));
    stage.apply().fails(IS_REFUSED).says(&["the connection broke", "Gave up after", "If that is not the cause"]);
}

#[test]
fn every_kind_of_key_works_in_every_form() {
    let stage = Stage::instance();
    let Some((openssl, _gateway)) = behind_nginx(&stage) else { return };
    stage.provider(FILES);
    stage.apply().ok();
    for (make, label) in [
        ("genrsa -traditional -out client.key 2048", "BEGIN RSA PRIVATE KEY"),
        ("genpkey -algorithm RSA -out client.key", "BEGIN PRIVATE KEY"),
        ("ecparam -name secp384r1 -genkey -out client.key", "BEGIN EC PARAMETERS"),
        ("ecparam -name secp521r1 -genkey -noout -out client.key", "BEGIN EC PRIVATE KEY"),
        ("genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-256 -out client.key", "BEGIN PRIVATE KEY"),
    ] {
        openssl.run(make);
        assert!(stage.read("client.key").contains(label));
        openssl.sign("client", "ca", None);
        stage.assert_no_changes().without_warnings();
    }
}

#[test]
fn chains_and_files_work_as_people_have_them() {
    let stage = Stage::instance();
    let Some((openssl, _gateway)) = behind_nginx(&stage) else { return };
    openssl.run("ecparam -name prime256v1 -genkey -out middle.key");
    openssl.sign("middle", "ca", Some("basicConstraints=CA:TRUE"));
    openssl.sign("client", "middle", FOR_CLIENTS);
    stage.provider(FILES);
    stage.apply().fails(IS_REFUSED).says(&["intermediate"]);

    let [client, middle, key] = ["client.crt", "middle.crt", "client.key"].map(|name| stage.read(name));
    stage.provider("client_cert_file = \"all.pem\"\nclient_key_file = \"all.pem\"");
    for saved in as_people_save_it(&format!("{key}{}{client}", middle.trim_end())) {
        stage.file("all.pem", saved);
        stage.apply().ok();
    }

    openssl.run("pkcs12 -export -in client.crt -inkey client.key -certfile middle.crt -passout pass: -out all.pem");
    stage.plan().fails(&["PKCS#12", "openssl pkcs12 -in FILE -nodes -out NEW"]);
    std::fs::rename(stage.path("all.pem"), stage.path("all.p12")).unwrap();
    openssl.run("pkcs12 -in all.p12 -nodes -out all.pem -passin pass:");
    stage.assert_no_changes();

    stage.provider("");
    stage.set_env("ZITADEL_CLIENT_CERT_PEM", &format!("{client}{middle}").replace('\n', "\n    "));
    stage.set_env("ZITADEL_CLIENT_KEY_PEM", &key.replace('\n', "\\n"));
    stage.assert_no_changes();
}

#[test]
fn an_unusable_pair_fails_before_any_request_and_names_the_argument() {
    let stage = Stage::instance();
    let Some(openssl) = with_certificates(&stage) else { return };
    openssl.run("pkey -in client.key -aes256 -passout pass:secret -out encrypted.key");
    openssl.run("ec -in client.key -aes256 -passout pass:secret -out old-encrypted.key");
    openssl.run("genrsa -out short.key 1024");
    for (key, cause) in [
        ("stranger.key", "does not match the certificate in `client_cert_file`"),
        ("encrypted.key", "an encrypted key"),
        ("old-encrypted.key", "an encrypted key"),
        ("short.key", "2048 to 8192 bits"),
        ("client.crt", "holds no private key"),
    ] {
        stage.provider(&FILES.replace("client.key", key));
        stage.plan().fails(&["Invalid client_key_file", cause]);
    }
    for (arguments, cause) in [
        ("client_cert_file = \"client.crt\"", "is incomplete. Set `client_key_pem`"),
        ("client_key_file = \"client.key\"", "is incomplete. Set `client_cert_pem`"),
        (&format!("{FILES}\nclient_key_pem = \"a\""), "`client_key_pem` and `client_key_file` are both set"),
        ("client_cert_file = \"client.crt\"\nclient_key_pem = \"client.key\"", "belongs in `client_key_file`"),
    ] {
        stage.provider(arguments);
        stage.apply().fails(&[cause]);
    }
    assert!(stage.proxy.seen().is_empty());

    openssl.run("pkey -in encrypted.key -out decrypted.key -passin pass:secret");
    stage.provider(&FILES.replace("client.key", "decrypted.key"));
    stage.apply().ok();
}

#[test]
fn neither_a_keys_endpoint_nor_a_gate_is_shown_the_certificate() {
    let stage = Stage::instance();
    let Some(_openssl) = with_certificates(&stage) else { return };
    let server = Certificate::from_private_ca("localhost").asking_clients(&stage.read("ca.crt"), true, &TLS12);
    let gate = Gate::start(Front { tls: Some(server.clone()), ..Front::default() });
    let idp = stage.idp("gate").with("jwt_endpoint", gate.keys_endpoint()).with("keys_endpoint", "unreachable");
    let check = Block::new("data \"jwt_idp_check\" \"it\"")
        .with("issuer", Gate::ISSUER)
        .with("keys_endpoint", gate.keys_endpoint())
        .with("ca_cert_pem", &*server.trust_pem);
    let test = Block::new("data \"jwt_idp_login_test\" \"it\"")
        .with_expression("idp_id", "jwt_idp.gate.id")
        .with("gate_headers_file", stage.file("headers", "Cookie: session=1"))
        .with("ca_cert_pem", &*server.trust_pem);
    stage.provider(FILES);
    stage.deploy(&[&idp, &check, &test]).ok();
    for address in ["data.jwt_idp_check.it", "data.jwt_idp_login_test.it"] {
        let problems = stage.state(address)["problems"].to_string();
        assert!(problems.contains("certificate required"), "{address}: {problems}");
    }
}
