//! Applies the plan of an IdP that changes in place.

use tf_provider::Diagnostic;

use super::{
    live_changes,
    owner::{Located, locate},
    state::{IdpState, store},
    unplanned_changes,
};
use crate::{
    plugin::{Context, Model, Result},
    provider::support::{diagnostics::Action, session::Session},
    zitadel::{Editable, Idp, IdpWriteError},
};

pub async fn apply(context: &mut Context, session: &Session, prior: IdpState, planned: IdpState) -> Result<IdpState> {
    if !planned.has_other_facts_than(&prior) {
        return Ok(planned);
    }
    let action = prior.action("update");
    let nothing_written = |error| with_paragraph(error, live_changes::NOTHING_WRITTEN);
    // If `org_id` has turned out to name another owner, the IdP is not found there, so nothing is written.
    let located = locate(session, &action, &planned).await.map_err(nothing_written)?;
    let current = read_current(context, &action, &located, &prior).await.map_err(nothing_written)?;
    let Located { zitadel, owner, .. } = &located;
    let state_of = |idp: &Idp| IdpState::new(idp.clone(), zitadel.url());

    let idps = zitadel.idps(owner);
    let outcome = if planned.only_disables(&prior) {
        // Disabling an IdP must never be refused, so it skips the check for unplanned changes. It keeps all other
        // settings as ZITADEL has them, so it undoes nothing.
        idps.disable(current, planned.keys_endpoint.as_deref_option().unwrap_or_default()).await
    } else {
        let found = state_of(&current.idp);
        unplanned_changes::refuse_to_undo(&action, &prior, &planned, &found).map_err(nothing_written)?;
        idps.update(current, &planned.settings().map_err(nothing_written)?).await
    };

    let idp = match outcome {
        Ok(idp) => idp,
        Err(IdpWriteError { error, idp: None, .. }) => return Err(nothing_written(action.explain(&error))),
        Err(IdpWriteError { error, idp: Some(idp), possible_settings }) => {
            let settings = possible_settings.map_or_else(|| idp.settings.clone(), |settings| *settings);
            let possible = Idp { settings, ..(*idp).clone() };
            let changes = live_changes::describe(&prior, &planned, &state_of(&idp), &state_of(&possible));
            context.reject(with_paragraph(action.explain(&error), &changes));
            *idp
        }
    };
    let mut state = store(context, zitadel, idp).await;
    state.keep_promises_of(&planned);
    if !context.has_errors() {
        unplanned_changes::defer_to_next_plan(context, &planned, &mut state);
    }
    state.deletion_protection = if context.has_errors() { prior } else { planned }.deletion_protection;
    Ok(state)
}

async fn read_current(context: &mut Context, action: &Action, located: &Located, prior: &IdpState) -> Result<Editable> {
    let idps = located.zitadel.idps(&located.owner);
    let guard = located.guard(context, action, prior);
    guard.require_same_instance(context, idps.find(&located.id)).await?;
    action.check(idps.edit(&located.id).await)
}

fn with_paragraph(error: Diagnostic, paragraph: &str) -> Diagnostic {
    Diagnostic { detail: format!("{}\n\n{paragraph}", error.detail).into(), ..error }
}
