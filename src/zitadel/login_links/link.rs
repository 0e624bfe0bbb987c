//! A login link is one IdP in one login policy.

use std::fmt;

use async_trait::async_trait;
use futures_util::future::try_join;

use super::{LinkState, Shown};
use crate::zitadel::{
    ApiErrorClass, Id, Link, LinkKey, OperationError, OrgId, Owner, Zitadel,
    call_error::Tolerate,
    calls,
    messages::{self, LinkedIdp, OwnerType},
    send::Api,
};

#[derive(Clone)]
pub struct LoginLink {
    pub idp: Id,
    /// The owner of the policy, which need not own the IdP.
    pub owner: Owner,
    /// The kind of owner that the IdP has, which an add must name. [`Self::prepare`] finds it out.
    idp_owner_type: Option<OwnerType>,
}

impl LoginLink {
    pub fn new(idp: Id, owner: Owner) -> Self {
        Self { idp, owner, idp_owner_type: None }
    }

    /// Makes sure that the policy can take this link. If it copies the instance's policy, it returns the other links
    /// that came along.
    pub async fn prepare(
        &mut self,
        zitadel: &Zitadel,
        may_copy_policy: bool,
    ) -> Result<Vec<LinkedIdp>, OperationError> {
        let links = zitadel.login_links(&self.owner);
        let (idp_owner_type, policy) =
            try_join(zitadel.idps(&self.owner).owner_type(&self.idp), links.policy()).await?;
        self.idp_owner_type = Some(idp_owner_type);
        if !policy.is_inherited_by(&self.owner) {
            return Ok(Vec::new());
        }
        if !may_copy_policy {
            return Err(OperationError::NoOwnPolicy(self.owner.clone()));
        }
        let mut copied_links = links.copy_instance_policy().await?;
        copied_links.retain(|copied| copied.idp_id != self.idp.as_str());
        Ok(copied_links)
    }
}

impl fmt::Display for LoginLink {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "link of IdP {} in the login policy of {}", self.idp, self.owner)
    }
}

#[async_trait]
impl Link for LoginLink {
    type Row = Shown;

    const DUPLICATE: ApiErrorClass = ApiErrorClass::AlreadyLinked;

    fn key(&self) -> LinkKey {
        let holder = self.owner.org_id().map(OrgId::to_string).unwrap_or_default();
        LinkKey { unique_part: format!("{} in {holder}", self.idp), holder }
    }

    fn idp(&self) -> &Id {
        &self.idp
    }

    fn addressee(&self) -> &Owner {
        &self.owner
    }

    async fn find(&self, zitadel: &Zitadel) -> Result<Option<Shown>, OperationError> {
        zitadel.login_links(&self.owner).state_now(&self.idp).await.map(LinkState::shown)
    }

    async fn read(&self, zitadel: &Zitadel) -> Result<Option<Shown>, OperationError> {
        zitadel.login_links(&self.owner).read(&self.idp).await.map(LinkState::shown)
    }

    async fn add(&self, zitadel: &Zitadel, api: Api<'_>) -> Result<(), OperationError> {
        let owner_type = match self.idp_owner_type {
            // The instance's add has no field for the owner's type.
            _ if self.owner == Owner::Instance => OwnerType::default(),
            Some(known) => known,
            None => zitadel.idps(&self.owner).owner_type(&self.idp).await?,
        };
        let request = messages::Link { idp_id: self.idp.to_string(), owner_type: owner_type.into() };
        match api.call(&calls::LINK, &request).await {
            Err(error) if error.is(ApiErrorClass::NoOwnPolicy) => Err(OperationError::NoOwnPolicy(self.owner.clone())),
            outcome => Ok(outcome?),
        }
    }

    async fn remove(&self, _: &Zitadel, api: Api<'_>) -> Result<(), OperationError> {
        let outcome = api.call(&calls::UNLINK, &(&self.idp).into()).await;
        Ok(outcome.tolerate(&[ApiErrorClass::NotLinked, ApiErrorClass::NoOwnPolicy]).map(drop)?)
    }

    /// Always succeeds, since a login link can only be a duplicate of itself.
    async fn require_own_duplicate(&self, _: &Zitadel) -> Result<(), OperationError> {
        Ok(())
    }
}
