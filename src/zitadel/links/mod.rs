//! The links that put IdPs on a login page.

mod policy_copy;

use std::time::Duration;

use futures_util::future::try_join;

use super::{
    ApiErrorClass, Id, Idps, OperationError, Owner,
    call_error::Tolerate,
    calls,
    keyed_lock::KeyedLock,
    messages::{Empty, Link, LinkedIdp, OwnerType, Policy},
    send::{Api, Poll},
};

/// No read brings the list of links up to date, so a missing link is looked for again for this long.
const WAIT_BEFORE_GONE: Duration = Duration::from_millis(300);

/// The links of one owner's login policy.
pub struct Links<'a> {
    api: Api<'a>,
    idps: Idps<'a>,
    shared: &'a Shared,
}

#[derive(Default)]
pub(super) struct Shared {
    /// Each owner's policy as last read, with the write epoch of that read.
    policies: KeyedLock<Owner, Option<(u64, Policy)>>,
    /// ZITADEL has no constraint against two policies that are added at once.
    policy_creation: KeyedLock<Owner>,
    /// Whether this process has created a link. It is locked while that link is written or removed.
    created: KeyedLock<(Owner, Id), bool>,
}

/// A link that is ready to be written.
pub struct NewLink {
    link: Link,
    idp: Id,
    /// The instance's other links, if its policy has just been copied.
    pub copied_links: Vec<LinkedIdp>,
}

/// What the policy says beside a link that it has.
pub struct Shown {
    pub allows_external_idps: bool,
    /// For a link in the instance's policy.
    pub instance_id: Option<String>,
}

/// What the policy in force says about a login with one IdP, whether that policy is the owner's own or not.
#[derive(Clone, Copy)]
pub struct LoginPolicy {
    pub is_inherited: bool,
    pub has_link: bool,
    pub allows_external_idps: bool,
    pub allows_register: bool,
    pub allows_passwords: bool,
    pub allows_domain_discovery: bool,
    pub has_external_login_lifetime: bool,
    pub forces_second_factor: bool,
    pub exempts_idps_from_second_factor: bool,
    pub has_second_factors: bool,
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

impl<'a> Links<'a> {
    pub(super) fn new(api: Api<'a>, idps: Idps<'a>, shared: &'a Shared) -> Self {
        Self { api, idps, shared }
    }

    pub async fn read(&self, idp: &Id) -> Result<LinkState, OperationError> {
        let state = self.state_in_shared_read(idp).await?;
        if matches!(state, LinkState::Linked(_)) {
            return Ok(state);
        }
        self.wait_for_link(idp, WAIT_BEFORE_GONE).await
    }

    pub async fn policy_for(&self, idp: &Id) -> Result<LoginPolicy, OperationError> {
        let policy = self.policy().await?;
        Ok(LoginPolicy {
            is_inherited: self.is_inherited(&policy),
            has_link: policy.idps.iter().any(|link| link.idp_id == idp.as_str()),
            allows_external_idps: policy.allow_external_idp,
            allows_register: policy.allow_register,
            allows_passwords: policy.allow_username_password,
            allows_domain_discovery: policy.allow_domain_discovery,
            has_external_login_lifetime: policy.external_login_check_lifetime.is_some_and(|time| time.seconds > 0),
            forces_second_factor: policy.force_mfa,
            exempts_idps_from_second_factor: policy.force_mfa_local_only,
            has_second_factors: !policy.second_factors.is_empty(),
        })
    }

    /// Like [`Self::policy_for`], but a link that has just been written gets a moment to show.
    pub async fn policy_once_linked(&self, idp: &Id) -> Result<LoginPolicy, OperationError> {
        let mut poll = self.api.poll(WAIT_BEFORE_GONE);
        loop {
            let policy = self.policy_for(idp).await?;
            if policy.has_link || !poll.again_unless_stopped().await? {
                return Ok(policy);
            }
        }
    }

    /// All links of one policy share one read of it, until the next write.
    async fn state_in_shared_read(&self, idp: &Id) -> Result<LinkState, OperationError> {
        let mut cached = self.shared.policies.lock(self.api.owner.clone()).await;
        let epoch = self.api.write_epoch();
        let policy = match cached.take() {
            Some((read_in, policy)) if read_in == epoch => policy,
            _ => self.policy().await?,
        };
        let state = self.state_in(&policy, idp);
        *cached = Some((epoch, policy));
        Ok(state)
    }

