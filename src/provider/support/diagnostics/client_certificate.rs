//! Gives advice for a failure behind a gateway that asked for a client certificate.

use crate::{
    net::{CertificateRequest, NetworkError},
    zitadel::{CallError, CallErrorKind},
};

const NONE_IS_SET: &str = "The server asked for a client certificate, and none is set. Set `client_cert_file` and \
    `client_key_file`, or `client_cert_pem` and `client_key_pem`.";

const WAS_REFUSED: &str = "The server asked for a client certificate, and seems to refuse the one in \
    `client_cert_file` or `client_cert_pem`. Check that it is within its validity period, that a CA which the gateway \
    trusts signed it, and that any intermediate certificates follow it in the same file.";

pub enum Advice {
    /// Advice that replaces the usual one, because the certificate is the cause.
    Instead(&'static str),
    /// Advice beside the usual one, because a gateway can also ask for a certificate and not insist on it.
    Besides(&'static str),
}

pub fn advice(error: &CallError) -> Option<Advice> {
    let text = match error.certificate_request {
        CertificateRequest::NotMade => return None,
        CertificateRequest::Unmet => NONE_IS_SET,
        CertificateRequest::Met => WAS_REFUSED,
    };
    match &error.cause {
        CallErrorKind::Network(NetworkError::Handshake(_)) => Some(Advice::Instead(text)),
        // nginx completes the handshake and answers 400. It can also be set to send its own 495 or 496.
        CallErrorKind::Http { status, excerpt } if status.is_client_error() => {
            let is_certain = excerpt.to_lowercase().contains("certificate") || matches!(status.as_u16(), 495 | 496);
            let is_likely = matches!(status.as_u16(), 400 | 401 | 403);
            if is_certain { Some(Advice::Instead(text)) } else { is_likely.then_some(Advice::Besides(text)) }
        }
        CallErrorKind::Network(NetworkError::Broken(_)) | CallErrorKind::Redirect { .. } => Some(Advice::Besides(text)),
        _ => None,
    }
}
