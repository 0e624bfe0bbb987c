//! Decides, in pure functions, whether a user gets in who does all that the login page asks. The rules are those of
//! ZITADEL 4.16.1.

mod new_account;
mod v1;
mod v2;

pub use new_account::ClaimError;

use super::facts::{Person, Site, Version};
use crate::zitadel::{Account, AutoLinking, Owner, UserId, UserState};

/// The extra steps of a login that succeeds, or the error that ends it.
pub type Outcome = Result<Vec<ExtraStep>, LoginError>;

#[derive(Clone, Debug, PartialEq)]
pub enum ExtraStep {
    /// The person fills in a form. The errors say why the token's claims are not enough for an account.
    Form(Vec<ClaimError>),
    /// The person fills in a form because `auto_register` is off. With it on, login v2 would refuse the token for these
    /// flaws.
    FormThatLoginV2Needs(Vec<ClaimError>),
    /// The token does not say that its address is verified.
    CodeForNewAddress,
    CodeForAccount(UserId),
    /// The person links an account by giving its password. The id is that of the account that is likely theirs.
    Password(Option<UserId>),
    NewPassword(UserId),
    SecondFactor(Owner),
    /// The person gets in as a service user. That is no extra step, but it is a mistake that deserves a warning.
    AsServiceUser(UserId),
}

#[derive(Clone, Debug, PartialEq)]
pub enum LoginError {
    NoButton(Owner),
    ExternalIdpsOff(Owner),
    ProxyServesOnlyV2,
    NoExternalLoginLifetime(Owner),
    NoSecondFactorToOffer(Owner),
    OrgDeactivated(Owner),
    AccountNotActive {
        account: UserId,
        is_locked: bool,
        found_by: FoundBy,
    },
    AccountNotInitialized {
        account: UserId,
        is_email_verified: bool,
        found_by: FoundBy,
    },
    AccountOfOtherOrg {
        account: UserId,
        org: Owner,
    },
    ServiceUser(UserId),
    NoWayToAccount {
        /// Whether login v2 would accept the token once `auto_register` is on.
        may_auto_register: bool,
    },
    AccountNotCreated(Vec<ClaimError>),
    FormRefused(Vec<ClaimError>),
    RegistrationOff(Owner),
    PasswordsOff(Owner),
    AutoLinkingWithoutLinking,
    LinkNotCreated(Vec<ClaimError>),
    /// The policy of the matching account's organization does not have the IdP.
    AccountsOrgLacksIdp {
        account: UserId,
        org: Owner,
    },
}

/// How a page has found an account, which decides its error if that account is unusable.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FoundBy {
    Link,
    AutoLinking,
    LoginName,
}

pub fn outcome_of_login(version: Version, site: &Site, person: &Person) -> Outcome {
    reach_callback(version, site)?;
    if let Some(account) = person.linked.as_ref().filter(|account| !site.admits(account)) {
        return Err(LoginError::AccountOfOtherOrg { account: account.id.clone(), org: account.org.clone() });
    }
    match version {
        Version::V1 => v1::outcome_of_login(site, person),
        Version::V2 => v2::outcome_of_login(site, person),
    }
}

/// Returns the errors that follow from the settings alone, without a person's token.
pub fn errors_in_settings(version: Version, site: &Site) -> Vec<LoginError> {
    let mut errors = Vec::from_iter(find_button(version, site).err());
    errors.extend(match version {
        Version::V1 => v1::errors_in_settings(site),
        Version::V2 => v2::errors_in_settings(site),
    });
    errors
}

/// Checks the steps that are the same for every user: the login page's button, and the proxy at `jwt_endpoint`.
pub fn reach_callback(version: Version, site: &Site) -> Result<(), LoginError> {
    find_button(version, site)?;
    if version == Version::V1 && site.proxy_serves_only_v2 { Err(LoginError::ProxyServesOnlyV2) } else { Ok(()) }
}

fn find_button(version: Version, site: &Site) -> Result<(), LoginError> {
    let org = site.shown_org(version);
    let policy = site.org(org).policy;
    match (policy.has_link, policy.allows_external_idps) {
        (true, true) => Ok(()),
        (true, false) => Err(LoginError::ExternalIdpsOff(policy_owner(site, org))),
        (false, _) => Err(LoginError::NoButton(org.clone())),
    }
}

/// Returns the owner of the login policy that is in force for this organization, which may be the instance.
fn policy_owner(site: &Site, org: &Owner) -> Owner {
    if site.org(org).policy.is_inherited { Owner::Instance } else { org.clone() }
}

fn offers_idp(site: &Site, org: &Owner) -> bool {
    let policy = site.org(org).policy;
    policy.has_link && policy.allows_external_idps
}

fn has_auto_linking(site: &Site) -> bool {
    matches!(site.options.auto_linking, AutoLinking::OptionEmail | AutoLinking::OptionUsername)
}

/// Judges the form for a new account. `flaws` are those that this page finds in the token.
fn form(site: &Site, person: &Person, flaws: Vec<ClaimError>) -> ExtraStep {
    let flaws_for_v2 = v2::flaws_that_fail_auto_register(site, person);
    if !site.auto_register && !flaws_for_v2.is_empty() && (flaws.is_empty() || flaws == flaws_for_v2) {
        ExtraStep::FormThatLoginV2Needs(flaws_for_v2)
    } else {
        ExtraStep::Form(flaws)
    }
}

fn no_way_to_account(site: &Site, person: &Person) -> LoginError {
    LoginError::NoWayToAccount { may_auto_register: v2::flaws_that_fail_auto_register(site, person).is_empty() }
}

fn require_active(account: &Account, found_by: FoundBy) -> Result<(), LoginError> {
    match account.state {
        UserState::Locked | UserState::Inactive => {
            let is_locked = account.state == UserState::Locked;
            Err(LoginError::AccountNotActive { account: account.id.clone(), is_locked, found_by })
        }
        UserState::Initial => Err(LoginError::AccountNotInitialized {
            account: account.id.clone(),
            is_email_verified: account.is_email_verified,
            found_by,
        }),
        _ => Ok(()),
    }
}

fn second_factor(site: &Site, org: &Owner, is_forced: bool) -> Result<Option<ExtraStep>, LoginError> {
    match (is_forced, site.org(org).policy.has_second_factors) {
        (false, _) => Ok(None),
        (true, true) => Ok(Some(ExtraStep::SecondFactor(policy_owner(site, org)))),
        (true, false) => Err(LoginError::NoSecondFactorToOffer(policy_owner(site, org))),
    }
}

#[cfg(test)]
mod tests;
