//! Checks the account that a link is about to open.

use serde_json::json;

use crate::{
    plugin::{Context, Result, diagnostic_at},
    provider::support::{diagnostics::NO_SUCH_USER, managed_link::ManagedLink},
    zitadel::{Account, UserLink, UserState, Zitadel},
};

/// Fails for an account that no read shows, and warns of one that cannot or should not log in.
///
/// ZITADEL itself would link an account whose organization is deleted, and no other account could then have the
/// subject.
pub async fn check(context: &mut Context, zitadel: &Zitadel, link: &UserLink) -> Result<()> {
    let (user, action) = (link.user.as_str().escape_debug(), link.action("create"));
    let (summary, detail) = match zitadel.login_context().account(&link.user).await {
        Ok(None) => return Err(action.error_at("user_id", NO_SUCH_USER)),
        Ok(Some(account)) if account.is_service_user => (
            "The link opens a service user",
            format!(
                "Account {user} is a service user. Login v1 refuses it, and login v2 lets whoever has this subject in \
                 as that service user, with all its roles. Unless you mean that, set `user_id` to a human user's \
                 account."
            ),
        ),
        Ok(Some(account)) if account.state == UserState::Initial => {
            ("The linked account cannot log in yet", how_to_initialize(&account))
        }
        Ok(Some(_)) => return Ok(()),
        Err(error) if error.is_refusal() => (
            "The linked account could not be checked",
            format!(
                "Account {user} may be a service user, or in USER_STATE_INITIAL and so unable to log in. The \
                 `jwt_idp_users` data source shows both.\n\n{}",
                action.explain(&error).detail
            ),
        ),
        Err(error) => return Err(action.explain(&error)),
    };
    context.warn(diagnostic_at("user_id", summary, detail));
    Ok(())
}

fn how_to_initialize(account: &Account) -> String {
    // These requests have the account's id in the body, where any id is safe.
    const SERVICE: &str = "POST /zitadel.user.v2.UserService";
    let user = json!({"userId": account.id.as_str()});
    let verified = json!({"userId": account.id.as_str(), "email": {"email": account.email, "isVerified": true}});
    format!(
        "Account {} is in USER_STATE_INITIAL, as after an import without a password. It becomes active when the user \
         follows the \"Initialize User\" email. Or lock and unlock it, and for login v1 also mark its email address as \
         verified:\n\n  {SERVICE}/LockUser {user}\n  {SERVICE}/UnlockUser {user}\n  {SERVICE}/UpdateHumanUser \
         {verified}",
        account.id.as_str().escape_debug()
    )
}
