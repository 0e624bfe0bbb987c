//! Whether the owner is really an organization, and one that still exists.

use super::Idps;
use crate::zitadel::{
    OperationError, Owner, calls,
    messages::{Empty, OrgState, Policy},
};

impl Idps<'_> {
    /// ZITADEL would take an add for a deleted one, and leave an IdP that belongs to nothing.
    pub async fn require_live_org(&self) -> Result<(), OperationError> {
        let mut is_live = self.shared.known_live_orgs.lock(self.owner()).await;
        if *is_live || *self.api.owner == Owner::Instance {
            return Ok(());
        }
        let (_, state) = self.api.call(&calls::ORG_GET, &Empty {}).await?;
        if matches!(state, OrgState::Unspecified | OrgState::Removed) {
            self.refuse_instance_as_org().await?;
            return Err(OperationError::OrgDeleted(self.owner()));
        }
        *is_live = true;
        Ok(())
    }

    /// For an organization that seems deleted or empty, as the instance does in its place. A failed look-up passes.
    pub(super) async fn refuse_instance_as_org(&self) -> Result<(), OperationError> {
        if *self.api.owner == Owner::Instance {
            return Ok(());
        }
        match self.api.without_retries().call(&calls::POLICY_GET, &Empty {}).await {
            Ok(policy) => policy.refuse_instance_as_org(self.api.owner),
            Err(_) => Ok(()),
        }
    }
}

impl Policy {
    /// The default policy names the instance, also to a caller without a role on it.
    pub(in crate::zitadel) fn instance_id(&self) -> Option<&str> {
        let details = self.details.as_ref().filter(|_| self.is_default)?;
        Some(&details.resource_owner)
    }

    pub(in crate::zitadel) fn refuse_instance_as_org(&self, owner: &Owner) -> Result<(), OperationError> {
        match owner {
            Owner::Org(org) if self.instance_id() == Some(org.as_str()) => {
                Err(OperationError::InstanceAsOrg(org.clone()))
            }
            _ => Ok(()),
        }
    }
}
