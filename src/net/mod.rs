//! Makes HTTP requests, for both the ZITADEL client and the checks of a login.

mod client_certificate;
mod error;
mod no_proxy;
mod p521;
mod proxy;
mod tls_errors;
pub mod tls_signatures;
mod trust;

use std::{
    net::{Ipv4Addr, Ipv6Addr, SocketAddr},
    sync::Arc,
    time::Duration,
};

use bytes::Bytes;
use http::{HeaderMap, StatusCode};
use http_body_util::BodyExt;
use reqwest::redirect;
use url::{Host, Url};

pub use client_certificate::{CertificateRequest, ClientCertificate, ClientKey, Presenter};
pub use error::NetworkError;
pub use proxy::{proxy_for, skipped_proxy_variables};
pub use trust::{Trust, parse_certificates};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
/// The size limit for an answer's headers. It is large because ZITADEL's reason for a refused login comes in a
/// redirect, and can quote a whole page.
const MAX_HEADER_BYTES: u32 = 1 << 20;

#[derive(Clone, Copy)]
pub enum HttpVersions {
    Any,
    Http1,
    Http2,
}

/// Returns a client that takes its proxy from the environment, follows no redirect and repeats no request by itself.
pub fn client(trust: Trust) -> Result<reqwest::Client, NetworkError> {
    presenting_client(trust, Arc::default(), HttpVersions::Any)
}

/// Returns a client like [`client`]'s that can also present a certificate.
pub fn presenting_client(
    trust: Trust,
    presenter: Arc<Presenter>,
    versions: HttpVersions,
) -> Result<reqwest::Client, NetworkError> {
    let proxy = reqwest::Proxy::custom(|url| proxy_for(url).map(|variable| variable.address));
    Ok(builder(trust, presenter, versions)?.proxy(proxy).build()?)
}

/// Returns a client for requests that must not leave this machine: it uses no proxy, and finds `host` at loopback.
pub fn loopback_client(trust: Trust, host: &str) -> Result<reqwest::Client, NetworkError> {
    let loopback = [SocketAddr::from((Ipv4Addr::LOCALHOST, 0)), SocketAddr::from((Ipv6Addr::LOCALHOST, 0))];
    let builder = builder(trust, Arc::default(), HttpVersions::Any)?;
    Ok(builder.no_proxy().resolve_to_addrs(host, &loopback).build()?)
}

fn builder(
    trust: Trust,
    presenter: Arc<Presenter>,
    versions: HttpVersions,
) -> Result<reqwest::ClientBuilder, NetworkError> {
    let builder = reqwest::Client::builder()
        .http2_max_header_list_size(MAX_HEADER_BYTES)
        // A redirect would carry secret headers elsewhere, and turn a write into a read.
        .redirect(redirect::Policy::none())
        .connect_timeout(CONNECT_TIMEOUT)
        // Without pings, every retry would go down the same HTTP/2 connection after it has silently died.
        .http2_keep_alive_interval(CONNECT_TIMEOUT)
        .http2_keep_alive_timeout(CONNECT_TIMEOUT)
        .user_agent(concat!(env!("CARGO_PKG_NAME"), "/", env!("CARGO_PKG_VERSION")))
        .retry(reqwest::retry::never());
    let (builder, protocols) = match versions {
        HttpVersions::Any => (builder, &["h2", "http/1.1"][..]),
        HttpVersions::Http1 => (builder.http1_only(), &["http/1.1"][..]),
        HttpVersions::Http2 => (builder.http2_prior_knowledge(), &["h2"][..]),
    };
    let tls = trust.into_config(presenter, protocols).map_err(|error| NetworkError::Handshake(error.to_string()))?;
    Ok(builder.tls_backend_preconfigured(tls))
}

#[derive(Default)]
pub struct Answer {
    pub status: StatusCode,
    /// The headers, with any trailers among them.
    pub headers: HeaderMap,
    pub body: Bytes,
}

impl Answer {
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }
}

/// Sends the request and reads its answer, giving up as soon as that exceeds `max_bytes`.
pub async fn exchange(request: reqwest::RequestBuilder, max_bytes: usize) -> Result<Answer, NetworkError> {
    let response = request.send().await?;
    if response.content_length().is_some_and(|length| length > max_bytes as u64) {
        return Err(NetworkError::TooLarge { max_bytes });
    }
    let (mut head, mut frames) = http::Response::from(response).into_parts();
    let mut body = Vec::new();
    while let Some(frame) = frames.frame().await {
        match frame?.into_data() {
            Ok(data) if body.len() + data.len() > max_bytes => return Err(NetworkError::TooLarge { max_bytes }),
            Ok(data) => body.extend_from_slice(&data),
            Err(frame) => head.headers.extend(frame.into_trailers().unwrap_or_default()),
        }
    }
    Ok(Answer { status: head.status, headers: head.headers, body: body.into() })
}

/// Returns whether requests to `url` cross a network unencrypted.
pub fn is_exposed(url: &Url) -> bool {
    url.scheme() == "http" && !is_loopback(url)
}

fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) => name == "localhost" || name.ends_with(".localhost"),
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.to_canonical().is_loopback(),
        None => false,
    }
}

/// Parses an absolute http or https URL, without the repairs that browsers make and ZITADEL does not.
pub fn absolute_url(text: &str) -> Option<Url> {
    let url = Url::parse(text).ok().filter(|url| matches!(url.scheme(), "http" | "https"))?;
    let rest = text.get(url.scheme().len()..)?.strip_prefix("://")?;
    (!rest.starts_with('/')).then_some(url)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_plain_http_beyond_loopback_is_exposed() {
        let exposed = |url| is_exposed(&Url::parse(url).unwrap());
        for url in ["https://a.example", "http://localhost:1", "http://a.localhost", "http://127.9.9.9", "http://[::1]"]
        {
            assert!(!exposed(url), "{url}");
        }
        for url in ["http://a.example", "http://localhost.example", "http://192.0.2.1"] {
            assert!(exposed(url), "{url}");
        }
    }

    #[test]
    fn urls_that_only_a_browser_would_repair_are_not_absolute() {
        assert!(absolute_url("HTTPS://a.example/keys").is_some());
        for text in
            ["a.example/keys", "/keys", "https:a.example", "https:/a.example", "https:///keys", "ftp://a.example"]
        {
            assert_eq!(absolute_url(text), None, "{text}");
        }
    }
}
