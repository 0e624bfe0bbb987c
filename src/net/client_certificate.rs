//! Presents a client certificate to a gateway that demands one.
//!
//! Each error completes a sentence that starts with the argument's name, and none quotes the text.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering},
};

use rustls::{
    SignatureScheme,
    client::ResolvesClientCert,
    crypto::aws_lc_rs::sign::any_supported_type,
    pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject},
    sign::{CertifiedKey, SigningKey},
};

use crate::text::input;

pub struct ClientKey(Arc<dyn SigningKey>);

impl ClientKey {
    /// Parses a key in PKCS#1, SEC1 or PKCS#8, also from a file that has certificates too.
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        if input::looks_like_path(text) {
            return Err("holds a path, not a key. A path belongs in `client_key_file`.");
        }
        if input::is_encrypted_key(text) {
            return Err(input::ENCRYPTED_KEY);
        }
        if !text.contains("PRIVATE KEY-----") {
            return Err("holds no private key. It needs PEM text with a line such as `-----BEGIN PRIVATE KEY-----`.");
        }
        let key = PrivateKeyDer::from_pem_slice(input::tidy_pem(text).as_bytes()).ok();
        key.and_then(|key| any_supported_type(&key).ok()).map(Self).ok_or(
            "holds no usable key. It needs a whole key in PKCS#1, SEC1 or PKCS#8 PEM: RSA of 2048 to 8192 bits, or EC \
             on P-256, P-384 or P-521.",
        )
    }

    /// Returns whether this is the certificate's key. rustls's own comparison cannot read X.509 version 1, which
    /// `openssl x509 -req` makes and gateways accept.
    fn belongs_to(&self, certificate: &CertificateDer) -> bool {
        let Ok(parsed) = webpki::anchor_from_trusted_cert(certificate) else { return false };
        // webpki gives the public key without the header of its outer sequence.
        self.0.public_key().is_some_and(|own| own.ends_with(&parsed.subject_public_key_info))
    }
}

#[derive(Debug)]
pub struct ClientCertificate(Arc<CertifiedKey>);

impl ClientCertificate {
    /// Returns `None` if the key belongs to no certificate of the chain.
    pub fn new(mut chain: Vec<CertificateDer<'static>>, key: ClientKey) -> Option<Self> {
        // TLS wants the key's own certificate first, and not every bundle has it there.
        let own = chain.iter().position(|certificate| key.belongs_to(certificate))?;
        chain[..=own].rotate_right(1);
        Some(Self(Arc::new(CertifiedKey::new(chain, key.0))))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CertificateRequest {
    NotMade,
    Unmet,
    Met,
}

/// The part of a client that answers a request for a certificate, and remembers that there was one.
#[derive(Debug, Default)]
pub struct Presenter {
    certificate: Option<ClientCertificate>,
    was_asked: AtomicBool,
}

impl Presenter {
    pub fn new(certificate: Option<ClientCertificate>) -> Self {
        Self { certificate, was_asked: AtomicBool::new(false) }
    }

    pub fn request(&self) -> CertificateRequest {
        if !self.was_asked.load(Ordering::Relaxed) {
            return CertificateRequest::NotMade;
        }
        if self.has_certs() { CertificateRequest::Met } else { CertificateRequest::Unmet }
    }
}

impl ResolvesClientCert for Presenter {
    fn resolve(&self, _accepted_issuers: &[&[u8]], _schemes: &[SignatureScheme]) -> Option<Arc<CertifiedKey>> {
        self.was_asked.store(true, Ordering::Relaxed);
        Some(self.certificate.as_ref()?.0.clone())
    }

    fn has_certs(&self) -> bool {
        self.certificate.is_some()
    }
}

#[cfg(test)]
mod tests {
    use zitadel_simulator::keys::PKCS1_PEM;

    use super::*;

    #[test]
    fn errors_about_damaged_keys_never_quote_them() {
        let pieces_of_key: Vec<_> =
            PKCS1_PEM.lines().filter(|line| !line.starts_with('-')).map(|line| &line[..8]).collect();
        let damaged = harness::mutations(PKCS1_PEM.as_bytes());
        let errors: Vec<_> = damaged.filter_map(|key| ClientKey::parse(&String::from_utf8_lossy(&key)).err()).collect();
        assert!(errors.len() > 1000, "only {} of the damaged keys were refused", errors.len());
        for error in errors {
            assert!(error.starts_with("holds ") && !pieces_of_key.iter().any(|piece| error.contains(piece)), "{error}");
        }
    }
}
