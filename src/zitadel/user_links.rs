//! Reads and writes the links that say which subject of an IdP opens which account.
//!
//! A subject is unique in any letter case, and a login finds it in any. Only a removal needs the stored spelling.

use std::fmt;

use async_trait::async_trait;

use super::{
    ApiErrorClass, Id, Link, LinkKey, OperationError, Owner, UserId, Zitadel,
    call_error::{self, Tolerate},
    calls::{self, Rows},
    link_change::WAIT_BEFORE_GONE,
    messages::{self, ByUserId, Page, UserLinkAdd, UserLinkRemove, UserLinkSearch},
    paging::{self, List, ListOf},
    send::Api,
};
use crate::text::unicode::fold_case;

#[derive(Clone)]
pub struct UserLink {
    pub user: UserId,
    pub idp: Id,
    pub subject: String,
}

impl fmt::Display for UserLink {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { user, idp, subject } = self;
        write!(f, "link of user {} to the subject {subject:?} of IdP {idp}", user.as_str().escape_debug())
    }
}

#[async_trait]
impl Link for UserLink {
    /// The subject as ZITADEL spells it.
    type Row = String;

    const DUPLICATE: ApiErrorClass = ApiErrorClass::NameTaken;

    fn key(&self) -> LinkKey {
        LinkKey { unique_part: format!("{}:{}", self.idp, fold_case(&self.subject)), holder: self.user.to_string() }
    }

    fn idp(&self) -> &Id {
        &self.idp
    }

    fn addressee(&self) -> &Owner {
        &Owner::Instance
    }

    async fn find(&self, zitadel: &Zitadel) -> Result<Option<String>, OperationError> {
        Ok(self.spelling_in(&self.list(zitadel).await?))
    }

    /// Fails for an account that does not exist.
    async fn read(&self, zitadel: &Zitadel) -> Result<Option<String>, OperationError> {
        let api = zitadel.client.api(&Owner::Instance);
        let spelling_in = |links: &Vec<_>| self.spelling_in(links);
        if let Some(stored) =
            zitadel.user_links.inspect(self.user.to_string(), api, self.list(zitadel), spelling_in).await?
        {
            return Ok(Some(stored));
        }
        let has_link = |links: &Vec<_>| self.spelling_in(links).is_some();
        let links = api.poll(WAIT_BEFORE_GONE, || self.list(zitadel), has_link).await?;
        // The list is also empty for a caller who may not read the account, which proves nothing.
        if links.is_empty() {
            let user = api.call(&calls::USER_GET, &ByUserId { user_id: self.user.to_string() }).await;
            user.tolerate(&[ApiErrorClass::NoSuchUser])?.ok_or(OperationError::NoSuchAccount)?;
        }
        Ok(self.spelling_in(&links))
    }

    async fn add(&self, _: &Zitadel, api: Api<'_>) -> Result<(), OperationError> {
        let Self { user, idp, subject } = self;
        let link = messages::UserLink { idp_id: idp.to_string(), user_id: subject.clone(), user_name: subject.clone() };
        Ok(api.call(&calls::USER_LINK_ADD, &UserLinkAdd { user_id: user.to_string(), idp_link: Some(link) }).await?)
    }

    async fn remove(&self, zitadel: &Zitadel, api: Api<'_>) -> Result<(), OperationError> {
        if self.remove_spelling(api, &self.subject).await? {
            return Ok(());
        }
        match self.read(zitadel).await {
            Ok(Some(stored)) if stored != self.subject => Ok(self.remove_spelling(api, &stored).await.map(drop)?),
            Ok(_) | Err(OperationError::NoSuchAccount) => Ok(()),
            Err(error) => Err(error),
        }
    }

    async fn require_own_duplicate(&self, zitadel: &Zitadel) -> Result<(), OperationError> {
        match self.find(zitadel).await? {
            Some(_) => Ok(()),
            None => Err(OperationError::SubjectTaken),
        }
    }

    fn as_listed(&self, subject: String) -> Self {
        Self { subject, ..self.clone() }
    }
}

impl UserLink {
    /// Removes the link in this spelling, or returns `false` if there is none.
    async fn remove_spelling(&self, api: Api<'_>, subject: &str) -> call_error::Result<bool> {
        let request = UserLinkRemove {
            user_id: self.user.to_string(),
            idp_id: self.idp.to_string(),
            linked_user_id: subject.into(),
        };
        let removed = api.call(&calls::USER_LINK_REMOVE, &request).await.tolerate(&[ApiErrorClass::NotLinked])?;
        Ok(removed.is_some())
    }

    async fn list(&self, zitadel: &Zitadel) -> Result<Vec<messages::UserLink>, OperationError> {
        paging::all_rows(&LinksOfAccount { api: zitadel.client.api(&Owner::Instance), user: self.user.as_str() }).await
    }

    /// Returns the subject as ZITADEL has stored it. An exact match is preferred to one in another letter case.
    fn spelling_in(&self, links: &[messages::UserLink]) -> Option<String> {
        let subjects = || links.iter().filter(|link| link.idp_id == self.idp.as_str()).map(|link| &link.user_id);
        let folded = fold_case(&self.subject);
        let exact = subjects().find(|stored| **stored == self.subject);
        exact.or_else(|| subjects().find(|stored| fold_case(stored) == folded)).cloned()
    }
}

/// One account's links to all IdPs.
pub(super) struct LinksOfAccount<'a> {
    pub api: Api<'a>,
    pub user: &'a str,
}

impl List for LinksOfAccount<'_> {
    type Row = messages::UserLink;

    const OF: ListOf = ListOf::UserLinks;

    async fn page(&self, page: Page) -> call_error::Result<Rows<messages::UserLink>> {
        let request = UserLinkSearch { user_id: self.user.into(), query: Some(page) };
        self.api.call(&calls::USER_LINK_SEARCH, &request).await
    }

    fn key(link: &messages::UserLink) -> String {
        format!("{}:{}", link.idp_id, link.user_id)
    }
}
