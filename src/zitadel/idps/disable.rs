//! Disables an IdP. ZITADEL's own deactivation does not stop logins, so the IdP gets a `keys_endpoint` that cannot be
//! fetched: its real one, with a prefix.

use super::{Editable, Gate, Idp, IdpWriteError, Idps, update_plan::Write};
use crate::zitadel::{AutoLinking, Id, OperationError};

pub const DISABLED_PREFIX: &str = "idp-disabled:";

/// The longest URL that fits after the prefix, in the 200 characters that ZITADEL stores.
pub const MAX_DISABLED_URL_LENGTH: usize = 200 - DISABLED_PREFIX.len();

impl Gate {
    pub fn is_enabled(&self) -> bool {
        !self.keys_endpoint.starts_with(DISABLED_PREFIX)
    }

    /// Returns the URL of the keys, without the prefix of a disabled IdP.
    pub fn keys_url(&self) -> &str {
        self.keys_endpoint.trim_start_matches(DISABLED_PREFIX)
    }

    /// Returns the `keys_endpoint` that ZITADEL stores for this URL.
    pub fn keys_endpoint_for(keys_url: &str, is_enabled: bool) -> String {
        if is_enabled { keys_url.into() } else { format!("{DISABLED_PREFIX}{keys_url}") }
    }
}

impl Idps<'_> {
    /// Returns whether ZITADEL accepts the IdP's tokens, or `None` if the IdP does not exist for logins.
    pub async fn is_enabled(&self, id: &Id) -> Result<Option<bool>, OperationError> {
        let Some(entry) = self.successor_idp(id).await? else { return Ok(None) };
        Ok(Some(Idp::from_successor(entry, self.api.owner)?.settings.gate.is_enabled()))
    }

    /// Disables the IdP with one write, and keeps its other settings as they are now.
    ///
    /// `short_keys_url` replaces a URL that does not fit after the prefix.
    pub async fn disable(&self, current: Editable, short_keys_url: &str) -> Result<Idp, IdpWriteError> {
        let Editable { idp, record } = current;
        if !idp.settings.gate.is_enabled() {
            return Ok(idp);
        }
        let mut wanted = idp.settings.clone();
        let keys_url = idp.settings.gate.keys_url();
        let keys_url = if keys_url.chars().count() > MAX_DISABLED_URL_LENGTH { short_keys_url } else { keys_url };
        wanted.gate.keys_endpoint = Gate::keys_endpoint_for(keys_url, false);

        // ZITADEL ignores a deprecated write of the value that its record already has.
        let is_new_to_record = record.is_some_and(|record| record.gate.keys_endpoint != wanted.gate.keys_endpoint);
        let write = if is_new_to_record { Write::Gate } else { Write::Successor };
        if write == Write::Successor && wanted.options.auto_linking == AutoLinking::OptionUnrecognized {
            // An unrecognized `auto_linking` from a newer server cannot be written back. Turning it off is the safe
            // choice.
            wanted.options.auto_linking = AutoLinking::OptionUnspecified;
        }
        if let Err(error) = self.write(&idp.id, write, &wanted).await {
            return Err(self.after_failed_write(error, idp, wanted).await);
        }
        let acknowledged = Idp { settings: wanted.clone(), origin: None, ..idp };
        self.read_until(acknowledged, &wanted, |seen| !seen.settings.gate.is_enabled()).await
    }
}
