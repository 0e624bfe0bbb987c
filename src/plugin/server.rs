//! Runs the process from its handshake to its shutdown, with its connections and signals.

use std::{env, error::Error, io::Write, time::Duration};

use base64::{Engine, engine::general_purpose::STANDARD_NO_PAD};
use hyper::{server::conn::http2, service::service_fn};
use hyper_util::{
    rt::{TokioExecutor, TokioIo},
    service::TowerToHyperService,
};
use tokio_rustls::TlsAcceptor;
use tokio_util::{sync::CancellationToken, task::TaskTracker};
use tonic::{Request, Response, Status};

use super::{
    catalog::Catalog,
    listener::{Listener, Stream},
    logging,
    parent_exit::wait_until_orphaned,
    service::Service,
    signals::StopSignals,
    tls::MutualTls,
    wire::{
        controller::{
            Empty,
            grpc_controller_server::{GrpcController, GrpcControllerServer},
        },
        provider_server::ProviderServer,
    },
};

const MAGIC_COOKIE: &str = "d602bf8f470bc67ca7faa0386276bbdd4330efaf76d1a219cb4d6991ca9872b2";
/// The largest message that providers written in Go accept. tonic's default is only 4 MiB.
const MAX_MESSAGE_BYTES: usize = 256 << 20;
/// How long the CLI gets to hang up after Shutdown. It normally does so at once.
const SHUTDOWN_GRACE: Duration = Duration::from_millis(500);
/// How long changes that are under way may go on once the CLI is gone.
const ORPHAN_GRACE: Duration = Duration::from_secs(2);

pub fn started_by_cli() -> bool {
    env::var("TF_PLUGIN_MAGIC_COOKIE").is_ok_and(|cookie| cookie == MAGIC_COOKIE)
}

/// Serves the CLI that started this process, until it calls Shutdown or is gone.
pub async fn serve(catalog: Catalog, provider_name: &str) -> Result<(), Box<dyn Error>> {
    logging::start(provider_name);
    let signals = StopSignals::catch()?;
    let client_certificate = env::var("PLUGIN_CLIENT_CERT").ok().filter(|pem| !pem.is_empty());
    let tls = client_certificate.map(|pem| MutualTls::for_client(&pem)).transpose()?;
    let listener = Listener::bind().await?;
    let certificate = tls.as_ref().map(|tls| STANDARD_NO_PAD.encode(&tls.certificate)).unwrap_or_default();
    writeln!(std::io::stdout(), "1|5|{}|{}|grpc|{certificate}", listener.network, listener.address)?;
    let service = Service::new(catalog);
    let connections = TaskTracker::new();
    tokio::select! {
        () = accept_until_shutdown(listener, tls.map(|tls| tls.acceptor), service.clone(), &connections) => {}
        () = wait_until_orphaned(signals, &connections) => {
            let _ = tokio::time::timeout(ORPHAN_GRACE, service.finish_changes()).await;
        }
    }
    Ok(())
}

/// Serves any CLI that is pointed here with `TF_REATTACH_PROVIDERS`, until Ctrl-C.
pub async fn serve_for_debugging(catalog: Catalog, provider_name: &str, source: &str) -> Result<(), Box<dyn Error>> {
    logging::start(provider_name);
    let mut signals = StopSignals::catch()?;
    let listener = Listener::bind().await?;
    let quoted = reattach_setting(&listener, source).replace('\'', r"'\''");
    writeln!(
        std::io::stdout(),
        "The provider is running; Ctrl-C ends it. To use it, set this for the CLI:\n\nTF_REATTACH_PROVIDERS='{quoted}'"
    )?;
    let connections = TaskTracker::new();
    tokio::select! {
        () = accept_until_shutdown(listener, None, Service::new(catalog), &connections) => {}
        () = signals.next() => {}
    }
    Ok(())
}

/// Returns the value of `TF_REATTACH_PROVIDERS` that leads a CLI to this listener.
pub(super) fn reattach_setting(listener: &Listener, source: &str) -> String {
    let provider = serde_json::json!({
        "Protocol": "grpc",
        "ProtocolVersion": 5,
        "Pid": std::process::id(),
        "Test": true,
        "Addr": { "Network": listener.network, "String": listener.address },
    });
    serde_json::json!({ source: provider }).to_string()
}

pub(super) async fn accept_until_shutdown(
    listener: Listener,
    tls: Option<TlsAcceptor>,
    service: Service,
    connections: &TaskTracker,
) {
    let shutdown = CancellationToken::new();
    let services = Services {
        provider: ProviderServer::new(service).max_decoding_message_size(MAX_MESSAGE_BYTES),
        controller: GrpcControllerServer::new(Controller(shutdown.clone())),
    };
    while let Some(accepted) = shutdown.run_until_cancelled(listener.accept()).await {
        match accepted {
            Ok(stream) => drop(connections.spawn(services.clone().serve(stream, tls.clone()))),
            Err(error) => {
                log::warn!("cannot accept a connection: {error}");
                tokio::time::sleep(Duration::from_millis(100)).await;
            }
        }
    }
    connections.close();
    let _ = tokio::time::timeout(SHUTDOWN_GRACE, connections.wait()).await;
}

#[derive(Clone)]
struct Services {
    provider: ProviderServer<Service>,
    controller: GrpcControllerServer<Controller>,
}

impl Services {
    async fn serve(self, stream: Box<dyn Stream>, tls: Option<TlsAcceptor>) {
        let stream: Box<dyn Stream> = match tls {
            None => stream,
            Some(tls) => match tls.accept(stream).await {
                Ok(stream) => Box::new(stream),
                Err(error) => return log::warn!("refused a connection: {error}"),
            },
        };
        let provider = TowerToHyperService::new(self.provider);
        let controller = TowerToHyperService::new(self.controller);
        // go-plugin's other services need no route. The CLI accepts the UNIMPLEMENTED that they get here.
        let route = service_fn(move |request: http::Request<hyper::body::Incoming>| {
            use hyper::service::Service;
            if request.uri().path().starts_with("/plugin.") {
                futures_util::future::Either::Left(controller.call(request))
            } else {
                futures_util::future::Either::Right(provider.call(request))
            }
        });
        let mut server = http2::Builder::new(TokioExecutor::new());
        server.max_concurrent_streams(None).auto_date_header(false);
        if let Err(error) = server.serve_connection(TokioIo::new(stream), route).await {
            log::trace!("a connection ended: {error}");
        }
    }
}

struct Controller(CancellationToken);

#[tonic::async_trait]
impl GrpcController for Controller {
    async fn shutdown(&self, _: Request<Empty>) -> Result<Response<Empty>, Status> {
        self.0.cancel();
        Ok(Response::new(Empty {}))
    }
}
