//! Keeps names unique across both APIs, and finds out which IdP holds a name that is taken.

use std::time::Duration;

use tokio::sync::OwnedMutexGuard;

use super::{Idps, Selection};
use crate::{
    text::unicode::fold_case,
    zitadel::{GeneralSettings, Holder, Id, Named, OperationError, ParseId, StylingType, messages::DeprecatedIdp},
};

/// How long to wait for a taken name, since the same apply may be about to delete or rename the IdP that has it.
const WAIT_FOR_RELEASE: Duration = Duration::from_secs(2);

/// The proof that no other JWT IdP has a name. None gets that name from this process until the claim is dropped.
pub(super) struct Claim {
    _guard: OwnedMutexGuard<()>,
}

impl Idps<'_> {
    /// Checks that a name is free, and reserves it. `own` is the IdP that is being renamed, which may already have the
    /// name in another letter case.
    pub(super) async fn claim_name(&self, name: &str, own: Option<&Id>) -> Result<Claim, OperationError> {
        let guard = self.shared.name_claims.lock((self.owner(), fold_case(name))).await;
        self.require_free(name, own).await?;
        Ok(Claim { _guard: guard })
    }

    async fn require_free(&self, name: &str, own: Option<&Id>) -> Result<(), OperationError> {
        let other_holders = || async {
            let named = self.jwt_idps(Selection::NameInAnyCase(name)).await?;
            Ok(named.into_iter().map(|idp| idp.id).filter(|id| Some(id) != own).collect())
        };
        let holders = self.api.poll(WAIT_FOR_RELEASE, other_holders, Vec::is_empty).await?;
        if holders.is_empty() { Ok(()) } else { Err(self.taken(name, Holder::Jwt(holders))) }
    }

    /// Explains why a deprecated write was refused this name.
    pub(super) async fn why_taken(&self, name: &str) -> OperationError {
        match self.holder(name).await {
            Ok(holder) => self.taken(name, holder),
            Err(error) => error,
        }
    }

    async fn holder(&self, name: &str) -> Result<Holder, OperationError> {
        let records = self.search::<DeprecatedIdp>(Selection::NameInAnyCase(name)).await?;
        let Some((id, record)) = records.into_iter().find_map(|record| Some((Id::parse(&record.id)?, record))) else {
            return Ok(Holder::Invisible);
        };
        let Some(idp) = self.successor_idp(&id).await? else { return Ok(Holder::Leftover(id)) };
        let is_renamed = fold_case(&idp.name) != fold_case(name);
        let styling_type = StylingType::from_number(record.styling_type);
        let update = GeneralSettings { name: idp.name, styling_type, auto_register: record.auto_register };
        if record.jwt_config.is_none() {
            return Ok(Holder::Oidc { id, update });
        }
        Ok(if is_renamed { Holder::Renamed { id, update } } else { Holder::Jwt(vec![id]) })
    }

    fn taken(&self, name: &str, holder: Holder) -> OperationError {
        OperationError::NameTaken { name: name.into(), owner: self.owner(), holder }
    }
}
