//! Checks `enabled` in a plan, and warns before a disabled IdP is enabled.

use tf_provider::value::Value;

use super::state::IdpState;
use crate::{
    plugin::{Context, Limit, Result, diagnostic_at},
    provider::support::limits,
    zitadel::{DISABLED_PREFIX, MAX_DISABLED_URL_LENGTH},
};

pub const KEYS_ENDPOINT: Limit = Limit { check: check_keys_endpoint, ..limits::TEXT };

fn check_keys_endpoint(attribute: &'static str, text: &str) -> Result<()> {
    if text.starts_with(DISABLED_PREFIX) {
        let detail = format!(
            "`{attribute}` starts with \"{DISABLED_PREFIX}\", which is how ZITADEL stores a disabled IdP. Write the URL \
             without that prefix, and set `enabled = false`."
        );
        return Err(diagnostic_at(attribute, format!("Invalid {attribute}"), detail));
    }
    (limits::TEXT.check)(attribute, text)
}

pub fn check_room_for_prefix(context: &mut Context, planned: &IdpState) {
    let length = planned.keys_endpoint.as_deref_option().map_or(0, |url| url.chars().count());
    if planned.is_disabled() && length > MAX_DISABLED_URL_LENGTH {
        let detail = format!(
            "ZITADEL stores a disabled IdP's `keys_endpoint` with the prefix \"{DISABLED_PREFIX}\". That leaves room for \
             {MAX_DISABLED_URL_LENGTH} characters, and this URL has {length}.\n\nWhile the IdP is disabled, any shorter \
             URL will do, such as \"https://disabled.invalid\". Put the real URL back when you enable the IdP."
        );
        context.reject(diagnostic_at("keys_endpoint", "keys_endpoint is too long for a disabled IdP", detail));
    }
}

pub fn warn_of_enabling(context: &mut Context, prior: &IdpState, config: &IdpState) {
    if !prior.is_disabled() || config.is_disabled() {
        return;
    }
    let verb = if config.enabled == Value::Unknown { "may enable" } else { "enables" };
    let detail = format!(
        "{} is disabled in ZITADEL, and this plan {verb} it. An administrator may have disabled it by hand to stop an \
         attack, so find out why before you apply. To keep it disabled, set `enabled = false`.\n\n\
         After a leaked signing key, first follow \"Replace the key and resume\" in the guide \"Incident response\" \
         (docs/guides/incidents.md).",
        prior.describe()
    );
    context.warn(diagnostic_at("enabled", format!("This plan {verb} a disabled IdP"), detail));
}
