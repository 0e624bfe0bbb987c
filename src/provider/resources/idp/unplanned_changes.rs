//! Keeps an update from undoing a change that was made after its plan.

use super::state::{IdpState, Private};
use crate::{
    plugin::{Context, Model, Result, diagnostic},
    provider::support::diagnostics::{Action, listed},
};

/// Fails if an argument in ZITADEL is neither what the plan started from nor what it writes.
pub fn refuse_to_undo(action: &Action, prior: &IdpState, planned: &IdpState, current: &IdpState) -> Result<()> {
    let mut unplanned = current.differences_from(prior);
    let overwritten = current.differences_from(planned);
    unplanned.retain(|name| overwritten.contains(name));
    let Some(first) = unplanned.first() else { return Ok(()) };
    let detail = format!(
        "ZITADEL has a change that this plan did not show, and the update would undo it: {}.\n\n\
         Plan again, without -refresh=false, to see the change. An administrator may have made it to stop logins, so \
         ask before you undo it. To keep it, put it into the configuration.",
        listed(&unplanned)
    );
    Err(action.error_at(first, detail))
}

/// Warns of the changes that disabling an IdP has left in place, and takes them out of `state`.
///
/// The CLI accepts no other arguments from an apply than those of its plan.
pub fn defer_to_next_plan(context: &mut Context, planned: &IdpState, state: &mut IdpState) {
    let unplanned = state.differences_from(planned);
    if unplanned.is_empty() {
        return;
    }
    let detail = format!(
        "{} is now disabled. ZITADEL has other values than this plan for {}, and the state does not show them yet. \
         Plan again to see them.",
        planned.describe(),
        listed(&unplanned)
    );
    context.warn(diagnostic("The IdP has changed since the plan", detail));
    IdpState::arguments().for_each(|argument| argument.copy(planned, state));
    // Without an origin, the next refresh reads the styling type again, instead of trusting the state's.
    context.set_private(&Private { origin: None, ..context.private() });
}
