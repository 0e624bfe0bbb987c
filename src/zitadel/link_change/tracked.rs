//! Makes the writes of one link, and keeps track of its presence.

use std::time::Duration;

use super::{
    Link,
    claims::LockedClaim,
    presence::{Event, Presence},
};
use crate::zitadel::{
    ApiErrorClass, OperationError, Zitadel,
    send::{Api, lag},
};

/// How often a missed removal is repaired by adding and removing the link again.
///
/// The table still has the link's row, so ZITADEL fails to insert it for the add. It tries five times before it goes on
/// to the removal. Each of our writes triggers one of those tries at once. Without further writes, ZITADEL's own
/// retries can take a minute.
const REPAIR_ROUNDS: u32 = 3;

/// A link that a change writes, with what is known so far of whether ZITADEL has it.
pub struct Tracked<'a, L> {
    zitadel: &'a Zitadel,
    pub link: L,
    presence: Presence,
    /// Whether to send writes even after a stop, so that a change that has begun is not left half made.
    pub is_under_way: bool,
    /// Whether the link was live until this change removed it to free its subject.
    has_made_way: bool,
}

impl<'a, L: Link> Tracked<'a, L> {
    pub fn new(zitadel: &'a Zitadel, link: L, presence: Presence) -> Self {
        Self { zitadel, link, presence, is_under_way: false, has_made_way: false }
    }

    pub fn presence(&self) -> Presence {
        self.presence
    }

    fn note(&mut self, event: Event) {
        self.presence = self.presence.after(event);
    }

    pub async fn lock_claim(&self) -> LockedClaim {
        self.zitadel.link_claims.lock(self.link.key()).await
    }

    /// Writes or adopts the link, and claims it. Fails with `SubjectTaken` if another link is in the way.
    pub async fn add(&mut self) -> Result<(), OperationError> {
        let mut claim = self.lock_claim().await;
        self.write_add().await?;
        claim.get().wanted_by += 1;
        Ok(())
    }

    /// Does what [`Self::add`] does, also for a link that ZITADEL refuses as a duplicate although no read shows it.
    pub async fn add_over_unlisted(&mut self) -> Result<(), OperationError> {
        let mut claim = self.lock_claim().await;
        self.clear_if_unlisted().await?;
        self.write_add().await?;
        claim.get().wanted_by += 1;
        Ok(())
    }

    /// Waits until the table has a link that was added.
    pub async fn confirm_added(&mut self) -> Result<L::Row, OperationError> {
        let mut row = self.wait_until_listed().await?;
        if row.is_none() {
            self.clear_if_unlisted().await?;
            self.write_add().await?;
            row = self.wait_until_listed().await?;
        }
        let row = row.ok_or(OperationError::NotShown)?;
        self.note(Event::Listed);
        Ok(row)
    }

    /// Gives up the claim on a link that was only found, unless another resource has relied on that claim.
    pub async fn release_if_only_found(&mut self) {
        if self.presence != Presence::Found {
            return;
        }
        let mut claim = self.lock_claim().await;
        if claim.get().is_handed_over {
            self.note(Event::LeftByAnother);
        } else {
            claim.get().wanted_by -= 1;
        }
    }

    pub fn leave_to_another(&mut self) {
        self.note(Event::LeftToAnother);
    }

    /// Removes the link and waits until the table has dropped it, unless another resource has claimed it.
    pub async fn remove(&mut self) -> Result<(), OperationError> {
        if self.is_dealt_with() {
            return Ok(());
        }
        // The lock lasts through the read-back, because a missed removal cannot be repaired once the subject is taken.
        let mut claim = self.lock_claim().await;
        if claim.get().wanted_by > 0 {
            claim.get().is_handed_over = true;
            self.leave_to_another();
            return Ok(());
        }
        self.write_removal().await?;
        if let Some(row) = self.row_that_outlasts(lag()).await? {
            let repair = self.repair_missed_removal(row).await;
            if let Some(error) = repair.map_err(|cause| OperationError::StillListed(Some(cause.into())))? {
                self.note(Event::Listed);
                return Err(error);
            }
        }
        self.note(Event::Unlisted);
        Ok(())
    }

