//! Creates, moves and removes login links and user links, all in the same way.
//!
//! The wanted link is added and read back first, so that a mistyped id costs nothing. Then every other link of the
//! resource is removed and read back. After a failure, the change knows which links may differ from the state.

mod claims;
mod link;
mod presence;
mod tracked;

use std::time::Duration;

pub(super) use claims::Claims;
pub(super) use link::WAIT_BEFORE_GONE;
pub use link::{Link, LinkKey};
pub use presence::Presence;

use self::tracked::Tracked;
use super::{OperationError, Owner, Zitadel};

/// How long to wait for a taken subject, since the same apply may be about to remove the link that has it.
const WAIT_FOR_SUBJECT: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, PartialEq)]
pub enum LinkStep {
    Add,
    ReadBack,
    Remove,
}

pub struct LinkFailure<L> {
    pub link: L,
    pub step: LinkStep,
    pub cause: OperationError,
}

impl LinkStep {
    fn failed<L: Link>(self, tracked: &Tracked<L>, cause: OperationError) -> LinkFailure<L> {
        LinkFailure { link: tracked.link.clone(), step: self, cause }
    }
}

/// The writes of one resource's create, update or destroy.
pub struct LinkChange<'a, L> {
    zitadel: &'a Zitadel,
    /// The link that the state has, and keeps if the change fails.
    stored: Option<LinkKey>,
    wanted: Option<Tracked<'a, L>>,
    unwanted: Vec<Tracked<'a, L>>,
}

impl<'a, L: Link> LinkChange<'a, L> {
    /// Starts a change. `unsettled` is what [`Self::unsettled`] returned, if the resource's last change failed.
    pub fn new(zitadel: &'a Zitadel, stored: Option<L>, unsettled: Vec<L>) -> Self {
        let stored_key = stored.as_ref().map(L::key);
        let settled = stored.filter(|stored| unsettled.iter().all(|link| link.key() != stored.key()));
        let in_doubt = unsettled.into_iter().map(|link| Tracked::new(zitadel, link, Presence::InDoubt));
        let unwanted = in_doubt.chain(settled.map(|link| Tracked::new(zitadel, link, Presence::Live))).collect();
        Self { zitadel, stored: stored_key, wanted: None, unwanted }
    }

    /// Leaves `link` to the resource that is in charge of it, so that this change does not remove it.
    pub fn leave_to_another(&mut self, link: &L) {
        if let Some(old) = self.unwanted.iter_mut().find(|old| old.link.key() == link.key()) {
            old.leave_to_another();
        }
    }

    /// Makes `link` live. If that fails, each old link is left in place or put back.
    pub async fn establish(&mut self, link: L) -> Result<L::Row, LinkFailure<L>> {
        let known = self.unwanted.iter().position(|other| other.link.key() == link.key());
        let presence = known.map_or(Presence::NotCreated, |index| self.unwanted.remove(index).presence());
        let mut wanted = Tracked::new(self.zitadel, link, presence);
        let outcome = self.add_and_confirm(&mut wanted).await;
        self.wanted = Some(wanted);
        if outcome.is_err() {
            for old in &mut self.unwanted {
                old.put_back().await;
            }
        }
        outcome
    }

    /// Removes every link of the resource that [`Self::establish`] was not given.
    pub async fn remove_unwanted(&mut self) -> Result<(), LinkFailure<L>> {
        let mut is_under_way = self.wanted.is_some();
        for old in &mut self.unwanted {
            old.is_under_way |= is_under_way;
            old.remove().await.map_err(|cause| LinkStep::Remove.failed(old, cause))?;
            is_under_way = true;
        }
        Ok(())
    }

    /// Ends a change that has failed, and returns each of its links with what is known of it.
    pub async fn abandon(&mut self) -> Vec<(L, Presence)> {
        if let Some(wanted) = &mut self.wanted {
            wanted.release_if_only_found().await;
        }
        self.links().map(|tracked| (tracked.link.clone(), tracked.presence())).collect()
    }

    /// Returns the links that the next change must check, because ZITADEL and the state may disagree about them.
    pub fn unsettled(&self) -> Vec<L> {
        let is_unsettled = |tracked: &&Tracked<L>| {
            if Some(tracked.link.key()) == self.stored {
                return tracked.presence() != Presence::Live;
            }
            matches!(tracked.presence(), Presence::Live | Presence::InDoubt)
        };
        self.links().filter(is_unsettled).map(|tracked| tracked.link.clone()).collect()
    }

    fn links(&self) -> impl Iterator<Item = &Tracked<'a, L>> {
        self.wanted.iter().chain(&self.unwanted)
    }

    async fn add_and_confirm(&mut self, wanted: &mut Tracked<'a, L>) -> Result<L::Row, LinkFailure<L>> {
        // ZITADEL checks the ids before it looks for a duplicate, so a mistyped id ends the change here.
        if !try_to_add(wanted).await? {
            wanted.lock_claim().await.get().awaited_by += 1;
            let outcome = self.add_once_subject_is_free(wanted).await;
            wanted.lock_claim().await.get().awaited_by -= 1;
            outcome?;
        }
        wanted.confirm_added().await.map_err(|cause| LinkStep::ReadBack.failed(wanted, cause))
    }

    /// Waits for the subject of `wanted`. Meanwhile it frees each old subject that some new link is waiting for, since
    /// links that exchange their subjects would otherwise wait for each other.
    async fn add_once_subject_is_free(&mut self, wanted: &mut Tracked<'a, L>) -> Result<(), LinkFailure<L>> {
        let start_waiting = || self.zitadel.client.api(&Owner::Instance).wait_for(WAIT_FOR_SUBJECT);
        let mut wait = start_waiting();
        loop {
            for old in &mut self.unwanted {
                if old.make_way().await.map_err(|cause| LinkStep::Remove.failed(old, cause))? {
                    wait = start_waiting();
                }
            }
            if try_to_add(wanted).await? {
                return Ok(());
            }
            if !wait.pause().await.map_err(|cause| LinkStep::Add.failed(wanted, cause))? {
                return wanted.add_over_unlisted().await.map_err(|cause| LinkStep::Add.failed(wanted, cause));
            }
        }
    }
}

/// Adds the link, or returns `false` if another link has its subject.
async fn try_to_add<L: Link>(wanted: &mut Tracked<'_, L>) -> Result<bool, LinkFailure<L>> {
    match wanted.add().await {
        Ok(()) => Ok(true),
        Err(OperationError::SubjectTaken) => Ok(false),
        Err(cause) => Err(LinkStep::Add.failed(wanted, cause)),
    }
}
