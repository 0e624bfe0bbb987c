//! The private state of a login link or a user link.

use serde::{Deserialize, Serialize};

use super::{instance_guard::LastSeen, managed_link::ManagedLink};
use crate::plugin::{Context, Result};

/// The private state of a link's resource.
pub struct LinkMemory<L> {
    pub last_seen: LastSeen,
    /// The links that a failed change may have added or removed without the attributes showing it.
    pub unsettled: Vec<L>,
    /// The links that another resource was in charge of at the last refresh, which may be that of an earlier run.
    pub shared: Vec<L>,
}

/// The stored form of a [`LinkMemory`], which has each link as its import id.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Private {
    #[serde(flatten)]
    last_seen: LastSeen,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    unsettled: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    shared: Vec<String>,
}

impl<L: ManagedLink> LinkMemory<L> {
    pub fn settled(last_seen: LastSeen) -> Self {
        Self { last_seen, unsettled: Vec::new(), shared: Vec::new() }
    }

    pub fn load(context: &Context) -> Result<Self> {
        let Private { last_seen, unsettled, shared } = context.private();
        let parse = |ids: Vec<String>| ids.iter().map(|id| L::from_import_id(id)).collect::<Result<_>>();
        Ok(Self { last_seen, unsettled: parse(unsettled)?, shared: parse(shared)? })
    }

    pub fn store(&self, context: &mut Context) {
        let ids = |links: &[L]| links.iter().map(L::import_id).collect();
        let last_seen = self.last_seen.clone();
        context.set_private(&Private { last_seen, unsettled: ids(&self.unsettled), shared: ids(&self.shared) });
    }

    /// Returns the unsettled links and `stored`, each once.
    pub fn links_with(&self, stored: &L) -> Vec<L> {
        self.unsettled.iter().filter(|link| link.key() != stored.key()).chain([stored]).cloned().collect()
    }

    pub fn is_shared(&self, link: &L) -> bool {
        self.shared.iter().any(|shared| shared.key() == link.key())
    }
}
