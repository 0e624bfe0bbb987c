//! Requests that are a browser's and not an API client's: they carry no credential.

use std::time::Duration;

use http::{HeaderMap, Method};

use super::{
    Api, WriteTurn,
    http_message::{EncodedRequest, unexpected_answer},
};
use crate::{
    net::Answer,
    secrets::Secrets,
    zitadel::{CallErrorKind, call_error::Result, route::Route},
};

impl<'a> Api<'a> {
    /// One GET that adds events. `interpret` gives `None` for an answer that is not the expected one.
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
        let _turn = self.hold_writes().await.ok_or_else(|| fail(CallErrorKind::NotSent.into()))?;
        let timeout = self.client.timeouts.request.unwrap_or(default_timeout);
        let interpret = |answer: &Answer| interpret(answer).ok_or_else(|| unexpected_answer(answer, &wire.secrets));
        wire.exchange(&request, headers, timeout, interpret).await.map_err(fail)
    }

    /// A place in the write queue, for a write that reaches ZITADEL by another way. `None` if a stop came first.
    pub async fn hold_writes(&self) -> Option<WriteTurn<'a>> {
        self.write_turn(&mut self.tries()).await
    }

    pub fn secrets(&self) -> &'a Secrets {
        &self.client.wire.secrets
    }
}
