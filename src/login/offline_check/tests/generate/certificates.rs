//! Generates certificates as tools make them, and as people paste them.

use base64::{Engine, prelude::BASE64_STANDARD};
use fastrand::Rng;
use rcgen::{
    BasicConstraints, CertificateParams, CrlDistributionPoint, DnType, ExtendedKeyUsagePurpose, IsCa, KeyPair,
    KeyUsagePurpose, date_time_ymd,
};
use rustls::pki_types::{CertificateDer, pem::PemObject};

use super::{signer::Signer, text::pick};

/// A certificate for the RSA signer's key.
const VERSION_1: &[u8] = include_bytes!("../../../../../tests/simulator/keys/version-1.crt");
const SERIAL: &[u8] = b"serial number";

pub fn made_with(key: &KeyPair, change: impl FnOnce(&mut CertificateParams)) -> Vec<u8> {
    let mut params = CertificateParams::default();
    params.serial_number = Some(SERIAL.to_vec().into());
    change(&mut params);
    params.self_signed(key).unwrap().der().to_vec()
}

/// Writes the certificates as the value of an `x5c`.
pub fn chain(certificates: &[&[u8]]) -> String {
    serde_json::to_string(&certificates.iter().map(|der| BASE64_STANDARD.encode(der)).collect::<Vec<_>>()).unwrap()
}

pub fn odd_chain(rng: &mut Rng, signer: Signer) -> (String, String) {
    let what = pick(
        rng,
        "plain expired of␣a␣CA of␣a␣server version␣1 negative␣serial another␣key␣first with␣its␣issuer cut \
         a␣bare␣key encoded␣PEM PEM in␣lines with␣spaces unpadded base64url no␣list",
    );
    let plain = made_with(signer.key(), |_| {});
    let other = || made_with(&KeyPair::generate().unwrap(), |_| {});
    let text = BASE64_STANDARD.encode(&plain);
    let (start, end) = text.split_at(64);
    let pem = format!("-----BEGIN CERTIFICATE-----\n{start}\n{end}\n-----END CERTIFICATE-----\n");
    let value = match what.as_str() {
        "plain" => chain(&[&plain]),
        "expired" => chain(&[&made_with(signer.key(), |params| params.not_after = date_time_ymd(2001, 1, 1))]),
        "of a CA" => chain(&[&made_with(signer.key(), as_ca)]),
        "of a server" => chain(&[&made_with(signer.key(), as_server)]),
        "version 1" => chain(&[&CertificateDer::from_pem_slice(VERSION_1).unwrap()]),
        "negative serial" => chain(&[&with_negative_serial(plain)]),
        "another key first" => chain(&[&other(), &plain]),
        "with its issuer" => chain(&[&plain, &other()]),
        "cut" => chain(&[&plain[..plain.len() - 9]]),
        "a bare key" => chain(&[&signer.key().public_key_der()]),
        "encoded PEM" => chain(&[pem.as_bytes()]),
        "PEM" => format!("[{pem:?}]"),
        "in lines" => format!(r#"["{start}\r\n{end}\n"]"#),
        "with spaces" => format!(r#"["{start} {end}"]"#),
        "unpadded" => chain(&[&plain]).replace('=', ""),
        "base64url" => chain(&[&plain]).replace('+', "-").replace('/', "_"),
        _ => format!("{text:?}"),
    };
    (what, value)
}

fn as_ca(params: &mut CertificateParams) {
    params.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
    params.key_usages = vec![KeyUsagePurpose::DigitalSignature, KeyUsagePurpose::KeyCertSign];
    params.distinguished_name.push(DnType::OrganizationName, "Müller & Söhne");
}

fn as_server(params: &mut CertificateParams) {
    let names = ["*.example.com".into(), "192.0.2.1".into()];
    params.subject_alt_names = CertificateParams::new(names).unwrap().subject_alt_names;
    params.is_ca = IsCa::ExplicitNoCa;
    params.use_authority_key_identifier_extension = true;
    params.extended_key_usages = vec![ExtendedKeyUsagePurpose::ServerAuth];
    params.crl_distribution_points = vec![CrlDistributionPoint { uris: vec!["http://example.com/crl".into()] }];
}

/// Changes the serial number in place, which works because nothing verifies the certificate's signature.
fn with_negative_serial(mut der: Vec<u8>) -> Vec<u8> {
    let start = der.windows(SERIAL.len()).position(|bytes| bytes == SERIAL).unwrap();
    der[start] |= 0x80;
    der
}
