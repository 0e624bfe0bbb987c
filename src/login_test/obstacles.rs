//! What would stop a user whose token is good.

use super::report::Report;
use crate::zitadel::{AutoLinking, Id, Idp, LoginPage, Owner, ParseId, Problem, Settings, UserId, UserState, Zitadel};

/// `idp` is `None` if the credential may not read it.
pub async fn find(
    zitadel: &Zitadel,
    id: &Id,
    owner: &Owner,
    idp: Option<&Idp>,
    report: &mut Report,
) -> Result<(), Problem> {
    match zitadel.links(owner).login_page(id).await {
        Ok(page) => judge_login_page(&page, owner, report),
        Err(problem) if problem.is_missing_permission() => report.warnings.push(format!(
            "The credential may not read the login policy of {owner}, so it is not known whether the login page offers \
             the IdP: give it the role {}.",
            if *owner == Owner::Instance { "IAM_OWNER_VIEWER" } else { "ORG_OWNER_VIEWER" }
        )),
        Err(problem) => return Err(problem),
    }
    if let Some(user) = report.user_id.as_deref().and_then(UserId::parse) {
        return judge_account(zitadel, &user, report).await;
    }
    if let Some(idp) = idp {
        judge_first_login(&idp.settings, report);
    }
    Ok(())
}

fn judge_login_page(page: &LoginPage, owner: &Owner, report: &mut Report) {
    if !page.has_link {
        let copy =
            if page.is_inherited { " and `copy_instance_policy = true`, as it uses the instance's policy" } else { "" };
        let org = if *owner == Owner::Instance { "" } else { " with its `org_id`" };
        report.warnings.push(format!(
            "The IdP is not on the login page of {owner}: add a `jwt_idp_login_link`{org}{copy}. If the same apply \
             creates that link, name it in this data source's `depends_on`."
        ));
    }
    if !page.allows_external_idps {
        let finding = format!(
            "The login policy in force for {owner} does not allow external IdPs, so its page offers none: turn on \
             external login (`allowExternalIdp`) in that policy."
        );
        // An IdP that is not linked there may be meant for other login pages.
        if page.has_link { report.problems.push(finding) } else { report.warnings.push(finding) }
    }
}

async fn judge_account(zitadel: &Zitadel, user: &UserId, report: &mut Report) -> Result<(), Problem> {
    let (state, fix) = match zitadel.logins().account_state(user).await {
        Ok(Some(UserState::Inactive)) => ("deactivated", "reactivate it"),
        Ok(Some(UserState::Locked)) => ("locked", "unlock it"),
        Ok(Some(UserState::Deleted) | None) => ("deleted", "link the subject to another"),
        Ok(Some(_)) => return Ok(()),
        Err(problem) if problem.is_missing_permission() => {
            report.warnings.push(format!(
                "The credential may not read account {user}, so it is not known whether that is active: give it the \
                 role ORG_OWNER_VIEWER in the account's organization."
            ));
            return Ok(());
        }
        Err(problem) => return Err(problem),
    };
    report.problems.push(format!("The token's account, {user}, is {state}: {fix}."));
    Ok(())
}

fn judge_first_login(settings: &Settings, report: &mut Report) {
    const FIX: &str = "link the subject with `jwt_idp_user_link`, or turn on `auto_register`, `is_creation_allowed` or \
        `is_linking_allowed`.";
    let options = settings.options;
    if settings.auto_register || options.is_creation_allowed || options.is_linking_allowed {
        return;
    }
    if options.auto_linking != AutoLinking::OptionUnspecified {
        report.warnings.push(format!(
            "A subject that is linked to no account gets in only if `auto_linking` finds one for it. For others, {FIX}"
        ));
    } else if report.subject.is_some() {
        report.problems.push(format!(
            "The token's subject is linked to no account, and has no way to get one (LOGIN-3kl44): {FIX}"
        ));
    } else {
        report
            .warnings
            .push(format!("Only subjects that are already linked to an account can log in. For others, {FIX}"));
    }
}
