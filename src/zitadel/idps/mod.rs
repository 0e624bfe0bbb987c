//! Manages JWT identity providers. No other module knows that there are two APIs, each with a table of its own, its
//! *view*.
//!
//! The successor's view follows the writes of both APIs, as a login does. The deprecated view follows only deprecated
//! writes, but it alone has the styling type and reserves the name. An IdP's entry there is called its *record*.

mod add;
mod create;
mod delete;
mod disable;
mod names;
mod read;
mod search;
mod settings;
mod snapshot;
mod update;
mod update_plan;

pub use disable::{DISABLED_PREFIX, MAX_DISABLED_URL_LENGTH};
pub use read::{Found, Known};
pub use search::Selection;
pub use settings::{Gate, Idp, Options, Origin, Settings};
pub use update::Editable;
pub use update_plan::needs_successor;

use super::{CallError, OperationError, Org, Owner, keyed_lock::KeyedLock, org::KnownLive, send::Api};

#[derive(Clone, Copy)]
pub struct Idps<'a> {
    api: Api<'a>,
    known_live_orgs: &'a KnownLive,
    shared: &'a Shared,
}

/// What the operations on IdPs share while they run in parallel.
#[derive(Default)]
pub(super) struct Shared {
    use_deprecated_api: bool,
    /// The names that are being given to IdPs. Each is locked until reads show its IdP, because the successor accepts
    /// duplicate names.
    name_claims: KeyedLock<(Owner, String)>,
    snapshots: KeyedLock<Owner, snapshot::Snapshot>,
}

impl Shared {
    pub fn new(use_deprecated_api: bool) -> Self {
        Self { use_deprecated_api, ..Self::default() }
    }
}

impl<'a> Idps<'a> {
    pub(super) fn new(api: Api<'a>, known_live_orgs: &'a KnownLive, shared: &'a Shared) -> Self {
        Self { api, known_live_orgs, shared }
    }

    fn org(&self) -> Org<'a> {
        Org { api: self.api, known_live: self.known_live_orgs }
    }

    fn finishing(self) -> Self {
        Self { api: self.api.finishing(), ..self }
    }

    fn owner(&self) -> Owner {
        self.api.owner.clone()
    }
}

#[derive(Debug)]
pub struct IdpWriteError {
    pub error: OperationError,
    /// The IdP as it now is, if the operation got far enough to make or change one.
    pub idp: Option<Box<Idp>>,
    /// What ZITADEL may have instead, after a write that no read has confirmed.
    pub possible_settings: Option<Box<Settings>>,
}

impl From<OperationError> for IdpWriteError {
    fn from(error: OperationError) -> Self {
        Self { error, idp: None, possible_settings: None }
    }
}

impl From<Box<CallError>> for IdpWriteError {
    fn from(error: Box<CallError>) -> Self {
        OperationError::from(error).into()
    }
}

impl OperationError {
    fn leaving(self, idp: Idp) -> IdpWriteError {
        IdpWriteError { error: self, idp: Some(idp.into()), possible_settings: None }
    }

    fn leaving_either(self, idp: Idp, possible_settings: Settings) -> IdpWriteError {
        IdpWriteError { possible_settings: Some(possible_settings.into()), ..self.leaving(idp) }
    }
}
