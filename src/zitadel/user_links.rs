//! The links that say which subject of an IdP is which account.
//!
//! A subject is unique in any letter case, and a login finds it in any. Only a removal needs the stored spelling.

use std::time::Duration;

use super::{
    ApiErrorClass, Id, OperationError, UserId,
    call_error::{self, Tolerate},
    calls::{self, Rows},
    keyed_lock::KeyedLock,
    messages::{ByUserId, Page, UserLink, UserLinkAdd, UserLinkRemove, UserLinkSearch},
    paging::{self, List, ListOf},
    send::{Api, Poll},
};
use crate::unicode::fold_case;

/// No read brings the list of links up to date, so a missing link is looked for again for this long.
const WAIT_BEFORE_GONE: Duration = Duration::from_millis(300);
/// The same apply may be about to remove the link that has the subject.
const WAIT_FOR_RELEASE: Duration = Duration::from_secs(2);

pub struct UserLinks<'a> {
    api: Api<'a>,
    shared: &'a Shared,
    user: &'a UserId,
    idp: &'a Id,
}

#[derive(Default)]
pub(super) struct Shared {
    /// Each user's links as last read, with the write epoch of that read.
    lists: KeyedLock<UserId, Option<(u64, Vec<UserLink>)>>,
    /// Whether this process has created a link, by user, IdP and folded subject. Locked while that link is written.
    created: KeyedLock<(UserId, Id, String), bool>,
}

impl<'a> UserLinks<'a> {
    pub(super) fn new(api: Api<'a>, shared: &'a Shared, user: &'a UserId, idp: &'a Id) -> Self {
        Self { api, shared, user, idp }
    }

    /// The subject as ZITADEL spells it, if it is linked. An account that does not exist is an error.
    pub async fn read(&self, subject: &str) -> Result<Option<String>, OperationError> {
        if let Some(stored) = self.find_in_shared_read(subject).await? {
            return Ok(Some(stored));
        }
        self.wait_for_link(subject, WAIT_BEFORE_GONE).await
    }

    /// Writes the link, or adopts the one that this account has. Follow it with [`Self::confirm`].
    pub async fn create(&self, subject: &str) -> Result<(), OperationError> {
        let mut is_created = self.shared.created.lock(self.key(subject)).await;
        let mut poll = self.api.poll(WAIT_FOR_RELEASE);
        while !self.add(subject).await? {
            if self.find(&self.list().await?, subject).is_some() {
                break;
            }
            if !poll.again_unless_stopped().await? {
                self.add_over_unlisted_link(subject).await?;
                break;
            }
        }
        *is_created = true;
        Ok(())
    }

    /// Like [`Self::create`], in place of another link. That one still works if this fails.
    pub async fn create_in_place_of(&self, subject: &str, old: &Self, old_subject: &str) -> Result<(), OperationError> {
        // ZITADEL checks the account and the IdP before the subject, so a mistyped id ends here.
        if self.create_if_free(subject).await? {
            return old.finishing().destroy(old_subject).await;
        }
        // The old link has the subject, or another one does that waits for the old link's.
        old.destroy(old_subject).await?;
        let outcome = self.finishing().create(subject).await;
        if outcome.is_err() && old.finishing().add(old_subject).await.is_err() {
            return outcome.map_err(|cause| OperationError::OldLinkLost(cause.into()));
        }
        outcome
    }

    async fn create_if_free(&self, subject: &str) -> call_error::Result<bool> {
        let mut is_created = self.shared.created.lock(self.key(subject)).await;
        let is_added = self.add(subject).await?;
        *is_created |= is_added;
        Ok(is_added)
    }

    /// False also if the account cannot be read at the first try.
    pub async fn is_of_service_user(&self) -> bool {
        let user = self.api.without_retries().call(&calls::USER_GET, &self.user_id()).await;
        user.is_ok_and(|user| user.machine.is_some())
    }

    /// Waits until a link that was written shows, since a login looks it up in the same list.
    pub async fn confirm(&self, subject: &str) -> Result<(), OperationError> {
        if self.wait_for_link(subject, Poll::lag()).await?.is_some() {
            return Ok(());
        }
        self.add_over_unlisted_link(subject).await?;
        self.wait_for_link(subject, Poll::lag()).await?.map(drop).ok_or(OperationError::NotShown)
    }

    /// Leaves a link that this process has created: then one resource hands it over to another, in either order.
    pub async fn destroy(&self, subject: &str) -> Result<(), OperationError> {
        let is_created = self.shared.created.lock(self.key(subject)).await;
        if *is_created || self.remove(subject).await? {
            return Ok(());
        }
        match self.read(subject).await {
            Ok(Some(stored)) if stored != subject => Ok(self.remove(&stored).await.map(drop)?),
            Ok(_) | Err(OperationError::NoSuchAccount) => Ok(()),
            Err(error) => Err(error),
        }
    }

