//! Sends an add, which is the one call that is not safe to repeat.
//!
//! The caller has claimed the name, so no JWT IdP had it before. If an answer is lost, an IdP with that name and the
//! settings that were sent must therefore come from this add.

use super::{Idp, Idps, Options, Origin, Selection, Settings, names::Claim};
use crate::zitadel::{
    ApiErrorClass, CallError, Holder, OperationError,
    calls::{self, Added},
    send::lag,
};

impl Idps<'_> {
    /// Adds the IdP, and returns it with only those settings that the add is sure to have stored.
    pub(super) async fn add(&self, wanted: &Settings, _claim: &Claim) -> Result<Idp, OperationError> {
        let uses_record = self.shared.use_deprecated_api;
        // The audience is not counted as stored: the successor's add carries it, but an older server drops it.
        let mut sent = Settings { audience: None, ..wanted.clone() };
        if uses_record {
            sent.options = Options::OF_DEPRECATED_ADD;
        }
        let mut tries = self.api.tries();
        let error = loop {
            let outcome = if uses_record {
                self.api.try_once(&calls::DEPRECATED_ADD, &wanted.deprecated_add(), &mut tries).await
            } else {
                self.api.try_once(&calls::SUCCESSOR_ADD, &wanted.successor_add(), &mut tries).await
            };
            let mut error = match outcome {
                Ok(Added { id, details }) => {
                    return Ok(Idp { id, owner: self.owner(), settings: sent, stamp: details.into(), origin: None });
                }
                Err(error) => error,
            };
            // If a repeat finds the name taken, a proxy may have passed the earlier try on although it reported a
            // failure.
            error.may_have_applied |= tries.is_repeat() && error.is(ApiErrorClass::NameTaken);
            // An add that may have succeeded is repeated only through the deprecated API, which refuses a taken name.
            // The successor would create a second IdP.
            if error.may_have_applied && !uses_record {
                break error;
            }
            if let Err(error) = tries.wait_after(error).await {
                break error;
            }
            if !uses_record && let Some(idp) = self.look_for(&sent).await? {
                return Ok(idp);
            }
        };
        self.recover(error, &sent).await
    }

    async fn recover(&self, error: Box<CallError>, sent: &Settings) -> Result<Idp, OperationError> {
        if error.may_have_applied {
            match self.api.poll(lag(), || self.look_for(sent), Option::is_some).await {
                Ok(Some(idp)) => return Ok(idp),
                Ok(None) if error.is(ApiErrorClass::NameTaken) => {}
                Ok(None) | Err(_) => return Err(OperationError::MayExist(error)),
            }
        }
        if !error.is(ApiErrorClass::NameTaken) {
            return Err(error.into());
        }
        Err(match self.why_taken(&sent.name).await {
            // The name may be held by the IdP of an earlier try, which the deprecated view has lost.
            OperationError::NameTaken { holder: Holder::Invisible, .. } if error.may_have_applied => {
                OperationError::MayExist(error)
            }
            error => error,
        })
    }

    async fn look_for(&self, sent: &Settings) -> Result<Option<Idp>, OperationError> {
        let mut named = self.in_both_views(Selection::NameInAnyCase(&sent.name)).await?;
        if named.len() > 1 {
            return Ok(None);
        }
        let origin = self.shared.use_deprecated_api.then_some(Origin::Deprecated);
        let is_ours = |idp: &Idp| idp.origin == origin && Settings { audience: None, ..idp.settings.clone() } == *sent;
        Ok(named.pop().filter(is_ours))
    }
}