    /// Makes sure that the policy can take a link to this IdP. Follow it with [`Self::create`].
    pub async fn prepare(&self, idp: &Id, may_copy_policy: bool) -> Result<NewLink, OperationError> {
        let (owner_type, policy) = try_join(self.idps.owner_type(idp), self.policy()).await?;
        let mut copied_links = Vec::new();
        if self.is_inherited(&policy) {
            if !may_copy_policy {
                return Err(OperationError::NoOwnPolicy(self.api.owner.clone()));
            }
            copied_links = self.copy_instance_policy().await?;
            copied_links.retain(|copied| copied.idp_id != idp.as_str());
        }
        // The instance's call has no such field.
        let owner_type = if *self.api.owner == Owner::Instance { OwnerType::default() } else { owner_type };
        let link = Link { idp_id: idp.to_string(), owner_type: owner_type.into() };
        Ok(NewLink { link, idp: idp.clone(), copied_links })
    }

    /// Writes the link. Follow it with [`Self::confirm`].
    pub async fn create(&self, new: &NewLink) -> Result<(), OperationError> {
        let mut is_created = self.shared.created.lock((self.api.owner.clone(), new.idp.clone())).await;
        self.link(new).await?;
        *is_created = true;
        Ok(())
    }

    /// Leaves a link that this process has created: then one resource hands it over to another, in either order.
    pub async fn destroy(&self, idp: &Id) -> Result<(), OperationError> {
        let is_created = self.shared.created.lock((self.api.owner.clone(), idp.clone())).await;
        if *is_created { Ok(()) } else { self.unlink(idp).await }
    }

    async fn link(&self, new: &NewLink) -> Result<(), OperationError> {
        match self.api.call(&calls::LINK, &new.link).await.tolerate(&[ApiErrorClass::AlreadyLinked]) {
            Err(error) if error.is(ApiErrorClass::NoOwnPolicy) => {
                Err(OperationError::NoOwnPolicy(self.api.owner.clone()))
            }
            outcome => Ok(outcome.map(drop)?),
        }
    }

    /// Waits until a link that was written shows.
    pub async fn confirm(&self, new: &NewLink) -> Result<Shown, OperationError> {
        let idp = &new.idp;
        let mut state = self.wait_for_link(idp, Poll::lag()).await?;
        if !matches!(state, LinkState::Linked(_)) {
            // The view skipped it for good, while the event log would answer "already linked" for ever.
            self.unlink(idp).await?;
            self.link(new).await?;
            state = self.wait_for_link(idp, Poll::lag()).await?;
        }
        state.shown().ok_or(OperationError::NotShown)
    }

    async fn unlink(&self, idp: &Id) -> Result<(), OperationError> {
        let outcome = self.api.call(&calls::UNLINK, &idp.into()).await;
        Ok(outcome.tolerate(&[ApiErrorClass::NotLinked, ApiErrorClass::NoOwnPolicy]).map(drop)?)
    }

    async fn wait_for_link(&self, idp: &Id, limit: Duration) -> Result<LinkState, OperationError> {
        let mut poll = self.api.poll(limit);
        loop {
            let state = self.state_in(&self.policy().await?, idp);
            if matches!(state, LinkState::Linked(_)) || !poll.again_unless_stopped().await? {
                return Ok(state);
            }
        }
    }

    async fn policy(&self) -> Result<Policy, OperationError> {
        let policy = self.api.call(&calls::POLICY_GET, &Empty {}).await?;
        policy.refuse_instance_as_org(self.api.owner)?;
        Ok(policy)
    }

    fn is_inherited(&self, policy: &Policy) -> bool {
        policy.is_default && *self.api.owner != Owner::Instance
    }

    fn state_in(&self, policy: &Policy, idp: &Id) -> LinkState {
        if self.is_inherited(policy) {
            LinkState::NoOwnPolicy
        } else if policy.idps.iter().any(|link| link.idp_id == idp.as_str()) {
            let instance_id = policy.instance_id().map(Into::into);
            LinkState::Linked(Shown { allows_external_idps: policy.allow_external_idp, instance_id })
        } else {
            LinkState::NotLinked
        }
    }
}
