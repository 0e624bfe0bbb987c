//! Login v2 matches names only in the same letter case, and offers no form once it has failed to register someone.

use super::{
    ClaimError, ExtraStep, FoundBy, LoginError, Outcome, form, has_auto_linking, new_account, no_way_to_account,
    offers_idp, policy_owner, require_active, second_factor,
};
use crate::{
    login::server_trial::facts::{Person, Site},
    zitadel::{Account, AutoLinking, Claims, Owner},
};

pub fn outcome_of_login(site: &Site, person: &Person) -> Outcome {
    if let Some(account) = &person.linked {
        require_active(account, FoundBy::Link)?;
        return enter(site, account);
    }
    if let Some(account) = match_for_auto_linking(site, person) {
        return link(site, person, account);
    }
    let org = org_of_new_account(site, person);
    let flaws = new_account::flaws_for_v2(site, person, org);
    if site.auto_register && has_names(&person.claims) {
        if flaws.is_empty() {
            Ok(Vec::from_iter(pass_org(site, org)?))
        } else {
            Err(LoginError::AccountNotCreated(flaws))
        }
    } else if site.auto_register || site.options.is_creation_allowed {
        send_form(site, person, org)?;
        Ok([Some(form(site, person, flaws)), pass_org(site, org)?].into_iter().flatten().collect())
    } else {
        Err(no_way_to_account(site, person))
    }
}

/// Returns the flaws that end the login. A token without names has none, since it leads to the form.
pub fn flaws_that_fail_auto_register(site: &Site, person: &Person) -> Vec<ClaimError> {
    if !has_names(&person.claims) {
        return Vec::new();
    }
    new_account::flaws_for_v2(site, person, org_of_new_account(site, person))
}

fn has_names(claims: &Claims) -> bool {
    !claims.given_name.is_empty() && !claims.family_name.is_empty()
}

pub fn errors_in_settings(site: &Site) -> Vec<LoginError> {
    let mut errors = Vec::from_iter(pass_org(site, &site.org).err());
    if has_auto_linking(site) && !site.options.is_linking_allowed {
        errors.push(LoginError::AutoLinkingWithoutLinking);
    }
    match (site.auto_register, site.options.is_creation_allowed) {
        (true, _) => {}
        (false, true) => errors.extend(require_registration(site, &site.org).err()),
        (false, false) => errors.push(LoginError::NoWayToAccount { may_auto_register: true }),
    }
    errors
}

/// Returns the first matching account, as the page does. Without a user name it searches with no filter, so any
/// matches.
fn match_for_auto_linking<'a>(site: &Site, person: &'a Person) -> Option<&'a Account> {
    let Claims { user_name, email, is_email_verified, .. } = &person.claims;
    let is_match = |account: &&Account| match site.options.auto_linking {
        AutoLinking::OptionEmail => *is_email_verified && !email.is_empty() && account.email == *email,
        AutoLinking::OptionUsername => account.user_name == *user_name,
        _ => false,
    };
    person
        .matching_accounts
        .iter()
        .filter(|account| site.admits(account))
        .find(is_match)
        .or(person.any_account.as_ref())
}

fn link(site: &Site, person: &Person, account: &Account) -> Outcome {
    if !site.options.is_linking_allowed {
        return Err(LoginError::AutoLinkingWithoutLinking);
    }
    let flaws = new_account::flaws_of_link(&person.claims);
    if !flaws.is_empty() {
        return Err(LoginError::LinkNotCreated(flaws));
    }
    if !offers_idp(site, &account.org) {
        return Err(LoginError::AccountsOrgLacksIdp { account: account.id.clone(), org: account.org.clone() });
    }
    require_active(account, FoundBy::AutoLinking)?;
    enter(site, account)
}

/// Returns the organization that gets the new account.
///
/// A login that names no organization goes by the domain in the user name, where that domain's owner allows it.
fn org_of_new_account<'a>(site: &'a Site, person: &'a Person) -> &'a Owner {
    match person.owner_of_domain_in(&person.claims.user_name) {
        Some(owner) if !site.is_org_named && site.org(owner).policy.allows_domain_discovery => owner,
        _ => &site.org,
    }
}

fn send_form(site: &Site, person: &Person, org: &Owner) -> Result<(), LoginError> {
    require_registration(site, org)?;
    let flaws = new_account::flaws_of_v2_form(site, person, org);
    if flaws.is_empty() { Ok(()) } else { Err(LoginError::FormRefused(flaws)) }
}

fn require_registration(site: &Site, org: &Owner) -> Result<(), LoginError> {
    if site.org(org).policy.allows_register {
        Ok(())
    } else {
        Err(LoginError::RegistrationOff(policy_owner(site, org)))
    }
}

fn enter(site: &Site, account: &Account) -> Outcome {
    let as_service_user = account.is_service_user.then(|| ExtraStep::AsServiceUser(account.id.clone()));
    Ok([as_service_user, pass_org(site, &account.org)?].into_iter().flatten().collect())
}

/// Applies the organization's state and policy. Unlike login v1, login v2 requires a second factor even if the policy
/// exempts logins through an IdP.
fn pass_org(site: &Site, org: &Owner) -> Result<Option<ExtraStep>, LoginError> {
    if !site.org(org).is_active && site.server.login_v2_refuses_deactivated_orgs() {
        return Err(LoginError::OrgDeactivated(org.clone()));
    }
    second_factor(site, org, site.org(org).policy.forces_second_factor)
}
