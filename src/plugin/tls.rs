//! Sets up mutual TLS that admits only the CLI that started this process.

use std::{error::Error, sync::Arc};

use rustls::{
    CertificateError, DistinguishedName, NamedGroup, ServerConfig,
    crypto::{self, WebPkiSupportedAlgorithms},
    pki_types::{CertificateDer, PrivatePkcs8KeyDer, UnixTime, pem::PemObject},
    server::danger::{ClientCertVerified, ClientCertVerifier},
};
use tokio_rustls::TlsAcceptor;

use crate::net::tls_signatures::handshake_signature_checks;

pub struct MutualTls {
    pub acceptor: TlsAcceptor,
    /// A certificate for this process alone, which the CLI learns from the handshake line.
    pub certificate: CertificateDer<'static>,
}

impl MutualTls {
    pub fn for_client(client_pem: &str) -> Result<Self, Box<dyn Error>> {
        let client = CertificateDer::from_pem_slice(client_pem.as_bytes())
            .map_err(|error| format!("PLUGIN_CLIENT_CERT does not hold a certificate: {error}"))?;
        // The CLI's key is P-521, which ring cannot verify.
        let mut backend = crypto::aws_lc_rs::default_provider();
        // rustls would turn down the CLI's X25519 share for this slower curve, and start the handshake again.
        backend.kx_groups.retain(|group| group.name() != NamedGroup::secp384r1);
        let verifier = PinnedClient { certificate: client, algorithms: backend.signature_verification_algorithms };
        let own = rcgen::generate_simple_self_signed(["localhost".to_owned()])?;
        let certificate = own.cert.der().clone();
        let mut config = ServerConfig::builder_with_provider(Arc::new(backend))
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

/// A verifier that compares bytes, because the stock one refuses the CLI's certificate for being marked as a CA.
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

#[cfg(test)]
mod tests {
    use rustls::{
        ClientConfig, HandshakeKind, RootCertStore,
        crypto::{
            CryptoProvider,
            aws_lc_rs::kx_group::{SECP256R1, SECP384R1, X25519},
        },
    };
    use tokio_rustls::TlsConnector;

    use super::*;

    #[tokio::test]
    async fn the_clis_first_key_share_is_taken() {
        let cli = rcgen::generate_simple_self_signed(["localhost".to_owned()]).unwrap();
        let server = MutualTls::for_client(&cli.cert.pem()).unwrap();
        let mut roots = RootCertStore::empty();
        roots.add(server.certificate.clone()).unwrap();
        let offer_of_the_clis = vec![X25519, SECP256R1, SECP384R1];
        let backend = CryptoProvider { kx_groups: offer_of_the_clis, ..crypto::aws_lc_rs::default_provider() };
        let key = PrivatePkcs8KeyDer::from(cli.key_pair.serialize_der());
        let config = ClientConfig::builder_with_provider(Arc::new(backend))
            .with_safe_default_protocol_versions()
            .unwrap()
            .with_root_certificates(roots)
            .with_client_auth_cert(vec![cli.cert.der().clone()], key.into())
            .unwrap();

        let (clis_end, own_end) = tokio::io::duplex(1 << 16);
        let connecting = TlsConnector::from(Arc::new(config)).connect("localhost".try_into().unwrap(), clis_end);
        let (_, accepted) = tokio::try_join!(connecting, server.acceptor.accept(own_end)).unwrap();
        assert_eq!(accepted.get_ref().1.handshake_kind(), Some(HandshakeKind::Full));
    }
}
