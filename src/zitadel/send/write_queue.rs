//! Lets writes take turns. ZITADEL rejects, or silently loses, some that overlap.

use std::sync::{
    Arc, Weak,
    atomic::{AtomicU64, Ordering},
};

use tokio::sync::{Mutex, OwnedSemaphorePermit, Semaphore};

pub struct WriteQueue {
    places: Arc<Semaphore>,
    /// The one place that the requests of all login tests share, for as long as any of them is under way.
    place_of_logins: Mutex<Weak<OwnedSemaphorePermit>>,
    /// A lock that keeps the calls which start logins one at a time, within the shared place.
    pub login_starts: Mutex<()>,
    epoch: AtomicU64,
}

impl WriteQueue {
    pub fn new(max_concurrent_writes: usize) -> Self {
        Self {
            places: Arc::new(Semaphore::new(max_concurrent_writes)),
            place_of_logins: Mutex::default(),
            login_starts: Mutex::default(),
            epoch: AtomicU64::new(0),
        }
    }

    pub fn epoch(&self) -> u64 {
        self.epoch.load(Ordering::SeqCst)
    }

    pub async fn turn(&self) -> Option<WriteTurn<'_>> {
        Some(self.begin(self.free_place().await?))
    }

    /// Waits for the place that all logins share.
    ///
    /// A login can wait long for a gate or its keys, so logins wait side by side. Each writes only to its own events,
    /// which ZITADEL reads without a view, so they cannot lose each other's writes.
    pub async fn login_turn(&self) -> Option<WriteTurn<'_>> {
        let mut shared = self.place_of_logins.lock().await;
        let place = match shared.upgrade() {
            Some(place) => place,
            None => self.free_place().await?,
        };
        *shared = Arc::downgrade(&place);
        Some(self.begin(place))
    }

    async fn free_place(&self) -> Option<Arc<OwnedSemaphorePermit>> {
        self.places.clone().acquire_owned().await.ok().map(Arc::new)
    }

    fn begin(&self, place: Arc<OwnedSemaphorePermit>) -> WriteTurn<'_> {
        self.epoch.fetch_add(1, Ordering::SeqCst);
        WriteTurn { _place: place, epoch: &self.epoch }
    }
}

pub struct WriteTurn<'a> {
    _place: Arc<OwnedSemaphorePermit>,
    epoch: &'a AtomicU64,
}

impl Drop for WriteTurn<'_> {
    fn drop(&mut self) {
        self.epoch.fetch_add(1, Ordering::SeqCst);
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;

    #[test]
    fn logins_overlap_each_other_and_never_a_write() {
        let queue = WriteQueue::new(1);
        let write = queue.turn().now_or_never().unwrap();
        assert!(queue.login_turn().now_or_never().is_none());
        drop(write);

        let first = queue.login_turn().now_or_never().unwrap();
        let second = queue.login_turn().now_or_never().unwrap();
        drop(first);
        assert!(queue.turn().now_or_never().is_none());
        drop(second);
        assert!(queue.turn().now_or_never().is_some());
    }
}
