//! Lets writes take turns. ZITADEL rejects, or silently loses, some that overlap.

use std::sync::atomic::{AtomicU64, Ordering};

use tokio::sync::{Semaphore, SemaphorePermit};

pub struct WriteQueue {
    places: Semaphore,
    epoch: AtomicU64,
}

impl WriteQueue {
    pub fn new(max_concurrent_writes: usize) -> Self {
        Self { places: Semaphore::new(max_concurrent_writes), epoch: AtomicU64::new(0) }
    }

    pub fn epoch(&self) -> u64 {
        self.epoch.load(Ordering::SeqCst)
    }

    pub async fn turn(&self) -> Option<WriteTurn<'_>> {
        let permit = self.places.acquire().await.ok()?;
        self.epoch.fetch_add(1, Ordering::SeqCst);
        Some(WriteTurn { _permit: permit, epoch: &self.epoch })
    }
}

pub struct WriteTurn<'a> {
    _permit: SemaphorePermit<'a>,
    epoch: &'a AtomicU64,
}

impl Drop for WriteTurn<'_> {
    fn drop(&mut self) {
        self.epoch.fetch_add(1, Ordering::SeqCst);
    }
}
