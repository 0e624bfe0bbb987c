//! How long to wait for a write to show.

use std::time::Duration;

use tokio::time::{Instant, sleep};
use tokio_util::sync::CancellationToken;

use crate::zitadel::OperationError;

const LAG: Duration = Duration::from_secs(10);

/// Paces the reads that wait for something to show.
pub struct Poll<'a> {
    stop: &'a CancellationToken,
    deadline: Instant,
    rounds: u32,
}

impl<'a> Poll<'a> {
    /// Retries can use up the time, and one look is too few to give up on.
    const FEWEST_ROUNDS: u32 = 3;

    /// How long ZITADEL's views may lag behind a write.
    pub fn lag() -> Duration {
        // For tests that wait this out. A release build has no such setting.
        #[cfg(debug_assertions)]
        if std::env::var_os("JWT_PROVIDER_TEST_SHORT_LAG").is_some() {
            return Duration::from_secs(1);
        }
        LAG
    }

    pub(super) fn new(limit: Duration, stop: &'a CancellationToken) -> Self {
        Self { stop, deadline: Instant::now() + limit, rounds: 0 }
    }

    /// Pauses, and says whether to look again.
    pub async fn again(&mut self) -> bool {
        self.rounds += 1;
        let remaining = self.deadline.saturating_duration_since(Instant::now());
        if remaining.is_zero() && self.rounds >= Self::FEWEST_ROUNDS {
            return false;
        }
        let pause = (Duration::from_millis(10) * 2u32.pow(self.rounds.min(6))).min(remaining);
        self.stop.run_until_cancelled(sleep(pause)).await.is_some()
    }

    /// Like `again`, for a wait whose end means "it is not there". An interrupted wait does not show that.
    pub async fn again_unless_stopped(&mut self) -> std::result::Result<bool, OperationError> {
        let is_worth_it = self.again().await;
        if !is_worth_it && self.was_stopped() {
            return Err(OperationError::Stopped);
        }
        Ok(is_worth_it)
    }

    fn was_stopped(&self) -> bool {
        self.stop.is_cancelled()
    }

    /// Why a write has not shown, once `again` has said no.
    pub fn gave_up(&self) -> OperationError {
        if self.was_stopped() { OperationError::Stopped } else { OperationError::NotShown }
    }
}
