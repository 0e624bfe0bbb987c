//! Creates an IdP: it sends the add, waits until the IdP shows, and writes the settings that the add could not carry.

use futures_util::future::try_join;

use super::{Editable, Gate, Idp, IdpWriteError, Idps, Options, Settings, names::Claim, update_plan::NO_KEYS_YET};
use crate::zitadel::{OperationError, StylingType, send::lag};

impl Idps<'_> {
    pub async fn create(&self, wanted: &Settings) -> Result<Idp, IdpWriteError> {
        if !self.shared.use_deprecated_api && wanted.styling != StylingType::Unspecified {
            return Err(OperationError::NoStyling.into());
        }
        let (claim, ()) = try_join(self.claim_name(&wanted.name, None), self.org().require_live()).await?;
        let finishing = self.finishing();
        let lacks_audience = |idp: &Idp| wanted.audience.is_some() && idp.settings.audience != wanted.audience;
        let outcome = match self.add_until_shown(&self.first_version(wanted), &claim).await {
            // The server has dropped the audience from the successor's add, and would drop it from an update too.
            Ok(Editable { idp, .. }) if !self.shared.use_deprecated_api && lacks_audience(&idp) => {
                Err(OperationError::AudienceDropped.leaving(idp))
            }
            Ok(added) => finishing.write_steps(added, wanted).await,
            Err(unfinished) => Err(unfinished),
        };
        match outcome {
            Err(IdpWriteError { error, idp: Some(idp), .. }) if lacks_audience(&idp) => {
                let removal = finishing.delete(&idp.id).await.map_err(Box::new);
                let id = idp.id.clone();
                let is_kept = removal.is_err();
                let error = OperationError::Unprotected { id, cause: error.into(), removal };
                Err(if is_kept { error.leaving(*idp) } else { error.into() })
            }
            outcome => outcome,
        }
    }

    /// Returns the settings to add.
    ///
    /// If a later write must still restrict the IdP, it gets its keys only after that write, because the run may end in
    /// between. An audience always counts as such a write, since an older server drops it from the add.
    fn first_version(&self, wanted: &Settings) -> Settings {
        let Options { is_linking_allowed, is_creation_allowed, .. } = wanted.options;
        let starts_too_open = self.shared.use_deprecated_api && !(is_linking_allowed && is_creation_allowed);
        let mut first = wanted.clone();
        if wanted.audience.is_some() || starts_too_open {
            first.gate.keys_endpoint = Gate::keys_endpoint_for(NO_KEYS_YET, wanted.gate.is_enabled());
        }
        first
    }

    /// Adds the IdP and waits until reads show it. If a view has permanently missed the add, it adds the IdP a second
    /// time.
    async fn add_until_shown(&self, wanted: &Settings, claim: &Claim) -> Result<Editable, IdpWriteError> {
        for _ in 0..2 {
            let added = self.add(wanted, claim).await?;
            match self.wait_until_shown(&added).await {
                Ok(Some(shown)) => return Ok(shown),
                Ok(None) => log::warn!("ZITADEL acknowledged IdP {} but does not show it; removing it", added.id),
                Err(error) => return Err(error.leaving(added)),
            }
            if let Err(error) = self.finishing().discard(&added).await {
                return Err(error.leaving(added));
            }
        }
        Err(OperationError::LostTwice.into())
    }

    async fn wait_until_shown(&self, added: &Idp) -> Result<Option<Editable>, OperationError> {
        let is_complete = |(_, record): &(Idp, Option<_>)| record.is_some() == self.shared.use_deprecated_api;
        let look = || async { Ok(self.views(&added.id).await?.filter(is_complete)) };
        let Some((idp, mut record)) = self.api.poll(lag(), look, Option::is_some).await? else { return Ok(None) };
        if let Some(record) = &mut record {
            // The instance's deprecated get leaves the header name out.
            record.gate = added.settings.gate.clone();
        }
        Ok(Some(Editable { idp, record }))
    }
}
