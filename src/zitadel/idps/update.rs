//! Changes an IdP in place.

use tokio::sync::Mutex;

use super::{
    Idp, IdpWriteError, Idps, Selection, Settings,
    settings::Record,
    update_plan::{Step, Write, steps},
};
use crate::zitadel::{
    ApiErrorClass, CallError, Id, OperationError, Owner, StylingType, call_error::Tolerate, calls,
    messages::DeprecatedIdp, send::lag,
};

/// An IdP as each of ZITADEL's two APIs has just shown it, which is what an update starts from.
pub struct Editable {
    pub idp: Idp,
    pub(super) record: Option<Record>,
}

impl Idps<'_> {
    pub async fn edit(&self, id: &Id) -> Result<Editable, OperationError> {
        let Some((idp, mut record)) = self.views(id).await? else { return Err(self.why_missing(id).await) };
        // The instance's deprecated get leaves the header name out. Its search does not.
        if record.is_some() && *self.api.owner == Owner::Instance {
            let mut found = self.search::<DeprecatedIdp>(Selection::WithId(id)).await?;
            record = found.pop().map(Record::from).or(record);
        }
        Ok(Editable { idp, record })
    }

    pub async fn update(&self, current: Editable, wanted: &Settings) -> Result<Idp, IdpWriteError> {
        if current.record.is_none() && wanted.styling != StylingType::Unspecified {
            return Err(OperationError::NoStyling.into());
        }
        let wanted = &wanted.spelt_like(&current.idp.settings);
        let mut _claim = None;
        if wanted.name != current.idp.settings.name {
            _claim = Some(self.claim_name(&wanted.name, Some(&current.idp.id)).await?);
        }
        self.write_steps(current, wanted).await
    }

    pub(super) async fn write_steps(&self, current: Editable, wanted: &Settings) -> Result<Idp, IdpWriteError> {
        let Editable { mut idp, record } = current;
        let steps = steps(&idp.settings, record.as_ref(), wanted);
        let mut is_read_back = true;
        for (index, Step { write, result }) in steps.into_iter().enumerate() {
            let idps = if index == 0 { *self } else { self.finishing() };
            let sent = if matches!(write, Write::Audience | Write::Successor) { &result } else { wanted };
            if let Err(error) = idps.write(&idp.id, write, sent).await {
                return Err(self.after_failed_write(error, idp, result).await);
            }
            is_read_back = write == Write::Audience;
            if is_read_back {
                idp = self.confirm_audience(idp, result).await?;
            } else {
                idp.settings = result;
                // Without an origin, the next refresh reads both views again, instead of trusting these settings.
                idp.origin = None;
            }
        }
        let is_done = |seen: &Idp| seen.settings == *wanted;
        if is_read_back && is_done(&idp) { Ok(idp) } else { self.read_until(idp, wanted, is_done).await }
    }

    /// Finds out what a failed write has left. `result` is what that write would have made of `before`.
    pub(super) async fn after_failed_write(
        &self,
        error: Box<CallError>,
        before: Idp,
        result: Settings,
    ) -> IdpWriteError {
        // A write whose answer was lost may still arrive, even after a read that does not show it.
        let possible = if error.may_have_applied { result.clone() } else { before.settings.clone() };
        let error = if error.is(ApiErrorClass::NameTaken) { self.why_taken(&result.name).await } else { error.into() };
        match self.views(&before.id).await {
            Ok(Some((seen, _))) => error.leaving_either(seen, possible),
            Ok(None) | Err(_) => error.leaving_either(before, possible),
        }
    }

    pub(super) async fn write(&self, id: &Id, write: Write, settings: &Settings) -> Result<(), Box<CallError>> {
        let outcome = match write {
            Write::Audience | Write::Successor => {
                self.api.call(&calls::SUCCESSOR_UPDATE, &settings.successor_update(id)).await
            }
            Write::General => self.api.call(&calls::DEPRECATED_UPDATE, &settings.deprecated_update(id)).await,
            Write::Gate => {
                self.api.call(&calls::DEPRECATED_UPDATE_CONFIG, &settings.deprecated_config_update(id)).await
            }
        };
        outcome.tolerate(&[ApiErrorClass::NoChange]).map(drop)
    }

    /// Waits for the new audience to show. An older server answers 200 and writes nothing, which looks like lag at
    /// first.
    async fn confirm_audience(&self, before: Idp, written: Settings) -> Result<Idp, IdpWriteError> {
        match self.read_until(before, &written, |seen| seen.settings.audience == written.audience).await {
            Err(IdpWriteError { error: OperationError::NotShown, idp: Some(idp), .. }) => {
                Err(OperationError::AudienceDropped.leaving(*idp))
            }
            outcome => outcome,
        }
    }

    /// Reads the IdP until `is_done` accepts it. `written` is what ZITADEL has acknowledged.
    ///
    /// An error carries the IdP as it was last seen, so that the state gets every change that is known to be made.
    pub(super) async fn read_until(
        &self,
        before: Idp,
        written: &Settings,
        is_done: impl Fn(&Idp) -> bool,
    ) -> Result<Idp, IdpWriteError> {
        let id = before.id.clone();
        let last_seen = Mutex::new(before);
        let look = || async {
            let Some((seen, _)) = self.views(&id).await? else { return Ok(false) };
            let has_arrived = is_done(&seen);
            *last_seen.lock().await = seen;
            Ok(has_arrived)
        };
        match self.api.poll(lag(), look, |has_arrived| *has_arrived).await {
            Ok(true) => Ok(last_seen.into_inner()),
            Ok(false) => Err(OperationError::NotShown.leaving_either(last_seen.into_inner(), written.clone())),
            Err(error) => Err(error.leaving_either(last_seen.into_inner(), written.clone())),
        }
    }
}
