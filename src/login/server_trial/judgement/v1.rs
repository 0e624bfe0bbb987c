//! Login v1 matches names in any letter case, and offers a form whenever it cannot register someone by itself.

use super::{
    ExtraStep, FoundBy, LoginError, Outcome, form, has_auto_linking,
    new_account::{self, is_address_for_v1},
    no_way_to_account, offers_idp, policy_owner, require_active, second_factor,
};
use crate::{
    login::server_trial::facts::{Person, Site, Version, without_domain},
    text::unicode::fold_case,
    zitadel::{Account, AutoLinking, Claims, Owner},
};

pub fn outcome_of_login(site: &Site, person: &Person) -> Outcome {
    let claims = &person.claims;
    if let Some(account) = &person.linked {
        require_active(account, FoundBy::Link)?;
        return enter(site, account, site.options.is_auto_update.then_some(claims));
    }
    if let Some(account) = match_for_auto_linking(site, person) {
        require_active(account, FoundBy::AutoLinking)?;
        return enter(site, account, site.options.is_auto_update.then_some(claims));
    }
    let flaws = new_account::flaws_for_v1(site, person);
    if site.auto_register && flaws.is_empty() {
        register(site, claims, None)
    } else if site.options.is_creation_allowed {
        register(site, claims, Some(form(site, person, flaws)))
    } else if site.options.is_linking_allowed {
        link_by_hand(site, person)
    } else if site.auto_register {
        Err(LoginError::AccountNotCreated(flaws))
    } else {
        Err(no_way_to_account(site, person))
    }
}

pub fn errors_in_settings(site: &Site) -> Vec<LoginError> {
    let mut errors = Vec::from_iter(pass_org(site, &site.org).err());
    if !(site.auto_register || site.options.is_creation_allowed || site.options.is_linking_allowed) {
        errors.push(LoginError::NoWayToAccount { may_auto_register: true });
    }
    errors
}

/// Returns the account that `auto_linking` picks: a single match whose organization has the IdP.
fn match_for_auto_linking<'a>(site: &Site, person: &'a Person) -> Option<&'a Account> {
    let Claims { user_name, email, is_email_verified, .. } = &person.claims;
    let is_match = |account: &&Account| match site.options.auto_linking {
        AutoLinking::OptionEmail => *is_email_verified && account.is_email_verified && is_same(&account.email, email),
        _ if !site.is_org_named => account.login_names.iter().any(|name| is_same(name, user_name)),
        _ if site.org(&site.org).has_domain_in_login_names => is_same(&account.user_name, without_domain(user_name)),
        _ => is_same(&account.user_name, user_name),
    };
    match people(site, person).filter(is_match).collect::<Vec<_>>()[..] {
        [only] if has_auto_linking(site) && offers_idp(site, &only.org) => Some(only),
        _ => None,
    }
}

fn register(site: &Site, claims: &Claims, form: Option<ExtraStep>) -> Outcome {
    let is_verified = claims.is_email_verified && is_address_for_v1(&claims.email);
    let code = (!is_verified).then_some(ExtraStep::CodeForNewAddress);
    Ok([form, code, pass_org(site, &site.org)?].into_iter().flatten().collect())
}

/// Judges linking by password. The person may link any account that way, and a matching one is assumed to be theirs.
fn link_by_hand(site: &Site, person: &Person) -> Outcome {
    let shown_org = site.shown_org(Version::V1);
    if !site.org(shown_org).policy.allows_passwords {
        return Err(LoginError::PasswordsOff(policy_owner(site, shown_org)));
    }
    let with_account = |account: &Account| {
        require_active(account, FoundBy::LoginName)?;
        if !offers_idp(site, &account.org) {
            return Err(LoginError::AccountsOrgLacksIdp { account: account.id.clone(), org: account.org.clone() });
        }
        Ok([vec![ExtraStep::Password(Some(account.id.clone()))], enter(site, account, None)?].concat())
    };
    match people(site, person).map(with_account).min_by_key(Result::is_err) {
        Some(best_outcome) => best_outcome,
        None => Ok([Some(ExtraStep::Password(None)), pass_org(site, &site.org)?].into_iter().flatten().collect()),
    }
}

/// Judges the login to an account. `update` is what `is_auto_update` writes into it first.
fn enter(site: &Site, account: &Account, update: Option<&Claims>) -> Outcome {
    if account.is_service_user {
        return Err(LoginError::ServiceUser(account.id.clone()));
    }
    let second_factor = pass_org(site, &account.org)?;
    let code = match update.filter(|claims| is_address_for_v1(claims.email.trim())) {
        Some(claims) if claims.is_email_verified => None,
        Some(claims) if claims.email.trim() != account.email => Some(ExtraStep::CodeForNewAddress),
        _ => (!account.is_email_verified).then(|| ExtraStep::CodeForAccount(account.id.clone())),
    };
    let new_password = account.must_change_password.then(|| ExtraStep::NewPassword(account.id.clone()));
    Ok([code, second_factor, new_password].into_iter().flatten().collect())
}

/// Applies the state and the login policy of the account's organization.
fn pass_org(site: &Site, owner: &Owner) -> Result<Option<ExtraStep>, LoginError> {
    let org = site.org(owner);
    if !org.is_active {
        return Err(LoginError::OrgDeactivated(owner.clone()));
    }
    if !org.policy.has_external_login_lifetime {
        return Err(LoginError::NoExternalLoginLifetime(policy_owner(site, owner)));
    }
    second_factor(site, owner, org.policy.forces_second_factor && !org.policy.exempts_idps_from_second_factor)
}

fn people<'a>(site: &Site, person: &'a Person) -> impl Iterator<Item = &'a Account> {
    person.matching_accounts.iter().filter(|account| site.admits(account) && !account.is_service_user)
}

fn is_same(one: &str, other: &str) -> bool {
    !one.is_empty() && fold_case(one) == fold_case(other)
}
