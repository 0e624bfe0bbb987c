//! Lets the reads that a rate limit has turned away go before new ones.
//!
//! Otherwise the other readers can use up each new allowance while one waits for its next try, until it has none left.

use std::time::Duration;

use tokio::{sync::watch, time::timeout};

/// The number of reads that have got a 429 and are still trying.
#[derive(Default)]
pub struct Throttle(watch::Sender<usize>);

/// While this value exists, new reads wait, so that a read which got a 429 can retry first.
pub struct RightOfWay<'a>(&'a Throttle);

impl Throttle {
    pub fn right_of_way(&self) -> RightOfWay<'_> {
        self.0.send_modify(|count| *count += 1);
        RightOfWay(self)
    }

    /// Waits until no rate-limited read is still retrying, or `limit` has passed.
    pub async fn give_way(&self, limit: Duration) {
        let _ = timeout(limit, self.0.subscribe().wait_for(|count| *count == 0)).await;
    }
}

impl Drop for RightOfWay<'_> {
    fn drop(&mut self) {
        self.0.0.send_modify(|count| *count -= 1);
    }
}
