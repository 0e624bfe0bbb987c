//! JWT identity providers. This is the only place that knows that there are two APIs, each with its own view.
//!
//! The successor's *template* view follows the writes of both APIs, as a login does. The deprecated view, here
//! called the *record*, follows only deprecated writes, but it alone has the styling type and reserves the name.

mod add;
mod create;
mod delete;
mod name_search;
mod names;
mod org;
mod read;
mod search;
mod settings;
mod snapshot;
mod update;
mod update_plan;

pub use read::{Found, Known};
pub use search::Selection;
pub use settings::{Gate, Idp, Options, Origin, Settings};
pub use update::Editable;

use super::{Error, Owner, Problem, keyed_lock::PerKey, send::Api};

/// The IdPs of one owner.
#[derive(Clone, Copy)]
pub struct Idps<'a> {
    api: Api<'a>,
    shared: &'a Shared,
}

/// What parallel operations share.
#[derive(Default)]
pub(super) struct Shared {
    use_deprecated_api: bool,
    /// Held from checking a name until it shows, because the successor would take it twice.
    name_claims: PerKey<(Owner, String), names::History>,
    name_searches: PerKey<Owner, name_search::NameSearch>,
    known_live_orgs: PerKey<Owner, bool>,
    snapshots: PerKey<Owner, snapshot::Snapshot>,
}

impl Shared {
    pub fn new(use_deprecated_api: bool) -> Self {
        Self { use_deprecated_api, ..Self::default() }
    }
}

impl<'a> Idps<'a> {
    pub(super) fn new(api: Api<'a>, shared: &'a Shared) -> Self {
        Self { api, shared }
    }

    fn finishing(self) -> Self {
        Self { api: self.api.finishing(), ..self }
    }

    fn owner(&self) -> Owner {
        self.api.owner.clone()
    }
}

/// A create or update that failed.
#[derive(Debug)]
pub struct Unfinished {
    pub problem: Problem,
    /// The IdP as it now is, if the operation got far enough to make or change one.
    pub idp: Option<Box<Idp>>,
}

impl From<Problem> for Unfinished {
    fn from(problem: Problem) -> Self {
        Self { problem, idp: None }
    }
}

impl From<Box<Error>> for Unfinished {
    fn from(error: Box<Error>) -> Self {
        Problem::from(error).into()
    }
}

impl Problem {
    fn leaving(self, idp: Idp) -> Unfinished {
        Unfinished { problem: self, idp: Some(idp.into()) }
    }
}
