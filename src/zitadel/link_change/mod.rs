//! Creates, moves and removes login links and user links, all in the same way.
//!
//! The wanted link is added and read back first, so that a mistyped id costs nothing. Then every other link of the
//! resource is removed and read back. After a failure, the change knows which links may differ from the state.

mod claims;
mod link;
mod tracked;

use std::time::Duration;

use tokio::sync::Mutex;

pub(super) use claims::Claims;
pub(super) use link::WAIT_BEFORE_GONE;
pub use link::{Link, LinkKey};
pub use tracked::Presence;

use self::tracked::Tracked;
use super::{OperationError, Owner, Zitadel};

/// The same apply may be about to remove the link that has the subject.
const WAIT_FOR_RELEASE: Duration = Duration::from_secs(2);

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

/// This holds the links of one resource, during one create, update or destroy.
pub struct LinkChange<'a, L> {
    zitadel: &'a Zitadel,
    /// This is the link that the state has, and that it keeps if the change fails.
    stored: Option<LinkKey>,
    wanted: Option<Tracked<'a, L>>,
    unwanted: Vec<Tracked<'a, L>>,
}

impl<'a, L: Link> LinkChange<'a, L> {
    /// `unsettled` has what [`Self::unsettled`] gave after the last change of this resource, if that one failed.
    pub fn new(zitadel: &'a Zitadel, stored: Option<L>, unsettled: Vec<L>) -> Self {
        let stored_key = stored.as_ref().map(L::key);
        let settled = stored.filter(|stored| unsettled.iter().all(|link| link.key() != stored.key()));
        let in_doubt = unsettled.into_iter().map(|link| Tracked::new(zitadel, link, Presence::InDoubt));
        let unwanted = in_doubt.chain(settled.map(|link| Tracked::new(zitadel, link, Presence::Live))).collect();
        Self { zitadel, stored: stored_key, wanted: None, unwanted }
    }

    /// Makes `link` live. If that fails, the stored link is left in place or put back.
    pub async fn establish(&mut self, link: L) -> Result<L::Row, LinkFailure<L>> {
        let known = self.unwanted.iter().position(|other| other.link.key() == link.key());
        let presence = known.map_or(Presence::NotCreated, |index| self.unwanted.remove(index).presence);
        let mut wanted = Tracked::new(self.zitadel, link, presence);
        let was_stored_link_live = self.stored_link().is_some_and(|stored| stored.presence == Presence::Live);
        let outcome = self.add_and_confirm(&mut wanted).await;
        self.wanted = Some(wanted);
        if outcome.is_err() && was_stored_link_live {
            self.put_stored_link_back().await;
        }
        outcome
    }

    /// Removes every link of the resource that [`Self::establish`] was not given.
    pub async fn remove_unwanted(&mut self) -> Result<(), LinkFailure<L>> {
        let mut is_under_way = self.wanted.is_some();
        for unwanted in &mut self.unwanted {
            unwanted.is_under_way |= is_under_way;
            remove_unless_claimed(self.zitadel, unwanted).await?;
            is_under_way = true;
        }
        Ok(())
    }

    /// Ends a change that has failed. It gives each link that the change was about, with what is known of it.
    pub async fn abandon(&mut self) -> Vec<(L, Presence)> {
        if let Some(wanted) = self.wanted.as_mut().filter(|wanted| wanted.presence == Presence::Found) {
            let mut claim = self.zitadel.link_claims.lock(wanted.link.key()).await;
            if claim.get().is_handed_over {
                wanted.presence = Presence::Live;
            } else {
                claim.get().wanted_by -= 1;
            }
        }
        self.links().map(|tracked| (tracked.link.clone(), tracked.presence)).collect()
    }

    /// Gives the links that the next change must see to, because they may not be as the state has them.
    pub fn unsettled(&self) -> Vec<L> {
        let is_unsettled = |tracked: &&Tracked<L>| {
            if Some(tracked.link.key()) == self.stored {
                return tracked.presence != Presence::Live;
            }
            matches!(tracked.presence, Presence::Live | Presence::InDoubt)
        };
        self.links().filter(is_unsettled).map(|tracked| tracked.link.clone()).collect()
    }

