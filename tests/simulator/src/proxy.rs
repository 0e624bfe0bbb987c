//! A reverse proxy that records requests and injects faults, before the simulator or a real ZITADEL.

use std::{
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, AtomicU16, Ordering},
    },
    time::{Duration, Instant},
};

use bytes::Bytes;
use http::{HeaderMap, Version};
use http_body_util::{BodyExt, Full};
use hyper::client::conn::{http1, http2};
use hyper_util::rt::{TokioExecutor, TokioIo};
use tokio::time::sleep;

use crate::{
    Op, relay, routes,
    web::{self, Front, Reply, Request, Server},
};

#[derive(Clone)]
pub struct Seen {
    /// The call that the request makes, whichever encoding it uses.
    pub op: Option<Op>,
    pub path: String,
    pub query: String,
    pub headers: HeaderMap,
    pub body: Bytes,
    pub at: Instant,
}

impl Seen {
    pub fn is(&self, op: Op) -> bool {
        self.op == Some(op)
    }

    pub fn is_write(&self) -> bool {
        self.op.is_some_and(Op::is_write)
    }

    pub fn is_add(&self) -> bool {
        self.is(Op::DeprecatedAdd) || self.is(Op::SuccessorAdd)
    }

    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).and_then(|value| value.to_str().ok()).unwrap_or_default()
    }
}

#[derive(Clone)]
pub enum Fault {
    None,
    /// Answers without passing the request on.
    Answer(Reply),
    /// Passes the request on, and replaces the answer.
    AnswerAfter(Reply),
    Drop,
    DropAfter,
    /// Passes the request on late, even if the client has left.
    Delay(Duration),
    DelayAnswer(Duration),
    /// Passes the request on, and holds the answer back until the flag is set.
    HoldAnswer(Arc<AtomicBool>),
    Rewrite(Arc<dyn Fn(&mut Reply) + Send + Sync>),
    /// Passes the request on with this header in place of its own.
    SetHeader(&'static str, String),
}

impl Fault {
    pub fn rewrite_json(edit: impl Fn(&mut serde_json::Value) + Send + Sync + 'static) -> Self {
        Self::Rewrite(Arc::new(move |reply| {
            let mut body = serde_json::from_slice(&reply.body).expect("the answer is JSON");
            edit(&mut body);
            reply.body = body.to_string().into();
        }))
    }
}

type Rule = Box<dyn FnMut(&Seen) -> Fault + Send>;

struct State {
    rule: Rule,
    seen: Vec<Seen>,
    answer_bytes: usize,
}

pub struct Proxy {
    pub server: Server,
    state: Arc<Mutex<State>>,
    upstream_port: Arc<AtomicU16>,
}

impl Proxy {
    pub fn start(upstream_port: u16, front: Front) -> Self {
        let state = Arc::new(Mutex::new(State { rule: Box::new(|_| Fault::None), seen: Vec::new(), answer_bytes: 0 }));
        let upstream_port = Arc::new(AtomicU16::new(upstream_port));
        let (shared, port, is_tls) = (state.clone(), upstream_port.clone(), front.tls.is_some());
        let server = Server::http(front, move |mut request| {
            let (state, port) = (shared.clone(), port.load(Ordering::SeqCst));
            async move {
                let fault = state.lock().unwrap().record(&request);
                if let Fault::SetHeader(name, value) = &fault {
                    request.headers_mut().insert(*name, value.parse().ok()?);
                }
                let reply = inject(fault, forward(request, port, is_tls)).await?;
                state.lock().unwrap().answer_bytes += reply.body.len();
                Some(reply)
            }
        });
        Self { server, state, upstream_port }
    }

    /// Sends new requests to another port, as a load balancer does in a rolling restart.
    pub fn switch_to(&self, upstream_port: u16) {
        self.upstream_port.store(upstream_port, Ordering::SeqCst);
    }

