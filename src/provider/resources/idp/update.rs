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
    zitadel::{Editable, Idp, IdpWriteError, Settings},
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
    let state_of = |idp: &Idp| IdpState::new(idp.clone(), located.zitadel.url());

    let idp = match write(&action, &located, current, &prior, &planned).await {
        Ok(idp) => idp,
        Err(Failure { error, idp: None, .. }) => return Err(nothing_written(error)),
        Err(Failure { error, idp: Some(idp), possible_settings }) => {
            let settings = possible_settings.map_or_else(|| idp.settings.clone(), |settings| *settings);
            let possible = Idp { settings, ..(*idp).clone() };
            let changes = live_changes::describe(&prior, &planned, &state_of(&idp), &state_of(&possible));
            context.reject(with_paragraph(error, &changes));
            *idp
        }
    };
    let mut state = store(context, &located.zitadel, idp).await;
    state.keep_promises_of(&planned);
    if !context.has_errors() {
        unplanned_changes::defer_to_next_plan(context, &planned, &mut state);
    }
    state.deletion_protection = if context.has_errors() { prior } else { planned }.deletion_protection;
    Ok(state)
}

/// An [`IdpWriteError`] whose error has been worded.
struct Failure {
    error: Diagnostic,
    idp: Option<Box<Idp>>,
    possible_settings: Option<Box<Settings>>,
}

async fn write(
    action: &Action,
    located: &Located,
    mut current: Editable,
    prior: &IdpState,
    planned: &IdpState,
) -> std::result::Result<Idp, Failure> {
    let idps = located.zitadel.idps(&located.owner);
    let found = IdpState::new(current.idp.clone(), located.zitadel.url());
    let failure = |IdpWriteError { error, idp, possible_settings }, stopped: Option<Box<Idp>>| Failure {
        error: action.explain(&error),
        idp: idp.or(stopped),
        possible_settings,
    };
    let mut stopped = None;
    // A stop is written first and alone, so that no other change can fail before it. It keeps all other settings as
    // ZITADEL has them, so it undoes nothing and is never refused.
    if planned.stops(prior) {
        let short_keys_url = planned.keys_endpoint.as_deref_option().unwrap_or_default();
        let idp = idps.disable(current, short_keys_url).await.map_err(|error| failure(error, None))?;
        if planned.only_stops(prior) {
            return Ok(idp);
        }
        stopped = Some(Box::new(idp));
        current = idps.edit(&located.id).await.map_err(|error| failure(error.into(), stopped.clone()))?;
    }
    let wanted = unplanned_changes::refuse_to_undo(action, prior, planned, &found)
        .and_then(|()| planned.settings())
        .map_err(|error| Failure { error, idp: stopped.clone(), possible_settings: None })?;
    idps.update(current, &wanted).await.map_err(|error| failure(error, stopped))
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
