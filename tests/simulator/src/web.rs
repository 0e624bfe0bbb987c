//! Loopback HTTP servers with whole bodies, on one shared runtime.

use std::{
    convert::Infallible,
    io,
    sync::{Arc, LazyLock},
};

use bytes::Bytes;
use futures_util::stream;
use http::HeaderMap;
use http_body_util::{BodyExt, Full, StreamBody, combinators::BoxBody};
use hyper::{
    body::{Frame, Incoming},
    service::service_fn,
};
use hyper_util::{
    rt::{TokioExecutor, TokioIo},
    server::conn::auto,
};
use rustls::{
    RootCertStore, ServerConfig, SupportedProtocolVersion,
    pki_types::{CertificateDer, PrivatePkcs8KeyDer, pem::PemObject},
    server::WebPkiClientVerifier,
};
use tokio::{
    net::{TcpListener, TcpStream},
    runtime::Runtime,
    task::JoinHandle,
};
use tokio_rustls::TlsAcceptor;

static RUNTIME: LazyLock<Runtime> = LazyLock::new(|| Runtime::new().expect("a runtime can be made"));

pub type Request = http::Request<Bytes>;

#[derive(Clone, Default)]
pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    pub body: Bytes,
    pub trailers: Option<HeaderMap>,
}

impl Reply {
    pub fn new(status: u16, content_type: &str, body: impl Into<Bytes>) -> Self {
        Self { status, body: body.into(), ..Self::default() }.with_header("content-type", content_type)
    }

    pub fn json(status: u16, body: &serde_json::Value) -> Self {
        Self::new(status, "application/json", body.to_string())
    }

    pub fn html(status: u16, title: &str) -> Self {
        Self::new(status, "text/html", format!("<html><head><title>{title}</title></head></html>"))
    }

    pub fn with_header(mut self, name: &'static str, value: &str) -> Self {
        self.headers.insert(name, value.parse().expect("a valid header value"));
        self
    }

    fn into_response(self) -> http::Response<BoxBody<Bytes, Infallible>> {
        // A body of unknown length: with trailers, or where a test asks for chunks.
        let body = if self.trailers.is_some() || self.headers.contains_key("transfer-encoding") {
            let frames = [Frame::data(self.body)].into_iter().chain(self.trailers.map(Frame::trailers));
            StreamBody::new(stream::iter(frames.map(Ok))).boxed()
        } else {
            Full::new(self.body).boxed()
        };
        let mut response = http::Response::new(body);
        *response.status_mut() = self.status.try_into().expect("a valid status");
        *response.headers_mut() = self.headers;
        response
    }
}

pub fn header<'a>(request: &'a Request, name: &str) -> Option<&'a str> {
    request.headers().get(name)?.to_str().ok().filter(|value| !value.is_empty())
}

/// A server certificate, and the PEM that a client must trust for it.
#[derive(Clone)]
pub struct Certificate {
    pub trust_pem: String,
    config: ServerConfig,
}

impl Certificate {
    pub fn from_private_ca(host: &str) -> Self {
        let (ca, ca_key) = self_signed_ca(&[]);
        let key = rcgen::KeyPair::generate().expect("a key can be made");
        let params = rcgen::CertificateParams::new([host.to_owned()]).expect("a valid host");
        Self::new(&ca, &params.signed_by(&key, &ca, &ca_key).expect("a certificate can be made"), &key)
    }

    /// Returns a certificate that is marked as a CA, as `openssl req -x509` makes it.
    pub fn self_signed(host: &str) -> Self {
        let (certificate, key) = self_signed_ca(&[host.to_owned()]);
        Self::new(&certificate, &certificate, &key)
    }

    /// Asks for a client certificate from this CA. If it insists, it refuses any other client with an alert.
    pub fn asking_clients(mut self, ca_pem: &str, insists: bool, version: &'static SupportedProtocolVersion) -> Self {
        let backend = self.config.crypto_provider().clone();
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(CertificateDer::from_pem_slice(ca_pem.as_bytes()));
        let mut verifier = WebPkiClientVerifier::builder_with_provider(roots.into(), backend.clone());
        if !insists {
            verifier = verifier.allow_unauthenticated();
        }
        self.config = ServerConfig::builder_with_provider(backend)
            .with_protocol_versions(&[version])
            .expect("the version is supported")
            .with_client_cert_verifier(verifier.build().expect("the CA is valid"))
            .with_cert_resolver(self.config.cert_resolver);
        self
    }

