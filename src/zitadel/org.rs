//! Checks that an owner really is an organization, and one that still exists.

use super::{
    OperationError, Owner, calls,
    keyed_lock::KeyedLock,
    messages::{Empty, OrgState},
    send::Api,
};

/// Whether this process has already found each owner to exist.
pub(super) type KnownLive = KeyedLock<Owner, bool>;

/// The checks of an `org_id`. If the owner is the instance, each check passes.
pub struct Org<'a> {
    pub(super) api: Api<'a>,
    pub(super) known_live: &'a KnownLive,
}

impl Org<'_> {
    /// Fails if the organization is deleted. ZITADEL would take an add for it, and leave an IdP that belongs to
    /// nothing.
    pub async fn require_live(&self) -> Result<(), OperationError> {
        let mut is_live = self.known_live.lock(self.api.owner.clone()).await;
        if *is_live || *self.api.owner == Owner::Instance {
            return Ok(());
        }
        let (_, state) = self.api.call(&calls::ORG_GET, &Empty {}).await?;
        if matches!(state, OrgState::Unspecified | OrgState::Removed) {
            self.refuse_instance_as_org().await?;
            return Err(OperationError::OrgDeleted(self.api.owner.clone()));
        }
        *is_live = true;
        Ok(())
    }

    /// Fails if the organization's id is really the instance's, which otherwise looks like a deleted or empty
    /// organization. A failed look-up passes.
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
