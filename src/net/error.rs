//! Explains why a request got no usable answer.

use std::{error::Error, io, iter};

use rustls::{AlertDescription, CertificateError};

use super::{tls_errors, trust::NoSystemRoots};

/// The alerts that a server sends when it refuses a client certificate, or the lack of one.
const REFUSING_ALERTS: [AlertDescription; 10] = [
    AlertDescription::CertificateRequired,
    AlertDescription::HandshakeFailure,
    AlertDescription::BadCertificate,
    AlertDescription::UnsupportedCertificate,
    AlertDescription::CertificateRevoked,
    AlertDescription::CertificateExpired,
    AlertDescription::CertificateUnknown,
    AlertDescription::UnknownCA,
    AlertDescription::AccessDenied,
    AlertDescription::DecryptError,
];

#[derive(Clone, Debug, thiserror::Error)]
pub enum NetworkError {
    #[error("the host name does not resolve ({0})")]
    UnknownHost(String),
    #[error("the server's certificate was refused ({0})")]
    Certificate(String),
    #[error(
        "no root certificates were found on this machine (they come from `SSL_CERT_FILE` or `SSL_CERT_DIR` if one is \
         set, and otherwise from the system's package `ca-certificates`)"
    )]
    NoRoots,
    #[error("the TLS handshake failed ({0})")]
    Handshake(String),
    #[error("the server does not offer the HTTP version asked for")]
    NoCommonProtocol,
    #[error("the proxy asks for credentials")]
    ProxyCredentials,
    #[error("no connection could be made ({0})")]
    Unreachable(String),
    #[error("no answer came in time")]
    Timeout,
    #[error("the connection broke ({0})")]
    Broken(String),
    #[error("the answer's headers are too large or too many")]
    HeadersTooLarge,
    #[error("the answer is larger than {} MiB", max_bytes >> 20)]
    TooLarge { max_bytes: usize },
}

impl NetworkError {
    /// Returns whether the server may have received the request.
    pub fn may_have_arrived(&self) -> bool {
        matches!(self, Self::Timeout | Self::Broken(_) | Self::HeadersTooLarge | Self::TooLarge { .. })
    }

    /// Rewrites the parts that may quote the other side.
    pub fn map_text(mut self, rewrite: impl FnOnce(&str) -> String) -> Self {
        if let Self::Certificate(text) | Self::Handshake(text) | Self::Unreachable(text) | Self::Broken(text) =
            &mut self
        {
            *text = rewrite(text);
        }
        self
    }

    pub fn may_pass(&self) -> bool {
        matches!(self, Self::Unreachable(_) | Self::Timeout | Self::Broken(_))
    }
}

impl From<reqwest::Error> for NetworkError {
    fn from(error: reqwest::Error) -> Self {
        let error = error.without_url();
        let root = causes(&error).last().map(ToString::to_string).unwrap_or_default();
        // In TLS 1.3, a server refuses a client certificate after the connection is made. Through HTTP/2, only the text
        // of that alert arrives.
        let is_root = |alert: &AlertDescription| root.contains(&rustls::Error::AlertReceived(*alert).to_string());
        if let Some(alert) = REFUSING_ALERTS.into_iter().find(is_root) {
            return Self::Handshake(tls_errors::alert_fault(alert));
        }
        // The HTTP library has no type for headers that are too large, so its text has to do.
        if root.contains("head is too large") {
            return Self::HeadersTooLarge;
        }
        if !error.is_connect() {
            return if error.is_timeout() { Self::Timeout } else { Self::Broken(root) };
        }
        match causes(&error).find_map(|cause| cause.downcast_ref::<rustls::Error>()) {
            Some(rustls::Error::InvalidCertificate(CertificateError::Other(other)))
                if other.0.is::<NoSystemRoots>() =>
            {
                Self::NoRoots
            }
            Some(rustls::Error::InvalidCertificate(reason)) => Self::Certificate(tls_errors::certificate_fault(reason)),
            Some(rustls::Error::AlertReceived(AlertDescription::NoApplicationProtocol)) => Self::NoCommonProtocol,
            Some(other) => Self::Handshake(tls_errors::handshake_fault(other)),
            None if error.is_dns() => Self::UnknownHost(root),
            // The text has to be matched, because the tunnel's error type is private to hyper-util.
            None if root.contains("proxy authorization required") => Self::ProxyCredentials,
            None => Self::Unreachable(root),
        }
    }
}

/// Returns the chain of causes, including those inside an `io::Error`, which its `source` skips.
fn causes<'a>(error: &'a (dyn Error + 'static)) -> impl Iterator<Item = &'a (dyn Error + 'static)> {
    iter::successors(Some(error), |&error| match error.downcast_ref::<io::Error>().and_then(io::Error::get_ref) {
        Some(inner) => Some(inner as &(dyn Error + 'static)),
        None => error.source(),
    })
}
