//! Lets a link or a subject pass from one resource to another in one apply.
//!
//! A link passes in either order, though it is missing in between if its removal runs first. A new link waits only
//! briefly for its subject, so the resource that frees it must run earlier or, within `-parallelism`, at the same time.

use std::collections::HashMap;

use tokio::sync::OwnedMutexGuard;

use super::LinkKey;
use crate::zitadel::keyed_lock::KeyedLock;

/// The links that the resources of this process have asked for, by unique part and then by holder.
#[derive(Default)]
pub struct Claims(KeyedLock<String, HashMap<String, Claim>>);

#[derive(Default)]
pub struct Claim {
    /// The number of resources that have created or adopted the link. While there is one, no other resource may remove
    /// it.
    pub wanted_by: usize,
    /// The number of resources that are waiting for another holder to give up the link's subject.
    pub awaited_by: usize,
    /// Whether another resource has left the link in place and forgotten it.
    pub is_handed_over: bool,
}

/// A claim that keeps other resources from writing any link with the same unique part.
pub struct LockedClaim {
    claims: OwnedMutexGuard<HashMap<String, Claim>>,
    holder: String,
}

impl Claims {
    pub async fn lock(&self, key: LinkKey) -> LockedClaim {
        LockedClaim { claims: self.0.lock(key.unique_part).await, holder: key.holder }
    }
}

impl LockedClaim {
    pub fn get(&mut self) -> &mut Claim {
        self.claims.entry(self.holder.clone()).or_default()
    }

    pub fn is_awaited_for_another_holder(&self) -> bool {
        self.claims.iter().any(|(holder, claim)| *holder != self.holder && claim.awaited_by > 0)
    }
}
