//! Keeping names unique across both APIs, and finding out what has a name.

use std::time::Duration;

use tokio::{sync::OwnedMutexGuard, time::Instant};

use super::{Idps, Selection, name_search};
use crate::{
    unicode::fold_case,
    zitadel::{
        GeneralSettings, Holder, Id, Named, OperationError, ParseId, StylingType, messages::DeprecatedIdp,
        send::WriteTurn,
    },
};

/// The same apply may be about to delete or rename the IdP that has the name.
const WAIT_FOR_RELEASE: Duration = Duration::from_secs(2);

/// What this process has done with a name.
#[derive(Default)]
pub(super) struct History {
    was_claimed: bool,
}

/// No other JWT IdP has the name, and none gets it from this process until this is dropped.
pub(super) struct Claim {
    _guard: OwnedMutexGuard<History>,
    /// When the shared search started that found the name free. `None` after a search for this very name.
    shared_since: Option<Instant>,
}

impl<'a> Idps<'a> {
    pub(super) async fn claim_for_rename(&self, name: &str, own: &Id) -> Result<Claim, OperationError> {
        let (guard, _) = self.lock_name(name).await;
        self.require_free(name, Some(own)).await?;
        Ok(Claim { _guard: guard, shared_since: None })
    }

    pub(super) async fn claim_for_create(&self, name: &str) -> Result<Claim, OperationError> {
        let (guard, was_claimed) = self.lock_name(name).await;
        // A shared search does not show what this process has written since it started.
        let shared_since = if was_claimed { None } else { self.free_in_shared_search(name).await };
        if shared_since.is_none() {
            self.require_free(name, None).await?;
        }
        Ok(Claim { _guard: guard, shared_since })
    }

    /// Queues for the add. A shared search can grow too old in the queue, so it is judged once the turn has come.
    /// `None` means that the add must queue by itself.
    pub(super) async fn turn_to_add(&self, name: &str, claim: &Claim) -> Result<Option<WriteTurn<'a>>, OperationError> {
        let Some(shared_since) = claim.shared_since else { return Ok(None) };
        let Some(turn) = self.api.hold_writes().await else { return Ok(None) };
        if shared_since.elapsed() <= name_search::MAX_AGE || self.free_in_recent_search(name).await.is_some() {
            return Ok(Some(turn));
        }
        // The write that frees the name may be waiting for the turn.
        drop(turn);
        self.require_free(name, None).await?;
        Ok(None)
    }

    /// Also tells whether the name has been claimed before.
    async fn lock_name(&self, name: &str) -> (OwnedMutexGuard<History>, bool) {
        let mut history = self.shared.name_claims.lock((self.owner(), fold_case(name))).await;
        let was_claimed = std::mem::replace(&mut history.was_claimed, true);
        (history, was_claimed)
    }

    async fn require_free(&self, name: &str, own: Option<&Id>) -> Result<(), OperationError> {
        let mut poll = self.api.poll(WAIT_FOR_RELEASE);
        loop {
            let named = self.jwt_templates(Selection::NameInAnyCase(name)).await?;
            let holders: Vec<_> = named.into_iter().map(|idp| idp.id).filter(|id| Some(id) != own).collect();
            if holders.is_empty() {
                return Ok(());
            }
            if !poll.again().await {
                return Err(self.taken(name, Holder::Jwt(holders)));
            }
        }
    }

    /// For a name that a deprecated write was refused.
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
        let Some(idp) = self.template(&id).await? else { return Ok(Holder::Leftover(id)) };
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
