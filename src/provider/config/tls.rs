//! Reads which certificates to trust, and which one to present.

use super::{
    block::{self, ProviderBlock},
    reader::{Reader, Severity},
    source::Given,
    text_or_file::TextOrFile,
};
use crate::net::{ClientCertificate, ClientKey, Trust, parse_certificates};

pub fn trust(reader: &mut Reader, block: &ProviderBlock) -> Trust {
    let mut extra_roots = reader.text("ca_cert_pem", &block.ca_cert_pem, parse_certificates).unwrap_or_default();
    if let Some(file) = Given::find("ca_cert_file", &block.ca_cert_file) {
        extra_roots.extend(reader.parse_file(&file, "ca_cert_pem", parse_certificates).unwrap_or_default());
    }
    let skip = reader.flag("insecure_skip_verify_tls", block.insecure_skip_verify_tls);
    if let Some((true, source)) = skip {
        let risk = "is on, so anyone on the network path can pose as ZITADEL and take the credential. Trust your CA \
            with `ca_cert_file` instead.";
        reader.note(Severity::Risky, source, "ZITADEL's certificate is not checked", risk);
    }
    Trust { extra_roots, accept_any: skip.map_or(block::SKIPS_TLS_CHECKS, |(flag, _)| flag) }
}

pub fn client_certificate(reader: &mut Reader, block: &ProviderBlock) -> Option<ClientCertificate> {
    let chain = TextOrFile {
        part_of: "client certificate",
        text: ("client_cert_pem", &block.client_cert_pem),
        file: ("client_cert_file", &block.client_cert_file),
    };
    let key = TextOrFile {
        part_of: "client certificate",
        text: ("client_key_pem", &block.client_key_pem),
        file: ("client_key_file", &block.client_key_file),
    };
    if !chain.is_given() && !key.is_given() {
        return None;
    }
    // The certificate and the key are both read before either can fail, so that one run reports both errors.
    let chain = chain.read(reader, parse_certificates);
    let key = key.read(reader, ClientKey::parse);
    let (chain, given_chain) = chain?;
    let (key, given_key) = key?;
    let certificate = ClientCertificate::new(chain, key);
    if certificate.is_none() {
        let problem = format!(
            "has a key that does not match the certificate in {}. Give the key that the certificate was made for.",
            given_chain.source.label()
        );
        reader.invalid(given_key.source, &problem);
    }
    certificate
}
