//! Delivers calls, with their credential, their turn to write, their retries and their encoding.

mod browser_requests;
#[cfg(test)]
mod deadline_tests;
mod encoding;
mod endpoint;
mod grpc;
mod http_message;
mod json;
mod poll;
mod retry;
mod throttle;
mod tokens;
mod wire;
mod write_queue;

use http::{HeaderMap, HeaderValue, header::AUTHORIZATION};
use prost::Message;
use serde::{Serialize, de::DeserializeOwned};
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;

pub use endpoint::Endpoint;
pub use poll::lag;
pub use retry::Timeouts;

use self::{
    retry::Tries,
    throttle::Throttle,
    tokens::Tokens,
    wire::{ExchangeError, Wire},
    write_queue::{WriteQueue, WriteTurn},
};
use super::{
    ApiErrorClass, CallError, CallErrorKind, Credential, Owner, RetryEnd, Transport,
    call_error::Result,
    route::{Call, Route},
};
use crate::net::{ClientCertificate, NetworkError, Trust};

pub struct Connection {
    pub url: Endpoint,
    pub connect_url: Option<Endpoint>,
    pub credential: Credential,
    /// Where the credential came from, in words for an error.
    pub credential_origin: String,
    pub trust: Trust,
    pub client_certificate: Option<ClientCertificate>,
    pub headers: HeaderMap,
    pub transport: Transport,
    pub timeouts: Timeouts,
    pub max_concurrent_writes: usize,
    /// The token whose cancellation ends all waiting.
    pub stop: CancellationToken,
}

pub struct Client {
    wire: Wire,
    tokens: Tokens,
    credential_origin: String,
    timeouts: Timeouts,
    stop: CancellationToken,
    write_queue: WriteQueue,
    throttle: Throttle,
}

impl Client {
    pub fn new(connection: Connection) -> std::result::Result<Self, NetworkError> {
        let Connection { url, connect_url, credential, trust, client_certificate, headers, transport, .. } = connection;
        let wire = Wire::new(url, connect_url, trust, client_certificate, headers, transport)?;
        Ok(Self {
            tokens: Tokens::new(credential, &wire.secrets),
            credential_origin: connection.credential_origin,
            wire,
            timeouts: connection.timeouts,
            stop: connection.stop,
            write_queue: WriteQueue::new(connection.max_concurrent_writes),
            throttle: Throttle::default(),
        })
    }

    pub fn public_url(&self) -> &str {
        self.wire.public.as_str()
    }

    pub fn api<'a>(&'a self, owner: &'a Owner) -> Api<'a> {
        Api { client: self, owner, is_finishing: false, may_retry: true }
    }
}

/// A client whose calls go to one organization, or to the instance.
#[derive(Clone, Copy)]
pub struct Api<'a> {
    client: &'a Client,
    pub owner: &'a Owner,
    is_finishing: bool,
    may_retry: bool,
}

impl<'a> Api<'a> {
    /// Returns an API for the rest of a change that has begun. Its writes keep their place in the queue after a stop.
    pub fn finishing(self) -> Self {
        Self { is_finishing: true, ..self }
    }

    pub fn of(self, owner: &'a Owner) -> Self {
        Self { owner, ..self }
    }

    /// Returns a number that changes whenever a write starts or ends. What was read under an earlier one may be out of
    /// date.
    pub fn write_epoch(&self) -> u64 {
        self.client.write_queue.epoch()
    }

