//! Decides how long to keep trying.

use std::time::Duration;

use backon::{BackoffBuilder, ExponentialBackoff, ExponentialBuilder};
use tokio::time::{Instant, sleep};
use tokio_util::sync::CancellationToken;

use super::{wire::Wire, write_queue::WriteTurn};
use crate::zitadel::{CallError, RetryEnd, call_error::Result};

const REQUEST_TIMEOUT: Duration = Duration::from_secs(30);
const RETRY_TIMEOUT: Duration = Duration::from_secs(60);
/// The retry timeout for a server that has never answered. It is short because a wrong URL is more likely than a busy
/// server.
const FIRST_ANSWER_TIMEOUT: Duration = Duration::from_secs(10);
const SHORTEST_TRY: Duration = Duration::from_secs(2);

/// The timeouts that the user has set. The defaults also depend on whether the server has ever answered.
#[derive(Clone, Copy, Default)]
pub struct Timeouts {
    pub request: Option<Duration>,
    pub retry: Option<Duration>,
}

pub struct Tries<'a> {
    timeouts: Timeouts,
    wire: &'a Wire,
    stop: &'a CancellationToken,
    started: Instant,
    delays: ExponentialBackoff,
    count: u32,
    has_renewed_token: bool,
    may_have_applied: bool,
    /// A place in the write queue that the next try already has.
    pub(super) turn: Option<WriteTurn<'a>>,
}

impl<'a> Tries<'a> {
    pub(super) fn new(timeouts: Timeouts, wire: &'a Wire, stop: &'a CancellationToken) -> Self {
        let delays = ExponentialBuilder::new()
            .with_min_delay(Duration::from_millis(100))
            .with_max_delay(Duration::from_secs(3))
            .with_jitter()
            .without_max_times()
            .build();
        let started = Instant::now();
        Self {
            timeouts,
            wire,
            stop,
            started,
            delays,
            count: 0,
            has_renewed_token: false,
            may_have_applied: false,
            turn: None,
        }
    }

    /// Excludes the time spent in the write queue from the call's timeout.
    pub(super) fn discount(&mut self, queued: Duration) {
        self.started += queued;
    }

    pub fn is_repeat(&self) -> bool {
        self.count > 0
    }

    /// Returns whether the call may renew its token. That is true only the first time.
    pub(super) fn may_renew_token(&mut self) -> bool {
        !std::mem::replace(&mut self.has_renewed_token, true)
    }

    /// Returns the time for the next request.
    ///
    /// A read is cut short when the call's time runs out. A write is not, as that would leave its outcome in doubt.
    pub(super) fn request_timeout(&self, is_write: bool) -> Duration {
        let remaining = self.remaining();
        if let Some(chosen) = self.timeouts.request {
            return chosen;
        }
        let has_one_try = self.timeouts.retry == Some(Duration::ZERO);
        if is_write || has_one_try { REQUEST_TIMEOUT } else { remaining.clamp(SHORTEST_TRY, REQUEST_TIMEOUT) }
    }

    pub(super) fn remaining(&self) -> Duration {
        match (self.timeouts.retry, self.wire.silent_since()) {
            (None, Some(since)) => FIRST_ANSWER_TIMEOUT.saturating_sub(since.elapsed()),
            (chosen, _) => chosen.unwrap_or(RETRY_TIMEOUT).saturating_sub(self.started.elapsed()),
        }
    }

    /// Waits until the next try is due, or gives the error back if there is to be none.
    pub async fn wait_after(&mut self, mut error: Box<CallError>) -> Result<()> {
        self.count += 1;
        self.may_have_applied |= error.may_have_applied;
        error.may_have_applied = self.may_have_applied;
        if !error.cause.may_pass() {
            return Err(error);
        }
        let remaining = self.remaining();
        let asked = error.retry_after.unwrap_or_default();
        if asked >= remaining {
            error.ending = RetryEnd::OutOfTime { tries: self.count };
            return Err(error);
        }
        let delay = self.delays.next().unwrap_or_default().clamp(asked, remaining);
        log::info!("trying {} again in {} ms", error.request, delay.as_millis());
        if self.stop.run_until_cancelled(sleep(delay)).await.is_none() {
            error.ending = RetryEnd::Stopped;
            return Err(error);
        }
        Ok(())
    }
}
