//! Makes one HTTP exchange with ZITADEL.

use std::{
    sync::{
        Arc, OnceLock,
        atomic::{AtomicBool, Ordering},
    },
    time::{Duration, SystemTime},
};

use http::{
    HeaderMap, HeaderValue, StatusCode,
    header::{HOST, SET_COOKIE},
};
use prost::Message;
use serde::de::DeserializeOwned;
use tokio::time::Instant;

use super::{endpoint::Endpoint, http_message::EncodedRequest};
use crate::{
    net::{self, Answer, CertificateRequest, ClientCertificate, HttpVersions, NetworkError, Presenter, Trust},
    text::secrets::Secrets,
    zitadel::{CallErrorKind, Transport},
};

const MAX_ANSWER_BYTES: usize = 64 << 20;

pub struct Wire {
    pub public: Endpoint,
    pub transport: Transport,
    pub secrets: Secrets,
    pub presenter: Arc<Presenter>,
    target: Endpoint,
    http: reqwest::Client,
    headers: HeaderMap,
    first_request: OnceLock<Instant>,
    has_answered: AtomicBool,
    /// The time when the server first asked for a client certificate, got none, and closed the connection.
    first_drop: OnceLock<Instant>,
}

#[derive(Clone, Debug)]
pub struct ExchangeError {
    pub cause: CallErrorKind,
    pub retry_after: Option<Duration>,
}

impl From<CallErrorKind> for ExchangeError {
    fn from(cause: CallErrorKind) -> Self {
        Self { cause, retry_after: None }
    }
}

impl Wire {
    pub fn new(
        public: Endpoint,
        connect_url: Option<Endpoint>,
        trust: Trust,
        client_certificate: Option<ClientCertificate>,
        extra_headers: HeaderMap,
        transport: Transport,
    ) -> Result<Self, NetworkError> {
        // Only HTTP/1.1 can name a host other than the one that it connects to.
        let names_another_host = connect_url.is_some() || extra_headers.contains_key(HOST);
        let versions = if transport == Transport::Grpc {
            HttpVersions::Http2
        } else if names_another_host {
            HttpVersions::Http1
        } else {
            HttpVersions::Any
        };
        let secrets = Secrets::default();
        for value in extra_headers.values() {
            secrets.add_header(&String::from_utf8_lossy(value.as_bytes()));
        }
        let mut headers = HeaderMap::new();
        if connect_url.is_some() {
            headers = forwarding_headers(&public, versions, &extra_headers);
        }
        headers.extend(extra_headers);
        let presenter = Arc::new(Presenter::new(client_certificate));
        Ok(Self {
            http: net::presenting_client(trust, presenter.clone(), versions)?,
            presenter,
            target: connect_url.unwrap_or_else(|| public.clone()),
            public,
            transport,
            secrets,
            headers,
            first_request: OnceLock::new(),
            has_answered: AtomicBool::new(false),
            first_drop: OnceLock::new(),
        })
    }

    pub fn url(&self, path: &str) -> String {
        format!("{}{path}", self.target.as_str())
    }

    /// Returns the time of the first request, if the server has never answered.
    pub fn silent_since(&self) -> Option<Instant> {
        if self.has_answered.load(Ordering::Relaxed) {
            return None;
        }
        Some(*self.first_request.get_or_init(Instant::now))
    }

    pub async fn call<M: Message + DeserializeOwned + Default>(
        &self,
        request: &EncodedRequest,
        headers: HeaderMap,
        timeout: Duration,
    ) -> Result<M, ExchangeError> {
        self.exchange(request, headers, timeout, |answer| {
            let message: M = self.transport.decode(answer, &self.secrets)?;
            if self.secrets.are_in(&message.encode_to_vec()) {
                return Err(CallErrorKind::Unexpected("repeats the credential, which must not reach the state".into()));
            }
            Ok(message)
        })
        .await
    }