    fn links(&self) -> impl Iterator<Item = &Tracked<'a, L>> {
        self.wanted.iter().chain(&self.unwanted)
    }

    fn stored_link(&mut self) -> Option<&mut Tracked<'a, L>> {
        self.unwanted.iter_mut().find(|tracked| Some(tracked.link.key()) == self.stored)
    }

    async fn add_and_confirm(&mut self, wanted: &mut Tracked<'a, L>) -> Result<L::Row, LinkFailure<L>> {
        // ZITADEL checks the ids before it looks for a duplicate, so a mistyped id ends the change here.
        let mut outcome = add_and_claim(self.zitadel, wanted).await;
        if is_subject_taken(&outcome) {
            // An old link has the subject, or another resource's link does, which may be waiting for an old link's.
            for unwanted in &mut self.unwanted {
                remove_unless_claimed(self.zitadel, unwanted).await?;
            }
            outcome = add_once_released(self.zitadel, wanted).await;
        }
        outcome.map_err(|cause| LinkFailure { link: wanted.link.clone(), step: LinkStep::Add, cause })?;
        let outcome = wanted.confirm_added().await;
        outcome.map_err(|cause| LinkFailure { link: wanted.link.clone(), step: LinkStep::ReadBack, cause })
    }

    /// A failure here needs no error of its own, since the link's presence tells how it went.
    async fn put_stored_link_back(&mut self) {
        let zitadel = self.zitadel;
        if let Some(stored) = self.stored_link()
            && matches!(stored.presence, Presence::Removed | Presence::InDoubt)
            && add_and_claim(zitadel, stored).await.is_ok()
        {
            stored.presence = Presence::InDoubt;
            let _ = stored.confirm_added().await;
        }
    }
}

fn is_subject_taken(outcome: &Result<(), OperationError>) -> bool {
    matches!(outcome, Err(OperationError::SubjectTaken))
}

async fn add_and_claim<L: Link>(zitadel: &Zitadel, wanted: &mut Tracked<'_, L>) -> Result<(), OperationError> {
    let mut claim = zitadel.link_claims.lock(wanted.link.key()).await;
    wanted.add().await?;
    claim.get().wanted_by += 1;
    Ok(())
}

async fn add_once_released<L: Link>(zitadel: &Zitadel, wanted: &mut Tracked<'_, L>) -> Result<(), OperationError> {
    // Each look changes what is known of the link, and `poll` takes only a closure that shares what it captures.
    let shared = Mutex::new(wanted);
    let add = || async { Ok(add_and_claim(zitadel, *shared.lock().await).await) };
    let outcome = zitadel.client.api(&Owner::Instance).poll(WAIT_FOR_RELEASE, add, |it| !is_subject_taken(it)).await?;
    if !is_subject_taken(&outcome) {
        return outcome;
    }
    let wanted = shared.into_inner();
    let mut claim = zitadel.link_claims.lock(wanted.link.key()).await;
    wanted.add_over_unlisted().await?;
    claim.get().wanted_by += 1;
    Ok(())
}

async fn remove_unless_claimed<L: Link>(
    zitadel: &Zitadel,
    unwanted: &mut Tracked<'_, L>,
) -> Result<(), LinkFailure<L>> {
    if matches!(unwanted.presence, Presence::Removed | Presence::HandedOver) {
        return Ok(());
    }
    // The lock lasts through the read-back, because a missed removal cannot be repaired once the subject is taken.
    let mut claim = zitadel.link_claims.lock(unwanted.link.key()).await;
    if claim.get().wanted_by > 0 {
        claim.get().is_handed_over = true;
        unwanted.presence = Presence::HandedOver;
        return Ok(());
    }
    let outcome = unwanted.remove_and_confirm().await;
    outcome.map_err(|cause| LinkFailure { link: unwanted.link.clone(), step: LinkStep::Remove, cause })
}
