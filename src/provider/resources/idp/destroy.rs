//! Plans and applies the destroy of an IdP, by itself or as half of a replacement.

use super::{
    enabled,
    owner::{Located, locate},
    protection,
    state::{IdpState, IfDisabled, Private},
};
use crate::{
    plugin::{Context, Result},
    provider::support::session::Session,
};

pub async fn plan(context: &mut Context, session: &Session, prior: &IdpState) -> Result<()> {
    protection::plan_destroy(session, prior).await?;
    // Terraform 1.11 plans the destroy of a deleted block before it refreshes it, so `prior` may not show a stop.
    let if_disabled = is_seen_disabled(session, prior).await.then_some(IfDisabled::Destroy);
    context.set_private(&Private { if_disabled, ..context.private() });
    Ok(())
}

async fn is_seen_disabled(session: &Session, prior: &IdpState) -> bool {
    let Ok(Located { zitadel, id, owner }) = locate(session, &prior.action("read"), prior).await else { return false };
    matches!(zitadel.idps(&owner).is_enabled(&id).await, Ok(Some(false)))
}

pub async fn apply(context: &mut Context, session: &Session, prior: &IdpState) -> Result<()> {
    let action = prior.action("delete");
    let located = locate(session, &action, prior).await?;
    let Located { zitadel, id, owner } = &located;
    let idps = zitadel.idps(owner);
    let guard = located.guard(context, &action, prior);
    let is_enabled = guard.found_or_gone(context, idps.is_enabled(id).await).await?;
    if is_enabled.is_some() {
        protection::check_destroy(&action, &located, prior).await?;
    }
    enabled::check_destroy(context, session, &action, prior, is_enabled == Some(false))?;
    // An IdP that is gone can still have a leftover record, which keeps its name taken.
    guard.found_or_gone(context, idps.delete(id).await.map(Some)).await?;
    Ok(())
}