    pub async fn exchange<T>(
        &self,
        request: &EncodedRequest,
        headers: HeaderMap,
        timeout: Duration,
        interpret: impl FnOnce(&Answer) -> Result<T, CallErrorKind>,
    ) -> Result<T, ExchangeError> {
        let method = &request.method;
        let path = request.path_without_query();
        let mut builder = self.http.request(method.clone(), self.url(&request.path)).timeout(timeout);
        builder = builder.headers(self.headers.clone()).headers(headers);
        for (name, value) in request.headers {
            builder = builder.header(*name, *value);
        }
        if let Some(body) = &request.body {
            builder = builder.body(body.clone());
        }
        let started = Instant::now();
        let answer = net::exchange(builder, MAX_ANSWER_BYTES).await.map_err(|failure| {
            let failure = self.recognize_silent_refusal(failure, started).map_text(|text| self.secrets.quote(text));
            log::debug!("{method} {path}: {failure}");
            CallErrorKind::Network(failure)
        })?;
        self.has_answered.store(true, Ordering::Relaxed);
        log::debug!("{method} {path}: {} after {} ms", answer.status, started.elapsed().as_millis());

        let mut outcome = interpret(&answer);
        if outcome.is_err() && answer.status.is_redirection() {
            outcome = Err(self.redirect(&answer));
        }
        outcome.map_err(|cause| match cause {
            CallErrorKind::Http { status: StatusCode::TOO_MANY_REQUESTS, .. } if has_quota_cookie(&answer) => {
                CallErrorKind::Exhausted.into()
            }
            cause => ExchangeError { cause, retry_after: answer.header("retry-after").and_then(parse_retry_after) },
        })
    }

    /// Recognizes a gateway that refuses a client without a certificate by closing the connection. That must happen
    /// twice, since once could be chance.
    fn recognize_silent_refusal(&self, failure: NetworkError, started: Instant) -> NetworkError {
        let is_suspect = matches!(failure, NetworkError::Broken(_) | NetworkError::Unreachable(_))
            && self.presenter.request() == CertificateRequest::Unmet
            && !self.has_answered.load(Ordering::Relaxed);
        if is_suspect && *self.first_drop.get_or_init(Instant::now) < started {
            return NetworkError::Handshake("the server closed the connection twice".into());
        }
        failure
    }

    fn redirect(&self, answer: &Answer) -> CallErrorKind {
        // A login page's address carries its own secrets in the query.
        let location = answer.header("location").unwrap_or_default();
        let without_query = location.split('?').next().unwrap_or_default();
        CallErrorKind::Redirect { status: answer.status, location: self.secrets.quote(without_query) }
    }
}

/// Makes ZITADEL see `public`, which picks the instance and is the issuer that assertions must name.
fn forwarding_headers(public: &Endpoint, versions: HttpVersions, users_own: &HeaderMap) -> HeaderMap {
    let scheme = public.scheme();
    let host = public.authority();
    let forwarded = format!("host=\"{host}\";proto={scheme}");
    // A proxy on the way is likely to overwrite the standard headers, but not ZITADEL's own.
    let mut headers = vec![
        ("x-zitadel-forwarded", forwarded.clone()),
        ("x-forwarded-host", host.to_owned()),
        ("x-forwarded-proto", scheme.to_owned()),
    ];
    // ZITADEL prefers `x-zitadel-instance-host`, then the first entry of `Forwarded`, then the `X-Forwarded` headers. A
    // proxy may add its own `Forwarded`, so the first two are set as well.
    let is_chosen_by_user = users_own.contains_key("forwarded") || users_own.contains_key("x-zitadel-forwarded");
    if !is_chosen_by_user {
        headers.push(("forwarded", forwarded));
        headers.push(("x-zitadel-instance-host", host.to_owned()));
    }
    if matches!(versions, HttpVersions::Http1) {
        headers.push(("host", host.to_owned()));
    }
    let header = |(name, value)| Some((http::HeaderName::from_static(name), HeaderValue::try_from(value).ok()?));
    headers.into_iter().filter_map(header).collect()
}

fn has_quota_cookie(answer: &Answer) -> bool {
    let mut cookies = answer.headers.get_all(SET_COOKIE).iter();
    cookies.any(|cookie| cookie.as_bytes().starts_with(b"zitadel.quota.exhausted=true"))
}

fn parse_retry_after(value: &str) -> Option<Duration> {
    match value.trim().parse() {
        Ok(seconds) => Some(Duration::from_secs(seconds)),
        Err(_) => httpdate::parse_http_date(value).ok()?.duration_since(SystemTime::now()).ok(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn retry_after_is_seconds_or_a_date() {
        assert_eq!(parse_retry_after("7"), Some(Duration::from_secs(7)));
        let in_an_hour = httpdate::fmt_http_date(SystemTime::now() + Duration::from_secs(3600));
        assert!((3500..=3600).contains(&parse_retry_after(&in_an_hour).unwrap().as_secs()));
        for unusable in ["soon", "-1", "Thu, 01 Jan 1970 00:00:00 GMT"] {
            assert_eq!(parse_retry_after(unusable), None);
        }
    }
}
