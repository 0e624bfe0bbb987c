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
    /// Deletes the IdP, and waits until the successor's view no longer has it.
    pub async fn delete(&self, id: &Id) -> Result<(), OperationError> {
        if !self.remove_record(id).await? {
            self.delete_through_successor(id).await?;
        }
        self.wait_until_gone(id).await
    }

    /// Deletes an IdP that a view has lost, and frees its name.
    pub(super) async fn discard(&self, lost: &Idp) -> Result<(), OperationError> {
        if !self.remove_record(&lost.id).await? {
            // For an organization, the deprecated remove looks in the deprecated view, so it cannot find a lost IdP. A
            // rename looks in the event log, so it still frees the name.
            if self.shared.use_deprecated_api {
                let renamed = Settings { name: format!("lost-{}", lost.id), ..lost.settings.clone() };
                let outcome = self.api.call(&calls::DEPRECATED_UPDATE, &renamed.deprecated_update(&lost.id)).await;
                outcome.tolerate(&[ApiErrorClass::NoChange, ApiErrorClass::IdpNotWritable])?;
            }
            self.delete_through_successor(&lost.id).await?;
        }
        self.wait_until_gone(&lost.id).await
    }

    /// Removes the IdP through the deprecated API, and returns `false` if that finds nothing.
    ///
    /// Only this call also frees the name and removes users' links, so it is tried first.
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
