//! Defines what a change needs of a link, whether that is a login link or a user link.

use std::{fmt::Display, time::Duration};

use async_trait::async_trait;

use crate::zitadel::{ApiErrorClass, Id, OperationError, Owner, Zitadel, send::Api};

/// No read brings the table of links up to date, so [`Link::read`] looks for a missing link again for this long.
pub const WAIT_BEFORE_GONE: Duration = Duration::from_millis(300);

/// Two links with the same key are the same link to ZITADEL, however they are spelled.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct LinkKey {
    /// Only one link at a time can have this. For a user link, it is the IdP and the subject.
    pub unique_part: String,
    /// This is the id of the account or organization that has the link. It is empty for the instance.
    pub holder: String,
}

/// ZITADEL decides a write by its event log. Reads and logins use a table, which lags and can miss a write for good.
#[async_trait]
pub trait Link: Clone + Display + Send + Sync + 'static {
    /// The table has this to say of a link that it lists.
    type Row: Send;

    /// ZITADEL refuses an add with this error when some link has the same unique part.
    const DUPLICATE: ApiErrorClass;

    fn key(&self) -> LinkKey;

    fn idp(&self) -> &Id;

    /// The calls about the link are made in the name of this owner.
    fn addressee(&self) -> &Owner;

    /// Reads the table once.
    async fn find(&self, zitadel: &Zitadel) -> Result<Option<Self::Row>, OperationError>;

    /// Gives `None` only if the link stays missing for a moment, and the caller would be allowed to see it.
    async fn read(&self, zitadel: &Zitadel) -> Result<Option<Self::Row>, OperationError>;

    async fn add(&self, zitadel: &Zitadel, api: Api<'_>) -> Result<(), OperationError>;

    /// Succeeds too if the event log has no such link.
    async fn remove(&self, zitadel: &Zitadel, api: Api<'_>) -> Result<(), OperationError>;

    /// After a refused add, this gives an error if the duplicate is not known to be this very link.
    async fn require_own_duplicate(&self, zitadel: &Zitadel) -> Result<(), OperationError>;

    /// Gives the link in the spelling that the table has.
    fn as_listed(&self, _row: Self::Row) -> Self {
        self.clone()
    }
}
