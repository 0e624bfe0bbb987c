//! Plans `enabled`, so that a disabled IdP and its replacement stay disabled until somebody enables them.

use tf_provider::value::Value;

use super::state::{IdpState, IfDisabled, Private};
use crate::{
    plugin::{Context, Result, diagnostic, diagnostic_at},
    provider::support::{diagnostics::Action, session::Session},
    zitadel::{DISABLED_PREFIX, MAX_DISABLED_URL_LENGTH},
};

const AFTER_A_LEAK: &str = "After a leaked signing key, first follow \"Replace the key and resume\" in the guide \
    \"Incident response\" (docs/guides/incidents.md).";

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

/// Warns of a disabled IdP, unless the configuration says `enabled = false`.
pub fn warn_of_stop(context: &mut Context, prior: &IdpState, config: &IdpState) {
    if !prior.is_disabled() || config.is_disabled() {
        return;
    }
    let idp = prior.describe();
    if config.enabled.is_null() {
        let detail = format!(
            "{idp} is disabled in ZITADEL, so nobody can log in with it, and this plan leaves it disabled. An \
             administrator may have disabled it to stop an attack, so find out why. {AFTER_A_LEAK}\n\n\
             To resume logins, apply once with `enabled = true`, and then remove that setting. To keep the IdP \
             disabled without this warning, set `enabled = false`."
        );
        return context.warn(diagnostic("The IdP stays disabled", detail));
    }
    let verb = if config.enabled == Value::Unknown { "may enable" } else { "enables" };
    let detail = format!(
        "{idp} is disabled in ZITADEL, and this plan {verb} it. An administrator may have disabled it by hand to stop \
         an attack, so find out why before you apply. To keep it disabled, remove `enabled`, or set `enabled = false`.\
         \n\n{AFTER_A_LEAK}"
    );
    context.warn(diagnostic_at("enabled", format!("This plan {verb} a disabled IdP"), detail));
}

/// Fills in `enabled` of an IdP that may replace another, and returns what the destroy of that other one must do.
///
/// In the apply, the CLI plans the new IdP again, and gives that call no trace of the old one. So the destroy, which
/// comes first and does get the plan's private state, passes the stop on through the session.
pub fn plan_create(context: &Context, session: &Session, config: &mut IdpState) -> Result<Option<IfDisabled>> {
    let follows_a_stop = context.private::<Private>().predecessor.is_some_and(|idp| idp.is_disabled())
        || config.owner_and_name().is_some_and(|replacement| session.is_disabled_replacement(&replacement));
    match config.enabled {
        Value::Value(true) => return Ok(None),
        Value::Value(false) => return Ok(Some(IfDisabled::Destroy)),
        _ if !follows_a_stop => return Ok(Some(IfDisabled::Refuse)),
        Value::Null => config.enabled = false.into(),
        Value::Unknown => {}
    }
    let replacement = config.owner_and_name().ok_or_else(|| {
        let detail = "This plan replaces a disabled IdP. The provider can keep the new one disabled by itself only if \
            its `name` and `org_id` are known in the plan. Set `enabled = false` for this apply.";
        diagnostic("The replacement of a disabled IdP needs enabled", detail)
    })?;
    Ok(Some(IfDisabled::PassStopOn(replacement)))
}

/// Refuses to destroy a disabled IdP if the plan did not know of that stop, since a new IdP could then take its place.
pub fn check_destroy(
    context: &Context,
    session: &Session,
    action: &Action,
    prior: &IdpState,
    is_disabled_now: bool,
) -> Result<()> {
    match context.private::<Private>().if_disabled {
        Some(IfDisabled::PassStopOn(replacement)) => session.keep_replacement_disabled(replacement),
        Some(IfDisabled::Refuse) if is_disabled_now && prior.is_disabled() => {
            return Err(action.error(
                "The IdP is disabled and tainted, and its replacement would be enabled. It was left as it is.\n\n\
                 Run `terraform untaint` with its resource address, and apply again. With -replace, the new IdP stays \
                 disabled.",
            ));
        }
        Some(IfDisabled::Refuse) | None if is_disabled_now && !prior.is_disabled() => {
            return Err(action.error(
                "ZITADEL has a change that this plan did not show: the IdP is disabled. A new IdP in its place would be \
                 enabled, so it was left as it is.\n\n\
                 Plan again, without -refresh=false. An administrator may have disabled it to stop an attack.",
            ));
        }
        _ => {}
    }
    Ok(())
}
