//! Warns that a subject which loses its link can get a new account.

use crate::{
    plugin::{Context, diagnostic},
    provider::support::{managed_link::ManagedLink, session::Session},
    zitadel::UserLink,
};

/// Warns if the IdP of `link` gives accounts to unknown subjects. An IdP that cannot be read gives no warning.
pub async fn warn(context: &mut Context, session: &Session, link: &UserLink) {
    let Ok(zitadel) = session.zitadel(&link.action("check")) else { return };
    let Some(newcomers) = zitadel.newcomers_of(&link.idp).await else { return };
    let options = match (newcomers.are_registered, newcomers.may_register) {
        (true, true) => "`auto_register` and `is_creation_allowed` are",
        (true, false) => "`auto_register` is",
        (false, true) => "`is_creation_allowed` is",
        (false, false) => return,
    };
    let detail = format!(
        "This plan removes the {link}. {options} on for that IdP, so the subject's next login can make a new, active \
         account, unless another link takes the subject or the IdP goes too.\n\nIf this person has left, deactivate their account and keep the link, \
         at least until the issuer refuses them and their session at the gate has run out."
    );
    context.warn(diagnostic("This subject can get a new account", detail));
}