    /// The list can skip a link for good, while the event log keeps its subject taken. A removal reaches only this
    /// account's own link, so it tells that case from a subject that another account has.
    async fn add_over_unlisted_link(&self, subject: &str) -> Result<(), OperationError> {
        // A caller who may not read the account sees none of its links, and must not remove one unseen.
        self.api.call(&calls::USER_GET, &self.user_id()).await?;
        let finishing = self.finishing();
        finishing.remove(subject).await?;
        if finishing.add(subject).await? { Ok(()) } else { Err(OperationError::SubjectTaken) }
    }

    /// False if some account has the subject. That may be this one, also through an earlier try whose answer was lost.
    async fn add(&self, subject: &str) -> call_error::Result<bool> {
        let link = UserLink { idp_id: self.idp.to_string(), user_id: subject.into(), user_name: subject.into() };
        let request = UserLinkAdd { user_id: self.user.to_string(), idp_link: Some(link) };
        let added = self.api.call(&calls::USER_LINK_ADD, &request).await.tolerate(&[ApiErrorClass::NameTaken])?;
        Ok(added.is_some())
    }

    /// False if there is no link in this spelling.
    async fn remove(&self, subject: &str) -> call_error::Result<bool> {
        let request = UserLinkRemove {
            user_id: self.user.to_string(),
            idp_id: self.idp.to_string(),
            linked_user_id: subject.into(),
        };
        let removed = self.api.call(&calls::USER_LINK_REMOVE, &request).await.tolerate(&[ApiErrorClass::NotLinked])?;
        Ok(removed.is_some())
    }

    async fn wait_for_link(&self, subject: &str, limit: Duration) -> Result<Option<String>, OperationError> {
        let mut poll = self.api.poll(limit);
        loop {
            let links = self.list().await?;
            if let Some(stored) = self.find(&links, subject) {
                return Ok(Some(stored));
            }
            if !poll.again_unless_stopped().await? {
                return self.why_unlisted(&links).await;
            }
        }
    }

    /// The list is also empty for a caller who may not read the account, which proves nothing.
    async fn why_unlisted(&self, links: &[UserLink]) -> Result<Option<String>, OperationError> {
        if !links.is_empty() {
            return Ok(None);
        }
        let user = self.api.call(&calls::USER_GET, &self.user_id()).await.tolerate(&[ApiErrorClass::NoSuchUser])?;
        if user.is_some() { Ok(None) } else { Err(OperationError::NoSuchAccount) }
    }

    /// All links of one account share one read, until the next write.
    async fn find_in_shared_read(&self, subject: &str) -> Result<Option<String>, OperationError> {
        let mut cached = self.shared.lists.lock(self.user.clone()).await;
        let epoch = self.api.write_epoch();
        let links = match cached.take() {
            Some((read_in, links)) if read_in == epoch => links,
            _ => self.list().await?,
        };
        let stored = self.find(&links, subject);
        *cached = Some((epoch, links));
        Ok(stored)
    }

    async fn list(&self) -> Result<Vec<UserLink>, OperationError> {
        paging::all_rows(self).await
    }

    /// The stored spelling of `subject`. The very same spelling goes first.
    fn find(&self, links: &[UserLink], subject: &str) -> Option<String> {
        let subjects = || links.iter().filter(|link| link.idp_id == self.idp.as_str()).map(|link| &link.user_id);
        let folded = fold_case(subject);
        let exact = subjects().find(|stored| *stored == subject);
        exact.or_else(|| subjects().find(|stored| fold_case(stored) == folded)).cloned()
    }

    fn finishing(&self) -> Self {
        Self { api: self.api.finishing(), ..*self }
    }

    fn key(&self, subject: &str) -> (UserId, Id, String) {
        (self.user.clone(), self.idp.clone(), fold_case(subject))
    }

    fn user_id(&self) -> ByUserId {
        ByUserId { user_id: self.user.to_string() }
    }
}

/// The account's links to all IdPs.
impl List for UserLinks<'_> {
    type Row = UserLink;

    const OF: ListOf = ListOf::UserLinks;

    async fn page(&self, page: Page) -> call_error::Result<Rows<UserLink>> {
        let request = UserLinkSearch { user_id: self.user.to_string(), query: Some(page) };
        self.api.call(&calls::USER_LINK_SEARCH, &request).await
    }

    fn key(link: &UserLink) -> String {
        format!("{}:{}", link.idp_id, link.user_id)
    }
}