    /// Decides the fault of each request from now on, and starts a new record.
    pub fn set(&self, rule: impl FnMut(&Seen) -> Fault + Send + 'static) {
        *self.state.lock().unwrap() = State { rule: Box::new(rule), seen: Vec::new(), answer_bytes: 0 };
    }

    /// Injects `fault` into the next `times` requests that `matches`.
    pub fn fail(&self, mut times: usize, matches: impl Fn(&Seen) -> bool + Send + 'static, fault: Fault) {
        self.set(move |seen| {
            let is_due = times > 0 && matches(seen);
            times -= usize::from(is_due);
            if is_due { fault.clone() } else { Fault::None }
        });
    }

    pub fn heal(&self) {
        self.set(|_| Fault::None);
    }

    pub fn seen(&self) -> Vec<Seen> {
        self.state.lock().unwrap().seen.clone()
    }

    pub fn count(&self, matches: impl Fn(&Seen) -> bool) -> usize {
        self.state.lock().unwrap().seen.iter().filter(|seen| matches(seen)).count()
    }

    pub fn answer_bytes(&self) -> usize {
        self.state.lock().unwrap().answer_bytes
    }
}

impl State {
    fn record(&mut self, request: &Request) -> Fault {
        let seen = Seen {
            op: routes::find(request).map(|found| found.route.op),
            path: request.uri().path().into(),
            query: request.uri().query().unwrap_or_default().into(),
            headers: request.headers().clone(),
            body: request.body().clone(),
            at: Instant::now(),
        };
        let fault = (self.rule)(&seen);
        self.seen.push(seen);
        fault
    }
}

async fn inject(fault: Fault, forward: impl Future<Output = Option<Reply>>) -> Option<Reply> {
    match &fault {
        Fault::Answer(reply) => return Some(reply.clone()),
        Fault::Drop => return None,
        Fault::Delay(time) => sleep(*time).await,
        _ => {}
    }
    let mut reply = forward.await?;
    match fault {
        Fault::AnswerAfter(replacement) => reply = replacement,
        Fault::DropAfter => return None,
        Fault::DelayAnswer(time) => sleep(time).await,
        Fault::HoldAnswer(is_released) => {
            while !is_released.load(Ordering::SeqCst) {
                sleep(Duration::from_millis(10)).await;
            }
        }
        Fault::Rewrite(edit) => edit(&mut reply),
        _ => {}
    }
    Some(reply)
}

async fn forward(request: Request, port: u16, is_tls: bool) -> Option<Reply> {
    let host = web::header(&request, "host").or(request.uri().authority().map(|it| it.as_str()))?.to_owned();
    let is_grpc = web::header(&request, "content-type") == Some("application/grpc");
    let mut request = request.map(Full::new);
    if is_tls {
        request.headers_mut().insert("x-forwarded-proto", "https".parse().ok()?);
    }
    let (path, stream) = (request.uri().path_and_query()?.to_string(), TokioIo::new(relay::connect(port).await.ok()?));
    let response = if is_grpc {
        *request.uri_mut() = format!("http://{host}{path}").parse().ok()?;
        let (mut sender, connection) = http2::handshake(TokioExecutor::new(), stream).await.ok()?;
        tokio::spawn(connection);
        sender.send_request(request).await
    } else {
        (*request.uri_mut(), *request.version_mut()) = (path.parse().ok()?, Version::HTTP_11);
        request.headers_mut().insert("host", host.parse().ok()?);
        let (mut sender, connection) = http1::handshake(stream).await.ok()?;
        tokio::spawn(connection);
        sender.send_request(request).await
    };
    let (mut head, body) = response.ok()?.into_parts();
    for framing in ["content-length", "transfer-encoding", "connection"] {
        head.headers.remove(framing);
    }
    let body = body.collect().await.ok()?;
    let trailers = body.trailers().cloned().filter(|_| is_grpc);
    Some(Reply { status: head.status.as_u16(), headers: head.headers, body: body.to_bytes(), trailers })
}
