//! Provides a map in which each key's value has its own lock.

use std::{collections::HashMap, hash::Hash, sync::Arc};

use tokio::sync::{Mutex, OwnedMutexGuard};

pub struct KeyedLock<K, V = ()>(Mutex<HashMap<K, Arc<Mutex<V>>>>);

impl<K, V> Default for KeyedLock<K, V> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: Eq + Hash, V: Default> KeyedLock<K, V> {
    pub async fn lock(&self, key: K) -> OwnedMutexGuard<V> {
        let value = self.0.lock().await.entry(key).or_default().clone();
        value.lock_owned().await
    }
}
