//! Sends the requests of a login. Those that a browser would make carry no credential.

use std::time::Duration;

use http::{HeaderMap, Method};
use tokio::time::Instant;

use super::{
    Api, WriteTurn,
    http_message::{EncodedRequest, unexpected_answer},
};
use crate::{
    net::Answer,
    text::secrets::Secrets,
    zitadel::{CallErrorKind, call_error::Result, calls, messages::IntentStart, route::Route},
};

impl<'a> Api<'a> {
    /// Starts a login, and returns the address to which a browser would be sent.
    pub async fn start_login(&self, request: &IntentStart) -> Result<String> {
        let mut tries = self.tries();
        loop {
            let queued = Instant::now();
            // After a stop there is no turn, and `try_once` then reports that nothing was sent.
            tries.turn = self.login_turn().await;
            let only_start = self.client.stop.run_until_cancelled(self.client.write_queue.login_starts.lock()).await;
            if only_start.is_none() {
                tries.turn = None;
            }
            tries.discount(queued.elapsed());
            let outcome = self.try_once(&calls::INTENT_START, request, &mut tries).await;
            drop(only_start);
            match outcome {
                Ok(auth_url) => return Ok(auth_url),
                Err(error) => tries.wait_after(error).await?,
            }
        }
    }

    /// Makes one GET that adds events. `interpret` returns `None` for an answer that is not the expected one.
    pub async fn browse<T>(
        &self,
        path: String,
        headers: HeaderMap,
        default_timeout: Duration,
        interpret: impl FnOnce(&Answer) -> Option<T>,
    ) -> Result<T> {
        let wire = &self.client.wire;
        let request = EncodedRequest { method: Method::GET, path, headers: &[], body: None };
        let route = Route::new("GET", "", [""; 2]);
        let fail = |fault| self.error(&route, format!("GET {}", wire.url(request.path_without_query())), fault);
        let _turn = self.login_turn().await.ok_or_else(|| fail(CallErrorKind::NotSent.into()))?;
        let timeout = self.client.timeouts.request.unwrap_or(default_timeout);
        let interpret = |answer: &Answer| interpret(answer).ok_or_else(|| unexpected_answer(answer, &wire.secrets));
        wire.exchange(&request, headers, timeout, interpret).await.map_err(fail)
    }

    /// Waits for a place in the write queue, which blocks writes but not other logins. Returns `None` if a stop came
    /// first.
    pub async fn login_turn(&self) -> Option<WriteTurn<'a>> {
        self.client.stop.run_until_cancelled(self.client.write_queue.login_turn()).await?
    }

    pub fn secrets(&self) -> &'a Secrets {
        &self.client.wire.secrets
    }
}
