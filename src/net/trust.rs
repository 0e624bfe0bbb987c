//! Decides which server certificates are accepted.

use std::sync::{Arc, OnceLock};

use rustls::{
    CertificateError, ClientConfig, DigitallySignedStruct, OtherError, RootCertStore, SignatureScheme,
    client::{
        danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier},
        verify_server_cert_signed_by_trust_anchor, verify_server_name,
    },
    crypto::{self, WebPkiSupportedAlgorithms},
    pki_types::{CertificateDer, ServerName, UnixTime, pem::PemObject},
    server::ParsedCertificate,
};

use super::{Presenter, p521::P521, tls_signatures::handshake_signature_checks};
use crate::text::input;

#[derive(Clone, Debug, Default)]
pub struct Trust {
    /// The certificates to trust in addition to the system's roots.
    pub extra_roots: Vec<CertificateDer<'static>>,
    pub accept_any: bool,
}

/// Reads a PEM bundle. The error completes a sentence that starts with the argument's name.
pub fn parse_certificates(pem: &str) -> Result<Vec<CertificateDer<'static>>, String> {
    let pem = input::tidy_pem(pem);
    let certificates: Vec<_> = CertificateDer::pem_slice_iter(pem.as_bytes())
        .collect::<Result<_, _>>()
        .map_err(|_| "holds damaged PEM. Copy the certificate again, with its BEGIN and END lines.")?;
    if certificates.is_empty() {
        let found = match pem.trim() {
            pem if input::looks_like_path(pem) => "a path",
            pem if pem.contains("PRIVATE KEY") => "a private key",
            _ => "no certificate",
        };
        return Err(format!("holds {found}. It needs PEM text with a line `-----BEGIN CERTIFICATE-----`."));
    }
    if RootCertStore::empty().add_parsable_certificates(certificates.iter().cloned()).0 == 0 {
        return Err("holds a PEM block that is not a valid X.509 certificate. Export the certificate again.".into());
    }
    Ok(certificates)
}

impl Trust {
    pub(super) fn into_config(
        self,
        presenter: Arc<Presenter>,
        protocols: &[&str],
    ) -> Result<ClientConfig, rustls::Error> {
        let mut backend = crypto::aws_lc_rs::default_provider();
        backend.kx_groups.push(&P521);
        let algorithms = backend.signature_verification_algorithms;
        let verifier: Arc<dyn ServerCertVerifier> = if self.accept_any {
            Arc::new(AcceptAny { algorithms })
        } else {
            Arc::new(Verifier { extra_roots: self.extra_roots, algorithms, roots: OnceLock::new() })
        };
        let mut config = ClientConfig::builder_with_provider(Arc::new(backend))
            .with_safe_default_protocol_versions()?
            .dangerous()
            .with_custom_certificate_verifier(verifier)
            .with_client_cert_resolver(presenter);
        config.alpn_protocols = protocols.iter().map(|protocol| protocol.as_bytes().to_vec()).collect();
        Ok(config)
    }
}

#[derive(Debug)]
struct Verifier {
    extra_roots: Vec<CertificateDer<'static>>,
    algorithms: WebPkiSupportedAlgorithms,
    /// The root certificates. They are loaded at the first handshake, because many runs make no TLS connection.
    roots: OnceLock<Roots>,
}

#[derive(Debug)]
struct Roots {
    store: RootCertStore,
    has_systems: bool,
}

/// The error that replaces "unknown issuer" when this machine has no root certificates, so that the server is not
/// blamed.
#[derive(Debug, thiserror::Error)]
#[error("the system has no root certificates")]
pub(super) struct NoSystemRoots;

impl Verifier {
    fn roots(&self) -> &Roots {
        self.roots.get_or_init(|| {
            let mut store = RootCertStore::empty();
            store.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
            let has_systems = !store.is_empty();
            store.add_parsable_certificates(self.extra_roots.iter().cloned());
            Roots { store, has_systems }
        })
    }
}

/// Returns whether a certificate's only known fault is that it is marked as a CA.
///
/// `openssl req -x509` marks a self-signed certificate as a CA, and webpki refuses a server that presents one. It
/// checks the dates first, so this error means that they are good.
fn is_ca_as_server(error: &rustls::Error) -> bool {
    let rustls::Error::InvalidCertificate(CertificateError::Other(other)) = error else { return false };
    matches!(other.0.downcast_ref(), Some(webpki::Error::CaUsedAsEndEntity))
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        presented: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        _ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        let parsed = ParsedCertificate::try_from(presented)?;
        let Roots { store, has_systems } = self.roots();
        match verify_server_cert_signed_by_trust_anchor(&parsed, store, intermediates, now, self.algorithms.all) {
            Err(rustls::Error::InvalidCertificate(CertificateError::UnknownIssuer)) if !has_systems => {
                return Err(CertificateError::Other(OtherError(Arc::new(NoSystemRoots))).into());
            }
            Err(error) if is_ca_as_server(&error) && self.extra_roots.contains(presented) => {}
            Err(error) if is_ca_as_server(&error) => return Err(CertificateError::UnknownIssuer.into()),
            verdict => verdict?,
        }
        verify_server_name(&parsed, name)?;
        Ok(ServerCertVerified::assertion())
    }

    handshake_signature_checks!();
}

/// A verifier that accepts any certificate.
///
/// It does not check the handshake's signature either. That would prove nothing when any key will do, and it would
/// refuse the certificates that webpki cannot read, such as those of X.509 version 1.
#[derive(Debug)]
struct AcceptAny {
    algorithms: WebPkiSupportedAlgorithms,
}

impl ServerCertVerifier for AcceptAny {
    fn verify_server_cert(
        &self,
        _presented: &CertificateDer<'_>,
        _intermediates: &[CertificateDer<'_>],
        _name: &ServerName<'_>,
        _ocsp: &[u8],
        _now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        _message: &[u8],
        _certificate: &CertificateDer<'_>,
        _signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        Ok(HandshakeSignatureValid::assertion())
    }

    fn verify_tls13_signature(
        &self,
        _message: &[u8],
        _certificate: &CertificateDer<'_>,
        _signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        Ok(HandshakeSignatureValid::assertion())
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
