//! Decides which resource is in charge of a link that several have, as they can after a failed run.
//!
//! An apply makes no call for a resource that does not change, so it cannot see that such a resource still wants a link
//! which another one removes. A plan does read every resource in one process. The first to be read is in charge of the
//! link. The others never remove it, and they write it again unless that first one plans to keep it.

use std::{sync::Arc, time::Duration};

use tokio::{sync::SetOnce, time::timeout};

use crate::zitadel::{KeyedLock, LinkKey};

/// A resource's plan follows its read at once, but the CLI does not ask for one in every case.
const WAIT_FOR_PLAN: Duration = Duration::from_secs(2);

/// For each link that has been read, whether the resource in charge plans to keep it.
#[derive(Default)]
pub struct SharedLinks(KeyedLock<LinkKey, Option<Arc<SetOnce<bool>>>>);

impl SharedLinks {
    /// Puts the calling resource in charge of the link. Returns `false` if another resource already is.
    pub async fn take_charge(&self, link: LinkKey) -> bool {
        let mut plan = self.0.lock(link).await;
        let is_first = plan.is_none();
        plan.get_or_insert_default();
        is_first
    }

    pub async fn announce_plan(&self, link: LinkKey, keeps_link: bool) {
        if let Some(plan) = &*self.0.lock(link).await {
            let _ = plan.set(keeps_link);
        }
    }

    /// Returns whether the resource in charge is known to keep the link.
    pub async fn is_kept(&self, link: LinkKey) -> bool {
        let Some(plan) = self.0.lock(link).await.clone() else { return false };
        timeout(WAIT_FOR_PLAN, plan.wait()).await.is_ok_and(|keeps_link| *keeps_link)
    }
}
