//! Lets a link pass from one resource to another in one apply, in whichever order the CLI runs the two.

use std::collections::HashMap;

use tokio::sync::OwnedMutexGuard;

use super::LinkKey;
use crate::zitadel::keyed_lock::KeyedLock;

/// This holds the links that resources have created or adopted in this process, by unique part and then by holder.
#[derive(Default)]
pub struct Claims(KeyedLock<String, HashMap<String, Claim>>);

#[derive(Default)]
pub struct Claim {
    /// A link that some resource wants is not removed for another resource.
    pub wanted_by: usize,
    /// Another resource has left the link in place and forgotten it, so the one that wants it must not forget it too.
    pub is_handed_over: bool,
}

/// While this exists, no other resource writes a link with the same unique part.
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
}
