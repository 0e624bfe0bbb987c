//! Reads and writes the links that put IdPs on a login page.

mod link;
mod policy_copy;

pub use link::LoginLink;

use super::{
    Id, LoginPolicy, OperationError, Owner, calls,
    keyed_lock::KeyedLock,
    link_change::WAIT_BEFORE_GONE,
    messages::{Empty, Policy},
    org::KnownLive,
    send::Api,
    shared_reads::SharedReads,
};

pub struct LoginLinks<'a> {
    api: Api<'a>,
    known_live_orgs: &'a KnownLive,
    shared: &'a Shared,
}

#[derive(Default)]
pub(super) struct Shared {
    policies: SharedReads<Owner, Policy>,
    /// A lock for each policy's creation, because ZITADEL has no constraint against two that are added at once.
    policy_creation: KeyedLock<Owner>,
}

/// The details of a login policy that a read returns together with one of its links.
pub struct Shown {
    pub allows_external_idps: bool,
    /// The instance's id, which only the instance's policy reveals.
    pub instance_id: Option<String>,
}

pub enum LinkState {
    Linked(Shown),
    NotLinked,
    /// The organization has no policy of its own, so any link that it shows is the instance's.
    NoOwnPolicy,
}

impl LinkState {
    pub fn shown(self) -> Option<Shown> {
        if let Self::Linked(shown) = self { Some(shown) } else { None }
    }
}

impl<'a> LoginLinks<'a> {
    pub(super) fn new(api: Api<'a>, known_live_orgs: &'a KnownLive, shared: &'a Shared) -> Self {
        Self { api, known_live_orgs, shared }
    }

    pub async fn read(&self, idp: &Id) -> Result<LinkState, OperationError> {
        let state_in = |policy: &Policy| self.state_in(policy, idp);
        let state = self.shared.policies.inspect(self.api.owner.clone(), self.api, self.policy(), state_in).await?;
        if matches!(state, LinkState::Linked(_)) {
            return Ok(state);
        }
        self.api.poll(WAIT_BEFORE_GONE, || self.state_now(idp), |state| matches!(state, LinkState::Linked(_))).await
    }

    pub async fn policy_for(&self, idp: &Id) -> Result<LoginPolicy, OperationError> {
        let policy = self.policy().await?;
        Ok(policy.for_login_with(idp, self.api.owner))
    }

    /// Reads the policy as [`Self::policy_for`] does, but gives a link that has just been written a moment to show.
    pub async fn policy_once_linked(&self, idp: &Id) -> Result<LoginPolicy, OperationError> {
        self.api.poll(WAIT_BEFORE_GONE, || self.policy_for(idp), |policy| policy.has_link).await
    }

    async fn state_now(&self, idp: &Id) -> Result<LinkState, OperationError> {
        Ok(self.state_in(&self.policy().await?, idp))
    }

    async fn policy(&self) -> Result<Policy, OperationError> {
        let policy = self.api.call(&calls::POLICY_GET, &Empty {}).await?;
        policy.refuse_instance_as_org(self.api.owner)?;
        Ok(policy)
    }

    fn state_in(&self, policy: &Policy, idp: &Id) -> LinkState {
        if policy.is_inherited_by(self.api.owner) {
            LinkState::NoOwnPolicy
        } else if policy.has_link(idp) {
            let instance_id = policy.instance_id().map(Into::into);
            LinkState::Linked(Shown { allows_external_idps: policy.allow_external_idp, instance_id })
        } else {
            LinkState::NotLinked
        }
    }
}
