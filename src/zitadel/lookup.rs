//! Finding out what an id, or an address, stands for.

use super::{
    Directory, Id, Idp, Links, OrgId, Owner, ParseId, Problem, Refusal, Zitadel, call_error::Tolerate, calls,
    messages::Empty,
};

impl Zitadel {
    /// The id of the instance that answers.
    pub async fn instance_id(&self) -> Result<&Id, Problem> {
        let ask = || async { self.client.api(&Owner::Instance).call(&calls::INSTANCE_GET, &Empty {}).await };
        Ok(self.instance_id.get_or_try_init(ask).await?)
    }

    /// The default organization, if it has a policy of its own that lacks this IdP. Each read gets one try.
    pub async fn default_org_without_link(&self, idp: &Id) -> Option<&OrgId> {
        let directory = Directory(self.client.api(&Owner::Instance).without_retries());
        let owner = self.default_org.get_or_init(|| async { directory.default_org().await.ok() }).await.as_ref()?;
        let links = Links::new(self.client.api(owner).without_retries(), self.idps(owner), &self.links);
        let policy = links.policy_once_linked(idp).await.ok()?;
        owner.org_id().filter(|_| !policy.is_inherited && !policy.has_link)
    }

    /// Whether the instance or any of its organizations has this IdP.
    pub async fn has_idp_anywhere(&self, id: &Id) -> Result<bool, Problem> {
        let outcome = self.client.api(&Owner::Instance).call(&calls::LOCATE, &id.into()).await;
        // ZITADEL checks the permission only once it has found the IdP.
        if outcome.as_ref().is_err_and(|error| error.is(Refusal::NoPermission)) {
            return Ok(true);
        }
        Ok(outcome.tolerate(&[Refusal::NoSuchIdp])?.is_some())
    }

    /// Reads an IdP that the user named.
    pub async fn named_idp(&self, id: &Id, owner: &Owner) -> Result<Idp, Problem> {
        match self.idps(owner).get(id).await {
            Ok(idp) => Ok(idp),
            Err(problem) => Err(self.suspect_swapped_ids(problem, id, owner).await),
        }
    }

    /// Recognizes an IdP's id where its organization's belongs. Any other problem is given back.
    pub async fn suspect_swapped_ids(&self, problem: Problem, id: &Id, owner: &Owner) -> Problem {
        if let Owner::Org(org) = owner
            && problem.is_unknown_org()
            && let Some(idp) = Id::parse(org.as_str())
            && self.has_idp_anywhere(&idp).await.unwrap_or(false)
        {
            return Problem::Swapped { idp, org: id.clone() };
        }
        problem
    }
}
