//! Mutual TLS that admits only the CLI that started this process.

use std::{error::Error, sync::Arc};

use rustls::{
    CertificateError, DistinguishedName, ServerConfig,
    crypto::{self, WebPkiSupportedAlgorithms},
    pki_types::{CertificateDer, PrivatePkcs8KeyDer, UnixTime, pem::PemObject},
    server::danger::{ClientCertVerified, ClientCertVerifier},
};
use tokio_rustls::TlsAcceptor;

use crate::tls_signatures::handshake_signature_checks;

pub struct MutualTls {
    pub acceptor: TlsAcceptor,
    /// Made for this process alone; the CLI learns it from the handshake line.
    pub certificate: CertificateDer<'static>,
}

impl MutualTls {
    pub fn for_client(client_pem: &str) -> Result<Self, Box<dyn Error>> {
        let client = CertificateDer::from_pem_slice(client_pem.as_bytes())
            .map_err(|error| format!("PLUGIN_CLIENT_CERT does not hold a certificate: {error}"))?;
        // The CLI's key is P-521, which ring cannot verify.
        let backend = Arc::new(crypto::aws_lc_rs::default_provider());
        let verifier = PinnedClient { certificate: client, algorithms: backend.signature_verification_algorithms };
        let own = rcgen::generate_simple_self_signed(["localhost".to_owned()])?;
        let certificate = own.cert.der().clone();
        let mut config = ServerConfig::builder_with_provider(backend)
            .with_safe_default_protocol_versions()?
            .with_client_cert_verifier(Arc::new(verifier))
            .with_single_cert(
                vec![certificate.clone()],
                PrivatePkcs8KeyDer::from(own.key_pair.serialize_der()).into(),
            )?;
        config.alpn_protocols = vec![b"h2".to_vec()];
        config.send_tls13_tickets = 0;
        Ok(Self { acceptor: Arc::new(config).into(), certificate })
    }
}

/// Compares bytes, because the stock verifier refuses the CLI's certificate for being marked as a CA.
#[derive(Debug)]
struct PinnedClient {
    certificate: CertificateDer<'static>,
    algorithms: WebPkiSupportedAlgorithms,
}

impl ClientCertVerifier for PinnedClient {
    fn root_hint_subjects(&self) -> &[DistinguishedName] {
        &[]
    }

    fn verify_client_cert(
        &self,
        presented: &CertificateDer<'_>,
        _: &[CertificateDer<'_>],
        _: UnixTime,
    ) -> Result<ClientCertVerified, rustls::Error> {
        if *presented == self.certificate {
            Ok(ClientCertVerified::assertion())
        } else {
            Err(CertificateError::UnknownIssuer.into())
        }
    }

    handshake_signature_checks!();
}
