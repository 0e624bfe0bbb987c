//! Deletes an IdP.

use super::{Idp, Idps, Settings};
use crate::zitadel::{
    ApiErrorClass, Id, OperationError,
    call_error::{self, Tolerate},
    calls,
    send::lag,
};

const NOT_FOUND: &[ApiErrorClass] = &[ApiErrorClass::NoSuchIdp, ApiErrorClass::IdpNotWritable];

impl Idps<'_> {
    /// Succeeds once the successor's view says that the IdP is gone.
    pub async fn delete(&self, id: &Id) -> Result<(), OperationError> {
        if !self.remove_record(id).await? {
            self.delete_through_successor(id).await?;
        }
        self.wait_until_gone(id).await
    }

    /// Deletes an IdP that a view has lost, and frees its name.
    pub(super) async fn discard(&self, lost: &Idp) -> Result<(), OperationError> {
        if !self.remove_record(&lost.id).await? {
            // An organization's remove reads the deprecated view first, and so misses a lost IdP. A rename goes by the
            // event log, and frees the name.
            if self.shared.use_deprecated_api {
                let renamed = Settings { name: format!("lost-{}", lost.id), ..lost.settings.clone() };
                let outcome = self.api.call(&calls::DEPRECATED_UPDATE, &renamed.deprecated_update(&lost.id)).await;
                outcome.tolerate(&[ApiErrorClass::NoChange, ApiErrorClass::IdpNotWritable])?;
            }
            self.delete_through_successor(&lost.id).await?;
        }
        self.wait_until_gone(&lost.id).await
    }

    /// This is tried first, because only it also frees the name and removes users' links. It gives false if it found
    /// nothing.
    async fn remove_record(&self, id: &Id) -> call_error::Result<bool> {
        if !self.shared.use_deprecated_api {
            return Ok(false);
        }
        let removed = self.api.call(&calls::DEPRECATED_REMOVE, &id.into()).await.tolerate(NOT_FOUND)?;
        Ok(removed.is_some())
    }

    async fn delete_through_successor(&self, id: &Id) -> call_error::Result<()> {
        self.api.call(&calls::SUCCESSOR_DELETE, &id.into()).await.tolerate(NOT_FOUND).map(drop)
    }

    async fn wait_until_gone(&self, id: &Id) -> Result<(), OperationError> {
        match self.api.poll(lag(), || self.find(id), Option::is_none).await? {
            Some(()) => Err(OperationError::NotShown),
            None => Ok(()),
        }
    }
}
