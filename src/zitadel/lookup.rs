//! Finds out which instance answers at the provider's URL, and what an id belongs to.

use super::{
    ApiErrorClass, Id, Idp, LoginContext, LoginLinks, OperationError, OrgId, Owner, ParseId, Zitadel,
    call_error::Tolerate,
    calls,
    messages::{Empty, FeaturesGet},
};

impl Zitadel {
    /// Returns the id of the instance that answers. It needs a role on the instance.
    pub async fn instance_id(&self) -> Result<&Id, OperationError> {
        let ask = || async { self.client.api(&Owner::Instance).call(&calls::INSTANCE_GET, &Empty {}).await };
        Ok(self.instance_id.get_or_try_init(ask).await?)
    }

    /// Returns the id of the instance that answers, to a caller with any role or none.
    pub async fn identify_instance(&self) -> Result<Id, OperationError> {
        match self.instance_id().await {
            Ok(id) => Ok(id.clone()),
            Err(OperationError::Call(error)) if error.is_refusal() => {
                let api = self.client.api(&Owner::Instance);
                Ok(api.call(&calls::FEATURES_OWNER_GET, &FeaturesGet { inheritance: true }).await?)
            }
            Err(error) => Err(error),
        }
    }

    /// Returns the instance's id for the state. It asks once in each run, with one try, since the next run asks again.
    pub async fn instance_id_to_store(&self) -> Option<String> {
        let api = self.client.api(&Owner::Instance).without_retries();
        let ask = || async { api.call(&calls::FEATURES_OWNER_GET, &FeaturesGet { inheritance: true }).await.ok() };
        self.instance_id_to_store.get_or_init(ask).await.as_ref().map(Id::to_string)
    }

    /// Returns the default organization, if it has a policy of its own that lacks this IdP. Each read gets one try.
    pub async fn default_org_without_link(&self, idp: &Id) -> Option<&OrgId> {
        let context = LoginContext(self.client.api(&Owner::Instance).without_retries());
        let owner = self.default_org.get_or_init(|| async { context.default_org().await.ok() }).await.as_ref()?;
        let links = LoginLinks::new(self.client.api(owner).without_retries(), &self.known_live_orgs, &self.login_links);
        let policy = links.policy_once_linked(idp).await.ok()?;
        owner.org_id().filter(|_| !policy.is_inherited && !policy.has_link)
    }

    /// Returns whether the instance or any of its organizations has this IdP.
    pub async fn has_idp_anywhere(&self, id: &Id) -> Result<bool, OperationError> {
        let outcome = self.client.api(&Owner::Instance).call(&calls::LOCATE, &id.into()).await;
        // ZITADEL checks the permission only once it has found the IdP.
        if outcome.as_ref().is_err_and(|error| error.is(ApiErrorClass::NoPermission)) {
            return Ok(true);
        }
        Ok(outcome.tolerate(&[ApiErrorClass::NoSuchIdp])?.is_some())
    }

    /// Reads an IdP that the user named.
    pub async fn named_idp(&self, id: &Id, owner: &Owner) -> Result<Idp, OperationError> {
        match self.idps(owner).get(id).await {
            Ok(idp) => Ok(idp),
            Err(error) => Err(self.suspect_swapped_ids(error, id, owner).await),
        }
    }

    /// Returns `Swapped` if the unknown organization's id is really an IdP's id. Otherwise returns `error` unchanged.
    pub async fn suspect_swapped_ids(&self, error: OperationError, id: &Id, owner: &Owner) -> OperationError {
        if let Owner::Org(org) = owner
            && error.is_unknown_org()
            && let Some(idp) = Id::parse(org.as_str())
            && self.has_idp_anywhere(&idp).await.unwrap_or(false)
        {
            return OperationError::Swapped { idp, org: id.clone() };
        }
        error
    }
}
