//! Waits for something to show in ZITADEL's views, which lag behind its writes.

use std::time::Duration;

use tokio::time::{Instant, sleep};

use super::Api;
use crate::zitadel::OperationError;

const LAG: Duration = Duration::from_secs(10);
/// Retries can use up the time, and one look is too few to give up on.
const FEWEST_LOOKS: u32 = 3;

/// Gives how long ZITADEL's views may lag behind a write.
pub fn lag() -> Duration {
    // Tests that wait out the lag shorten it. A release build has no such setting.
    #[cfg(debug_assertions)]
    if std::env::var_os("JWT_PROVIDER_TEST_SHORT_LAG").is_some() {
        return Duration::from_secs(1);
    }
    LAG
}

impl Api<'_> {
    /// Looks with growing pauses until it sees what is awaited or `limit` has passed, and gives what it saw last.
    /// A stop is an error, because an interrupted wait does not show that something is missing.
    pub async fn poll<Seen, Look: Future<Output = Result<Seen, OperationError>>>(
        self,
        limit: Duration,
        look: impl Fn() -> Look,
        is_awaited: impl Fn(&Seen) -> bool,
    ) -> Result<Seen, OperationError> {
        let deadline = Instant::now() + limit;
        let mut looks = 0;
        loop {
            let seen = look().await?;
            if is_awaited(&seen) {
                return Ok(seen);
            }
            if self.client.stop.is_cancelled() {
                return Err(OperationError::Stopped);
            }
            looks += 1;
            let remaining = deadline.saturating_duration_since(Instant::now());
            if remaining.is_zero() && looks >= FEWEST_LOOKS {
                return Ok(seen);
            }
            let pause = (Duration::from_millis(10) * 2u32.pow(looks.min(6))).min(remaining);
            self.client.stop.run_until_cancelled(sleep(pause)).await.ok_or(OperationError::Stopped)?;
        }
    }
}
