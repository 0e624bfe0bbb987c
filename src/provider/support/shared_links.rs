//! Decides what becomes of a link that several resources have, as they can after a failed run.
//!
//! An apply makes no call for a resource that does not change, so it cannot see that such a resource still wants a link
//! which another one removes. A plan does visit every resource in one process. There the first to come is in charge of
//! the link, and its plan keeps or removes it. The others leave it alone, and restore it unless it is sure to be kept.

use std::{sync::Arc, time::Duration};

use tokio::{sync::SetOnce, time::timeout};

use crate::zitadel::{KeyedLock, LinkKey};

/// How long to wait for another resource's plan. That plan follows its read at once, but the CLI does not always ask
/// for one.
const WAIT_FOR_PLAN: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, PartialEq)]
pub enum Fate {
    Kept,
    Removed,
    /// The resource in charge has changes. Its apply removes the link if its new arguments name another one.
    Undecided,
}

/// What this plan does with each link, as decided by the first resource that has the link.
#[derive(Default)]
pub struct SharedLinks(KeyedLock<LinkKey, Option<Arc<SetOnce<Fate>>>>);

impl SharedLinks {
    /// Puts the calling resource in charge of the link. Returns `false` if another resource already is.
    pub async fn take_charge(&self, link: LinkKey) -> bool {
        let mut fate = self.0.lock(link).await;
        let is_first = fate.is_none();
        fate.get_or_insert_default();
        is_first
    }

    /// Returns the link's fate, which becomes `proposed` unless another resource has already decided it.
    pub async fn propose(&self, link: LinkKey, proposed: Fate) -> Fate {
        let fate = self.0.lock(link).await.get_or_insert_default().clone();
        let _ = fate.set(proposed);
        *fate.wait().await
    }

    pub async fn fate_so_far(&self, link: LinkKey) -> Option<Fate> {
        self.0.lock(link).await.as_ref()?.get().copied()
    }

    /// Waits for the plan of the resource that is in charge of the link, if there is one.
    pub async fn fate(&self, link: LinkKey) -> Option<Fate> {
        let fate = self.0.lock(link).await.clone()?;
        timeout(WAIT_FOR_PLAN, fate.wait()).await.ok().copied()
    }
}