    pub fn tries(&self) -> Tries<'a> {
        Tries::new(self.client.timeouts, &self.client.wire, &self.client.stop)
    }

    /// Returns an API that gives each call one try at once, for calls that only save time or add a warning.
    pub fn without_retries(self) -> Self {
        Self { may_retry: false, ..self }
    }

    /// Makes a call that is safe to repeat, and retries it until it succeeds, fails for good, or runs out of time.
    pub async fn call<Request, Answer, Object>(
        &self,
        call: &Call<Request, Answer, Object>,
        request: &Request,
    ) -> Result<Object>
    where
        Request: Message + Serialize,
        Answer: Message + DeserializeOwned + Default,
    {
        let Client { throttle, stop, .. } = self.client;
        // Writes need no throttle, since they take turns anyway.
        let is_read = !call.route.is_write();
        let (mut tries, mut right_of_way) = (self.tries(), None);
        if is_read && self.may_retry {
            stop.run_until_cancelled(throttle.give_way(tries.remaining())).await;
        }
        loop {
            let error = match self.try_once(call, request, &mut tries).await {
                Err(error) if self.may_retry => error,
                outcome => return outcome,
            };
            if is_read && error.cause.is_rate_limit() {
                right_of_way.get_or_insert_with(|| throttle.right_of_way());
            }
            tries.wait_after(error).await?;
        }
    }

    pub async fn try_once<Request, Answer, Object>(
        &self,
        call: &Call<Request, Answer, Object>,
        request: &Request,
        tries: &mut Tries<'a>,
    ) -> Result<Object>
    where
        Request: Message + Serialize,
        Answer: Message + DeserializeOwned + Default,
    {
        let Client { wire, tokens, .. } = self.client;
        let encoded = wire.transport.encode(&call.route, self.owner, (call.path_id)(request), request);
        let fail = |fault| self.error(&call.route, format!("{} {}", encoded.method, wire.url(&encoded.path)), fault);
        let token_fail = |fault| {
            let mut error = self.error(&call.route, format!("POST {}", wire.url(tokens::PATH)), fault);
            error.at_token_endpoint = true;
            error.may_have_applied = false;
            error
        };

        let mut _turn = None;
        if call.route.is_write() {
            _turn = Some(self.write_turn(tries).await.ok_or_else(|| fail(CallErrorKind::NotSent.into()))?);
        }
        let timeout = |tries: &Tries| tries.request_timeout(call.route.is_write());
        let mut token = tokens.current(wire, timeout(tries)).await.map_err(token_fail)?;
        loop {
            let outcome = wire.call::<Answer>(&encoded, self.headers(&token), timeout(tries)).await;
            if outcome.as_ref().is_err_and(|fault| fault.cause.class() == ApiErrorClass::BadToken)
                && tries.may_renew_token()
                && let Some(renewed) = tokens.replace(&token, wire, timeout(tries)).await.map_err(token_fail)?
            {
                token = renewed;
                continue;
            }
            let answer = outcome.map_err(fail)?;
            return (call.object)(request, answer)
                .ok_or_else(|| fail(CallErrorKind::Unexpected("does not hold the object asked for".into()).into()));
        }
    }

    /// Waits for the turn to write. Returns `None` if a stop came first.
    async fn write_turn(&self, tries: &mut Tries<'a>) -> Option<WriteTurn<'a>> {
        if let Some(turn) = tries.turn.take() {
            return Some(turn);
        }
        let Client { write_queue, stop, .. } = self.client;
        let queued = Instant::now();
        let turn = if self.is_finishing {
            write_queue.turn().await
        } else {
            stop.run_until_cancelled(write_queue.turn()).await?
        };
        tries.discount(queued.elapsed());
        turn
    }

    fn headers(&self, token: &HeaderValue) -> HeaderMap {
        let mut headers = HeaderMap::from_iter([(AUTHORIZATION, token.clone())]);
        if let Some(org) = self.owner.org_id().and_then(|id| HeaderValue::from_str(id.as_str()).ok()) {
            headers.insert("x-zitadel-orgid", org);
        }
        headers
    }

    fn error(
        &self,
        route: &Route,
        request: String,
        ExchangeError { cause, retry_after }: ExchangeError,
    ) -> Box<CallError> {
        Box::new(CallError {
            request,
            owner: self.owner.clone(),
            subject: route.subject,
            is_write: route.is_write(),
            is_deprecated: route.is_deprecated,
            transport: self.client.wire.transport,
            credential: self.client.tokens.credential.kind(),
            credential_origin: self.client.credential_origin.clone(),
            certificate_request: self.client.wire.presenter.request(),
            at_token_endpoint: false,
            may_have_applied: route.is_write() && cause.leaves_doubt(),
            retry_after,
            ending: RetryEnd::Permanent,
            cause,
        })
    }
}
