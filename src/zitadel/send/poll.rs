//! Waits for something to show in ZITADEL's views, which lag behind its writes.

use std::time::Duration;

use tokio::time::{Instant, sleep};
use tokio_util::sync::CancellationToken;

use super::Api;
use crate::zitadel::OperationError;

const LAG: Duration = Duration::from_secs(10);
/// The fewest reads before a wait gives up, since the retries of one read can use up all the time.
const FEWEST_LOOKS: u32 = 3;

/// Returns how long ZITADEL's views may lag behind a write.
pub fn lag() -> Duration {
    // The simulator's views lag far less, so its tests need not wait as long. A release build has no such setting.
    #[cfg(debug_assertions)]
    if std::env::var_os("JWT_PROVIDER_TEST_SHORT_LAG").is_some() {
        return Duration::from_secs(2);
    }
    LAG
}

pub struct Wait<'a> {
    stop: &'a CancellationToken,
    deadline: Instant,
    looks: u32,
}

impl Wait<'_> {
    /// Pauses after a look, each time for longer. Returns `false` once the time is up.
    ///
    /// A stop is an error, because an interrupted wait does not show that something is missing.
    pub async fn pause(&mut self) -> Result<bool, OperationError> {
        if self.stop.is_cancelled() {
            return Err(OperationError::Stopped);
        }
        self.looks += 1;
        let remaining = self.deadline.saturating_duration_since(Instant::now());
        if remaining.is_zero() && self.looks >= FEWEST_LOOKS {
            return Ok(false);
        }
        let pause = (Duration::from_millis(10) * 2u32.pow(self.looks.min(6))).min(remaining);
        self.stop.run_until_cancelled(sleep(pause)).await.ok_or(OperationError::Stopped)?;
        Ok(true)
    }
}

impl<'a> Api<'a> {
    pub fn wait_for(self, limit: Duration) -> Wait<'a> {
        Wait { stop: &self.client.stop, deadline: Instant::now() + limit, looks: 0 }
    }

    /// Looks until it sees what is awaited or `limit` has passed, and returns what it saw last.
    pub async fn poll<Seen, Look: Future<Output = Result<Seen, OperationError>>>(
        self,
        limit: Duration,
        look: impl Fn() -> Look,
        is_awaited: impl Fn(&Seen) -> bool,
    ) -> Result<Seen, OperationError> {
        let mut wait = self.wait_for(limit);
        loop {
            let seen = look().await?;
            if is_awaited(&seen) || !wait.pause().await? {
                return Ok(seen);
            }
        }
    }
}
