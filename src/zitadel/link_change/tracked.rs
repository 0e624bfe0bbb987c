//! Makes the writes of one link, and keeps track of what is known of that link after each.

use std::time::Duration;

use super::Link;
use crate::zitadel::{
    ApiErrorClass, OperationError, Zitadel,
    send::{Api, lag},
};

/// The table skips the insert of a row that it already has only after five tries, and takes no other change until then.
/// Each add and each removal brings one try, while ZITADEL's own schedule can take a minute.
const REPAIR_ROUNDS: u32 = 3;

/// This says what is known of a link at one point of a change.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Presence {
    Live,
    /// A write may have happened, or has not been read back.
    InDoubt,
    NotCreated,
    Removed,
    /// The link was there before the change, and no write of the change has touched it.
    Found,
    /// Another resource of the same apply wants the link, so it was left in place.
    HandedOver,
}

pub struct Tracked<'a, L> {
    zitadel: &'a Zitadel,
    pub link: L,
    pub presence: Presence,
    /// Once a change has begun, its further writes are sent even after a stop, so that it is not left half made.
    pub is_under_way: bool,
}

impl<'a, L: Link> Tracked<'a, L> {
    pub fn new(zitadel: &'a Zitadel, link: L, presence: Presence) -> Self {
        Self { zitadel, link, presence, is_under_way: false }
    }

    /// Writes the link, or adopts it if it exists. It fails with `SubjectTaken` if another link is in the way.
    pub async fn add(&mut self) -> Result<(), OperationError> {
        let outcome = self.link.add(self.zitadel, self.api()).await;
        self.note_write(&outcome);
        match outcome {
            Err(OperationError::Call(error)) if error.is(L::DUPLICATE) => {
                self.is_under_way = true;
                self.link.require_own_duplicate(self.zitadel).await?;
                if self.presence == Presence::NotCreated {
                    self.presence = Presence::Found;
                }
                Ok(())
            }
            outcome => outcome,
        }
    }

    /// The table can miss a link for good, while the event log refuses it as a duplicate. A removal reaches only this
    /// very link, so it clears that case and leaves another holder's link alone.
    pub async fn add_over_unlisted(&mut self) -> Result<(), OperationError> {
        // This read fails for a caller who may not see the link, and who must not remove it unseen.
        if self.link.read(self.zitadel).await?.is_none() {
            self.remove().await?;
            self.presence = Presence::NotCreated;
        }
        self.add().await
    }

    /// Waits until the table has a link that was added.
    pub async fn confirm_added(&mut self) -> Result<L::Row, OperationError> {
        let mut row = self.wait_until_listed().await?;
        if row.is_none() {
            self.add_over_unlisted().await?;
            row = self.wait_until_listed().await?;
        }
        let row = row.ok_or(OperationError::NotShown)?;
        if self.presence != Presence::Found {
            self.presence = Presence::Live;
        }
        Ok(row)
    }

    /// Removes the link, and waits until the table has dropped it. Other links are written during that wait.
    pub async fn remove_and_confirm(&mut self) -> Result<(), OperationError> {
        self.remove().await?;
        if let Some(row) = self.row_that_outlasts(lag()).await? {
            let repair = self.repair_missed_removal(row).await;
            if let Some(error) = repair.map_err(|cause| OperationError::StillListed(Some(cause.into())))? {
                self.presence = Presence::Live;
                return Err(error);
            }
        }
        self.presence = Presence::Removed;
        Ok(())
    }

    /// The event log no longer has the link, so only a new add lets another removal reach the table. If the row stays
    /// all the same, this gives the reason.
    async fn repair_missed_removal(&self, row: L::Row) -> Result<Option<OperationError>, OperationError> {
        let listed = self.link.as_listed(row);
        for round in 1..=REPAIR_ROUNDS {
            let is_taken = match listed.add(self.zitadel, self.api()).await {
                Ok(()) => false,
                Err(error) if error.is(L::DUPLICATE) => true,
                // Without its account or its IdP, the row opens nothing.
                Err(error) if error.is(ApiErrorClass::NoSuchUser) || error.is(ApiErrorClass::IdpNotForUser) => {
                    return Ok(None);
                }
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

    async fn remove(&mut self) -> Result<(), OperationError> {
        let outcome = self.link.remove(self.zitadel, self.api()).await;
        self.note_write(&outcome);
        outcome
    }

    fn note_write(&mut self, outcome: &Result<(), OperationError>) {
        if !outcome.as_ref().is_err_and(OperationError::proves_nothing_was_written) {
            self.presence = Presence::InDoubt;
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
