//! Finds out what an IdP does with a subject that has no link.

use super::{Id, KeyedLock, Owner, Zitadel, calls};

/// The ways in which an IdP gives an account to an unknown subject.
#[derive(Clone, Copy)]
pub struct Newcomers {
    /// Whether the first login makes an account by itself.
    pub are_registered: bool,
    /// Whether the login page offers a form for a new account.
    pub may_register: bool,
}

/// The answer for each IdP that has been asked about. It is `Some(None)` for an IdP that could not be read.
pub(super) type Known = KeyedLock<Id, Option<Option<Newcomers>>>;

impl Zitadel {
    /// Reads an IdP of any kind once in each run, with one try, since the answer only adds a warning.
    pub async fn newcomers_of(&self, idp: &Id) -> Option<Newcomers> {
        let mut known = self.known_newcomers.lock(idp.clone()).await;
        if known.is_none() {
            let api = self.client.api(&Owner::Instance).without_retries();
            let options = api.call(&calls::OPTIONS_GET, &idp.into()).await.ok();
            *known = Some(options.map(|options| Newcomers {
                are_registered: options.is_auto_creation,
                may_register: options.is_creation_allowed,
            }));
        }
        known.flatten()
    }
}
