//! The certificates that people's own servers have, behind nginx.

use harness::{Nginx, OpenSsl, Stage};

/// Fragments of the `Debug` form of rustls's errors, which no message may contain.
const DEBUG_DUMPS: &[&str] = &["Other(", "Error(", "DnsName", "UnknownIssuer", "Context", "CertVersion"];

/// An X.509 version 1 certificate from `openssl x509 -req -signkey` of OpenSSL 3.0. Later versions make version 3.
const VERSION_1: &str = include_str!("../../simulator/keys/version-1.crt");

#[test]
fn a_version_1_certificate_is_explained_and_accepted_only_with_checks_off() {
    if Nginx::is_missing() {
        return;
    }
    let stage = Stage::instance();
    stage.file("server.key", zitadel_simulator::keys::PKCS8_PEM);
    stage.file("server.crt", VERSION_1);
    stage.write(&[&stage.idp("gate")]);
    for protocol in ["TLSv1.2", "TLSv1.3"] {
        let _gateway = Nginx::gateway(&stage, &format!("ssl_protocols {protocol};"));
        stage.provider("ca_cert_file = \"server.crt\"");
        stage.apply().fails(&["X.509 version 1", "subject alternative name"]).lacks(DEBUG_DUMPS);
        stage.provider("insecure_skip_verify_tls = true");
        stage.apply().ok().says(&["1 added"]);
        stage.destroy().ok();
    }
}

#[test]
fn each_fault_of_a_certificate_is_named_in_words() {
    let stage = Stage::instance();
    let Some(openssl) = OpenSsl::in_workspace(&stage).filter(|_| !Nginx::is_missing()) else { return };
    openssl.self_signed("ca");
    openssl.self_signed("stranger");
    openssl.run("ecparam -name prime256v1 -genkey -out server.key");
    stage.provider("ca_cert_file = \"ca.crt\"");
    stage.write(&[&stage.idp("gate")]);
    for (signer, extensions, words) in [
        ("stranger", "subjectAltName=DNS:localhost", "no trusted CA signed it"),
        ("ca", "subjectAltName=DNS:a.example,IP:192.0.2.1", "\"localhost\", but for a.example, 192.0.2.1"),
        ("ca", "basicConstraints=CA:FALSE", "it has no host as a subject alternative name"),
        ("ca", "subjectAltName=DNS:localhost\nextendedKeyUsage=clientAuth", "does not include a server"),
        ("ca", "subjectAltName=DNS:localhost\n1.2.3=critical,DER:0500", "critical extension"),
    ] {
        openssl.sign("server", signer, Some(extensions));
        let _gateway = Nginx::gateway(&stage, "");
        stage.apply().fails(&["certificate was refused", words]).lacks(DEBUG_DUMPS);
    }
}

#[test]
fn a_server_that_has_only_the_curve_p521_is_reached() {
    let stage = Stage::instance();
    let Some(openssl) = OpenSsl::in_workspace(&stage).filter(|_| !Nginx::is_missing()) else { return };
    openssl.self_signed("ca");
    openssl.run("ecparam -name secp521r1 -genkey -out server.key");
    openssl.sign("server", "ca", Some("subjectAltName=DNS:localhost"));
    stage.provider("ca_cert_file = \"ca.crt\"");
    for protocol in ["TLSv1.2", "TLSv1.3"] {
        let _gateway = Nginx::gateway(&stage, &format!("ssl_protocols {protocol}; ssl_ecdh_curve secp521r1;"));
        crate::connection::network::assert_lifecycle_works(&stage);
    }
}
