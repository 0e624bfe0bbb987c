//! Lets the links of one policy, or of one account, share one read until the next write.

use std::hash::Hash;

use super::{OperationError, keyed_lock::KeyedLock, send::Api};

/// Each key's value as it was last read, with the write epoch of that read.
pub(super) struct SharedReads<Key, Value>(KeyedLock<Key, Option<(u64, Value)>>);

impl<Key, Value> Default for SharedReads<Key, Value> {
    fn default() -> Self {
        Self(KeyedLock::default())
    }
}

impl<Key: Eq + Hash, Value> SharedReads<Key, Value> {
    /// Returns what `inspect` finds in the key's value. `read` runs only if no read since the last write has that value.
    pub async fn inspect<Found>(
        &self,
        key: Key,
        api: Api<'_>,
        read: impl Future<Output = Result<Value, OperationError>>,
        inspect: impl FnOnce(&Value) -> Found,
    ) -> Result<Found, OperationError> {
        let mut cached = self.0.lock(key).await;
        let epoch = api.write_epoch();
        let value = match cached.take() {
            Some((read_in, value)) if read_in == epoch => value,
            _ => read.await?,
        };
        let found = inspect(&value);
        *cached = Some((epoch, value));
        Ok(found)
    }
}
