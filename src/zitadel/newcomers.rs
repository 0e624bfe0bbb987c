//! Finds out what an IdP does with a subject that has no link.

use super::{
    ApiErrorClass, AutoLinking, Id, KeyedLock, Named, OperationError, Owner, Zitadel, call_error::Tolerate, calls,
};

/// The ways in which an IdP gives an account to an unknown subject.
#[derive(Clone, Copy, Default)]
pub struct Newcomers {
    /// Whether the first login makes an account by itself.
    pub are_registered: bool,
    /// Whether the login page offers a form for a new account.
    pub may_register: bool,
    /// Whether a login is linked to an existing account that fits its token.
    pub are_linked: bool,
}

/// How each IdP treats new users, cached for this run.
pub(super) type Known = KeyedLock<Id, Option<Newcomers>>;

impl Zitadel {
    /// Returns how an IdP of any kind treats new users, and reads it only once in each run. An IdP that does not exist
    /// gives no account.
    ///
    /// Only the first caller gets an error, so that it is reported once. Later callers are told that the IdP gives no
    /// account.
    pub async fn newcomers_of(&self, idp: &Id) -> Result<Newcomers, OperationError> {
        let mut known = self.known_newcomers.lock(idp.clone()).await;
        if let Some(newcomers) = *known {
            return Ok(newcomers);
        }
        *known = Some(Newcomers::default());
        let outcome = self.client.api(&Owner::Instance).call(&calls::OPTIONS_GET, &idp.into()).await;
        let options = outcome.tolerate(&[ApiErrorClass::NoSuchIdp])?.unwrap_or_default();
        Ok(*known.insert(Newcomers {
            are_registered: options.is_auto_creation,
            may_register: options.is_creation_allowed,
            are_linked: AutoLinking::from_number(options.auto_linking) != AutoLinking::OptionUnspecified,
        }))
    }
}
