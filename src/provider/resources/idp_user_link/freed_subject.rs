//! Warns that a subject which loses its link can still get an account.

use crate::{
    plugin::{Context, diagnostic},
    provider::support::{managed_link::ManagedLink, session::Session},
    zitadel::{Newcomers, UserLink},
};

#[derive(Clone, Copy)]
pub enum Loss {
    Removal,
    UnknownSubject,
    /// A replacement for the same subject in another letter case.
    Respelling,
}

impl Loss {
    fn describe(self, link: &UserLink) -> String {
        match self {
            Self::Removal => format!("This plan removes the {link}."),
            Self::UnknownSubject => format!(
                "`subject` is not known yet, so this plan may remove the {link}. If the plan replaces the resource, the \
                 link is missing for a part of the apply even if the subject stays the same."
            ),
            Self::Respelling => format!("This plan replaces the {link}, which is missing for a part of the apply."),
        }
    }

    fn advice(self) -> &'static str {
        match self {
            Self::Removal => {
                "That does not apply if another link takes the subject, or if the IdP is destroyed too. To offboard \
                 this user, deactivate their account and keep the link. Keep it at least until the issuer refuses them \
                 and their session at the gate has expired."
            }
            Self::UnknownSubject => {
                "To avoid the gap, make `subject` known in the plan: apply what it depends on first, with -target."
            }
            Self::Respelling => "To avoid the gap, keep the old spelling. A subject matches in any letter case.",
        }
    }
}

/// Warns if the IdP of `link` gives accounts to unknown subjects, or cannot be read.
pub async fn warn(context: &mut Context, session: &Session, link: &UserLink, loss: Loss) {
    let action = link.action("check");
    let Ok(zitadel) = session.zitadel(&action) else { return };
    let (what_happens, advice) = (loss.describe(link), loss.advice());
    match zitadel.newcomers_of(&link.idp).await {
        Ok(newcomers) => {
            let Some((summary, risk)) = risk_of(newcomers) else { return };
            context.warn(diagnostic(summary, format!("{what_happens} {risk}\n\n{advice}")));
        }
        Err(error) => {
            let cause = if error.is_missing_permission() {
                "This credential may not read the IdP. The links themselves do not need that permission.".into()
            } else {
                action.explain(&error).detail
            };
            let detail = format!(
                "{what_happens} If that IdP has `auto_register`, `is_creation_allowed` or `auto_linking`, a login \
                 without a link can get an account. This warning comes once, for all links of the IdP.\n\n{advice}\n\n\
                 {cause}"
            );
            context.warn(diagnostic("Could not check whether this subject can get an account", detail));
        }
    }
}

/// Returns the warning's summary and what a login without a link can do, unless the IdP refuses such a login.
fn risk_of(newcomers: Newcomers) -> Option<(&'static str, String)> {
    const LINKING: &str = "With that IdP's `auto_linking`, a login can link the subject to an existing account again.";
    let options = match (newcomers.are_registered, newcomers.may_register) {
        (true, true) => "`auto_register` and `is_creation_allowed` are",
        (true, false) => "`auto_register` is",
        (false, true) => "`is_creation_allowed` is",
        (false, false) => {
            return newcomers.are_linked.then(|| ("This subject can get its account back", LINKING.into()));
        }
    };
    let creation = format!("{options} on for that IdP, so a login without a link can make a new, active account.");
    let risk = if newcomers.are_linked { format!("{creation} {LINKING}") } else { creation };
    Some(("This subject can get a new account", risk))
}