    fn new(trusted: &rcgen::Certificate, presented: &rcgen::Certificate, key: &rcgen::KeyPair) -> Self {
        let config = ServerConfig::builder_with_provider(rustls::crypto::aws_lc_rs::default_provider().into())
            .with_safe_default_protocol_versions()
            .expect("the defaults are valid")
            .with_no_client_auth()
            .with_single_cert(vec![presented.der().clone()], PrivatePkcs8KeyDer::from(key.serialize_der()).into())
            .expect("the key matches");
        Self { trust_pem: trusted.pem(), config }
    }
}

fn self_signed_ca(hosts: &[String]) -> (rcgen::Certificate, rcgen::KeyPair) {
    let key = rcgen::KeyPair::generate().expect("a key can be made");
    let mut params = rcgen::CertificateParams::new(hosts).expect("valid hosts");
    params.is_ca = rcgen::IsCa::Ca(rcgen::BasicConstraints::Unconstrained);
    params.distinguished_name.push(rcgen::DnType::CommonName, "Test CA");
    (params.self_signed(&key).expect("a certificate can be made"), key)
}

#[derive(Clone, Default)]
pub struct Front {
    pub tls: Option<Certificate>,
    pub is_http1_only: bool,
}

/// A running server, which stops accepting connections when it is dropped.
pub struct Server {
    pub port: u16,
    scheme: &'static str,
    accepting: JoinHandle<()>,
}

impl Drop for Server {
    fn drop(&mut self) {
        self.accepting.abort();
    }
}

impl Server {
    pub fn url(&self) -> String {
        format!("{}://localhost:{}", self.scheme, self.port)
    }

    pub(crate) fn tcp<F: Future<Output = io::Result<()>> + Send + 'static>(
        on_connection: impl Fn(TcpStream) -> F + Send + 'static,
    ) -> Self {
        let listener = RUNTIME.block_on(TcpListener::bind("127.0.0.1:0")).expect("a loopback port is free");
        let port = listener.local_addr().expect("it is bound").port();
        let accepting = RUNTIME.spawn(async move {
            while let Ok((stream, _)) = listener.accept().await {
                let _ = stream.set_nodelay(true);
                tokio::spawn(on_connection(stream));
            }
        });
        Self { port, scheme: "http", accepting }
    }

    /// Serves HTTP. A handler that returns `None` breaks the connection. It runs to its end even if the client has
    /// left.
    pub fn http<F: Future<Output = Option<Reply>> + Send + 'static>(
        front: Front,
        handler: impl Fn(Request) -> F + Send + Sync + 'static,
    ) -> Self {
        let scheme = if front.tls.is_some() { "https" } else { "http" };
        let tls = front.tls.map(|Certificate { mut config, .. }| {
            let protocols = [&b"h2"[..], b"http/1.1"].into_iter().skip(front.is_http1_only.into());
            config.alpn_protocols = protocols.map(Vec::from).collect();
            TlsAcceptor::from(Arc::new(config))
        });
        let handler = Arc::new(handler);
        let mut server = Self::tcp(move |stream| {
            let (tls, handler) = (tls.clone(), handler.clone());
            let service = service_fn(move |request: http::Request<Incoming>| {
                let handler = handler.clone();
                async move {
                    let (head, body) = request.into_parts();
                    let request = Request::from_parts(head, body.collect().await.map_err(io::Error::other)?.to_bytes());
                    let reply = tokio::spawn(handler(request)).await?;
                    reply.map(Reply::into_response).ok_or_else(|| io::Error::other("dropped on purpose"))
                }
            });
            async move {
                let http = auto::Builder::new(TokioExecutor::new());
                let http = if front.is_http1_only { http.http1_only() } else { http };
                match tls {
                    Some(tls) => http.serve_connection(TokioIo::new(tls.accept(stream).await?), service).await,
                    None => http.serve_connection(TokioIo::new(stream), service).await,
                }
                .map_err(io::Error::other)
            }
        });
        server.scheme = scheme;
        server
    }
}
