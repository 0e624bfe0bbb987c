//! Defines what a change needs of a link, whether that is a login link or a user link.

use std::{fmt::Display, time::Duration};

use async_trait::async_trait;

use crate::zitadel::{ApiErrorClass, Id, OperationError, Owner, Zitadel, send::Api};

/// How long [`Link::read`] looks again for a missing link. The table of links lags, and no read brings it up to date.
pub const WAIT_BEFORE_GONE: Duration = Duration::from_millis(300);

/// A link's identity. Two links with the same key are the same link to ZITADEL, however they are spelled.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct LinkKey {
    /// The part that no two links may share. For a user link, it is the IdP and the subject.
    pub unique_part: String,
    /// The id of the account or organization that has the link, or an empty text for the instance.
    pub holder: String,
}

/// A login link or a user link.
///
/// ZITADEL keeps links in two places. It accepts or refuses a write by its *event log*. Reads and logins use a *table*,
/// which lags behind that log and can miss a write for good.
#[async_trait]
pub trait Link: Clone + Display + Send + Sync + 'static {
    /// What a read returns for a link that exists.
    type Row: Send;

    /// The refusal of an add when some link has the same [`LinkKey::unique_part`].
    const DUPLICATE: ApiErrorClass;

    fn key(&self) -> LinkKey;

    fn idp(&self) -> &Id;

    /// Returns the owner in whose name the calls about the link are made.
    fn addressee(&self) -> &Owner;

    /// Looks for the link with a single read.
    async fn find(&self, zitadel: &Zitadel) -> Result<Option<Self::Row>, OperationError>;

    /// Looks for the link, and returns `None` only if it stays missing for a moment and the caller would be allowed to
    /// see it.
    async fn read(&self, zitadel: &Zitadel) -> Result<Option<Self::Row>, OperationError>;

    async fn add(&self, zitadel: &Zitadel, api: Api<'_>) -> Result<(), OperationError>;

    /// Removes the link. One that does not exist is no error.
    async fn remove(&self, zitadel: &Zitadel, api: Api<'_>) -> Result<(), OperationError>;

    /// Checks, after an add was refused as a duplicate, that the existing link is this very one and not another
    /// holder's.
    async fn require_own_duplicate(&self, zitadel: &Zitadel) -> Result<(), OperationError>;

    /// Returns the link as ZITADEL spells it, which a removal needs.
    fn as_listed(&self, _row: Self::Row) -> Self {
        self.clone()
    }
}
