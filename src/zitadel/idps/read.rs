//! Reads one IdP.

use futures_util::future::try_join;

use super::{Idp, Idps, Origin, search::View, settings::Record};
use crate::zitadel::{
    ApiErrorClass, Id, OperationError, OrgId, Owner, StylingType,
    call_error::{self, Tolerate},
    calls,
    messages::{DeprecatedIdp, Empty, OwnerType, SuccessorIdp},
};

pub enum Found {
    Idp(Box<Idp>),
    /// The successor has deleted the IdP, but its record still reserves the name.
    Leftover,
}

/// What the state says of an IdP. While `sequence` stays the same, a refresh need not read the deprecated API's record.
#[derive(Default)]
pub struct Known {
    pub sequence: u64,
    pub origin: Option<Origin>,
    pub styling: StylingType,
}

impl Idps<'_> {
    /// Reads an IdP, and skips the requests whose answers are in `known`. Returns `None` if neither view has the IdP.
    pub async fn refresh(&self, id: &Id, known: Known) -> Result<Option<Found>, OperationError> {
        let entry = match self.take_from_snapshot(id, known.sequence).await {
            Some(entry) => Some(entry),
            None => self.successor_idp(id).await?,
        };
        self.complete(id, entry, known).await
    }

    /// Adds the record's styling type to an entry of the successor's view. It reads the record only if that may have
    /// changed.
    async fn complete(
        &self,
        id: &Id,
        entry: Option<SuccessorIdp>,
        known: Known,
    ) -> Result<Option<Found>, OperationError> {
        let Some(entry) = entry else {
            return Ok(self.record(id).await?.map(|_| Found::Leftover));
        };
        let idp = Idp::from_successor(entry, self.api.owner)?;
        if !self.shared.use_deprecated_api {
            return Ok(Some(Found::Idp(idp.into())));
        }
        let styling = match known.origin {
            Some(Origin::Successor) => None,
            // Every write moves the sequence in the successor's view, even one that changes only the styling type.
            Some(Origin::Deprecated) if known.sequence == idp.stamp.sequence => Some(known.styling),
            _ => {
                let of_its_owner = Idps { api: self.api.of(&idp.owner), ..*self };
                of_its_owner.record(id).await?.map(|record| record.styling)
            }
        };
        Ok(Some(Found::Idp(idp.with_styling(styling).into())))
    }

    /// Reads an IdP that the user named. If it is not this owner's JWT IdP, the error says what it is.
    pub async fn get(&self, id: &Id) -> Result<Idp, OperationError> {
        // No snapshot is used, because a data source may be waiting for what another provider has just written.
        match self.complete(id, self.successor_idp(id).await?, Known::default()).await? {
            Some(Found::Idp(idp)) => match self.api.owner {
                Owner::Org(org) if idp.owner == Owner::Instance => Err(OperationError::InstanceAsOrg(org.clone())),
                _ => Ok(*idp),
            },
            Some(Found::Leftover) => Err(OperationError::Leftover { id: id.clone(), owner: self.owner() }),
            None => Err(self.why_missing(id).await),
        }
    }

    /// Reads an IdP of the instance through the caller's own organization, which needs no role on the instance.
    pub async fn get_as_member(&self, id: &Id) -> Result<Option<Idp>, OperationError> {
        let (own_org, _) = self.api.of(&Owner::Instance).call(&calls::ORG_GET, &Empty {}).await?;
        let owner = Owner::Org(own_org);
        let in_own_org = Idps { api: self.api.of(&owner), ..*self };
        SuccessorIdp::catch_up(&in_own_org).await?;
        let Some(entry) = in_own_org.inherited(id).await? else { return Ok(None) };
        Ok(Some(Idp::from_successor(entry, &Owner::Instance)?))
    }

    /// Returns `Some` if the IdP exists for logins. A leftover record does not count.
    pub async fn find(&self, id: &Id) -> Result<Option<()>, OperationError> {
        Ok(self.successor_idp(id).await?.map(drop))
    }

    /// Returns the organization that has an IdP. If none does, it returns the caller's own, which may have a leftover
    /// record.
    pub async fn find_org(&self, id: &Id) -> Result<OrgId, OperationError> {
        let api = self.api.of(&Owner::Instance);
        let error = match api.call(&calls::LOCATE, &id.into()).await {
            Ok(org) => return Ok(org),
            Err(error) if error.is_refusal() => error,
            Err(error) => return Err(error.into()),
        };
        let (own_org, _) = api.call(&calls::ORG_GET, &Empty {}).await?;
        // A gateway may not pass the v2 API on. Then the caller's organization counts only if it has the IdP.
        let owner = Owner::Org(own_org.clone());
        let in_own_org = Idps { api: api.of(&owner), ..*self };
        if error.is(ApiErrorClass::NoSuchIdp) || in_own_org.successor_idp(id).await?.is_some() {
            return Ok(own_org);
        }
        Err(error.into())
    }

    /// Returns whether the instance or an organization owns an IdP of any type. Fails unless this owner can use that
    /// IdP.
    pub(in crate::zitadel) async fn owner_type(&self, id: &Id) -> Result<OwnerType, OperationError> {
        if self.successor_idp(id).await?.is_some() {
            Ok(self.own_type())
        } else if self.is_inherited(id).await? {
            Ok(OwnerType::IdpOwnerTypeSystem)
        } else {
            Err(self.why_missing(id).await)
        }
    }

    /// Explains why this owner does not have an IdP. A look-up that fails only makes the answer less helpful.
    pub(super) async fn why_missing(&self, id: &Id) -> OperationError {
        if let Err(error) = self.org().refuse_instance_as_org().await {
            return error;
        }
        let id = id.clone();
        if self.is_inherited(&id).await.unwrap_or(false) {
            return OperationError::Elsewhere { id, owner: Owner::Instance };
        }
        match self.api.of(&Owner::Instance).call(&calls::LOCATE, &(&id).into()).await {
            Ok(org) if Some(&org) != self.api.owner.org_id() => {
                OperationError::Elsewhere { id, owner: Owner::Org(org) }
            }
            _ => OperationError::NoSuchIdp { id, owner: self.owner() },
        }
    }

    /// Reads both views at once, for a change. The record is `None` if there is none, or the deprecated API is off.
    pub(super) async fn views(&self, id: &Id) -> Result<Option<(Idp, Option<Record>)>, OperationError> {
        let (Some(entry), record) = try_join(self.successor_idp(id), self.record(id)).await? else { return Ok(None) };
        let mut idp = Idp::from_successor(entry, self.api.owner)?;
        if self.shared.use_deprecated_api {
            idp = idp.with_styling(record.as_ref().map(|record| record.styling));
        }
        Ok(Some((idp, record)))
    }

    pub(super) async fn successor_idp(&self, id: &Id) -> call_error::Result<Option<SuccessorIdp>> {
        self.api.call(&calls::SUCCESSOR_GET, &id.into()).await.tolerate(&[ApiErrorClass::NoSuchIdp])
    }

    async fn record(&self, id: &Id) -> call_error::Result<Option<Record>> {
        if !self.shared.use_deprecated_api {
            return Ok(None);
        }
        let found = self.api.call(&calls::DEPRECATED_GET, &id.into()).await.tolerate(&[ApiErrorClass::NoSuchIdp])?;
        // At organization level this call also finds the instance's IdPs.
        Ok(found.filter(|idp: &DeprecatedIdp| idp.owner == self.own_type() as i32).map(Record::from))
    }

    pub(super) fn own_type(&self) -> OwnerType {
        match self.api.owner {
            Owner::Instance => OwnerType::IdpOwnerTypeSystem,
            Owner::Org(_) => OwnerType::IdpOwnerTypeOrg,
        }
    }
}