    /// Removes the link if a new link of this apply is waiting for its subject. Returns whether one was.
    pub async fn make_way(&mut self) -> Result<bool, OperationError> {
        if self.is_dealt_with() || !self.lock_claim().await.is_awaited_for_another_holder() {
            return Ok(false);
        }
        self.has_made_way = self.presence == Presence::Live || self.link.find(self.zitadel).await?.is_some();
        self.remove().await.map(|()| true)
    }

    /// Restores a link that [`Self::make_way`] removed. A failure needs no error of its own, since the link's presence
    /// shows it.
    pub async fn put_back(&mut self) {
        let is_missing = matches!(self.presence, Presence::Removed | Presence::InDoubt);
        if self.has_made_way && is_missing && self.add().await.is_ok() {
            let _ = self.confirm_added().await;
        }
    }

    fn is_dealt_with(&self) -> bool {
        matches!(self.presence, Presence::Removed | Presence::HandedOver)
    }

    /// Removes a link that only ZITADEL's event log has. A removal names its holder, so it reaches no other link.
    async fn clear_if_unlisted(&mut self) -> Result<(), OperationError> {
        // This read fails for a caller who may not see the link, and who must not remove it unseen.
        if self.link.read(self.zitadel).await?.is_none() {
            self.write_removal().await?;
            self.note(Event::Cleared);
        }
        Ok(())
    }

    /// Repairs a removal that the table has missed, by adding and removing the link again. The add is needed because
    /// ZITADEL refuses to remove what its event log no longer has. Returns the reason if the row still stays.
    async fn repair_missed_removal(&self, row: L::Row) -> Result<Option<OperationError>, OperationError> {
        let listed = self.link.as_listed(row);
        for round in 1..=REPAIR_ROUNDS {
            let is_taken = match listed.add(self.zitadel, self.api()).await {
                Ok(()) => false,
                Err(error) if error.is(L::DUPLICATE) => true,
                Err(error) if self.opens_nothing(&error).await? => return Ok(None),
                Err(error) => return Err(error),
            };
            listed.remove(self.zitadel, self.api()).await?;
            let limit = if is_taken || round == REPAIR_ROUNDS { lag() } else { lag() / 10 };
            if self.row_that_outlasts(limit).await?.is_none() {
                return Ok(None);
            }
            if is_taken {
                return Ok(Some(OperationError::StillListedAndTaken));
            }
        }
        Ok(Some(OperationError::StillListed(None)))
    }

    /// Returns whether a refused add shows that the link's account or IdP is gone.
    async fn opens_nothing(&self, refusal: &OperationError) -> Result<bool, OperationError> {
        // ZITADEL gives the same refusal when its database fails while it looks for the IdP.
        if refusal.is(ApiErrorClass::IdpNotForUser) {
            return Ok(!self.zitadel.has_idp_anywhere(self.link.idp()).await?);
        }
        Ok(refusal.is(ApiErrorClass::NoSuchUser))
    }

    async fn write_add(&mut self) -> Result<(), OperationError> {
        let outcome = self.link.add(self.zitadel, self.api()).await;
        self.note_write(&outcome);
        if !outcome.as_ref().is_err_and(|error| error.is(L::DUPLICATE)) {
            return outcome;
        }
        self.is_under_way = true;
        self.link.require_own_duplicate(self.zitadel).await?;
        self.note(Event::AlreadyThere);
        Ok(())
    }

    async fn write_removal(&mut self) -> Result<(), OperationError> {
        let outcome = self.link.remove(self.zitadel, self.api()).await;
        self.note_write(&outcome);
        outcome
    }

    fn note_write(&mut self, outcome: &Result<(), OperationError>) {
        if !outcome.as_ref().is_err_and(OperationError::proves_nothing_was_written) {
            self.note(Event::Written);
            self.is_under_way = true;
        }
    }

    async fn wait_until_listed(&self) -> Result<Option<L::Row>, OperationError> {
        self.api().poll(lag(), || self.link.find(self.zitadel), Option::is_some).await
    }

    async fn row_that_outlasts(&self, limit: Duration) -> Result<Option<L::Row>, OperationError> {
        self.api().poll(limit, || self.link.find(self.zitadel), Option::is_none).await
    }

    fn api(&self) -> Api<'_> {
        let api = self.zitadel.client.api(self.link.addressee());
        if self.is_under_way { api.finishing() } else { api }
    }
}
