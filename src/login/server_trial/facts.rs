//! The facts that decide whether a person with a good token gets in.

use std::{collections::HashMap, fmt};

use super::server_version::ServerVersion;
use crate::zitadel::{Account, Claims, LoginPolicy, Options, Owner};

/// One of ZITADEL's two login pages, each of which has its own rules.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Version {
    V1,
    V2,
}

impl Version {
    pub const ALL: [Self; 2] = [Self::V1, Self::V2];

    pub fn name(self) -> &'static str {
        match self {
            Self::V1 => "v1",
            Self::V2 => "v2",
        }
    }
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "login {}", self.name())
    }
}

/// The settings of the server and the IdP, which are the same for every user's login.
pub struct Site {
    pub server: ServerVersion,
    pub idp_owner: Owner,
    pub auto_register: bool,
    pub options: Options,
    /// The organization that the login names, or else the default organization.
    pub org: Owner,
    pub is_org_named: bool,
    pub v1_shows_default_org: bool,
    /// Whether the proxy fails login v1, which only a test through the gate can find out.
    pub proxy_serves_only_v2: bool,
    /// Each organization that the login may involve, and an entry for the instance's own policy.
    pub orgs: HashMap<Owner, Org>,
}

#[derive(Clone, Copy)]
pub struct Org {
    pub is_active: bool,
    pub has_domain_in_login_names: bool,
    pub policy: LoginPolicy,
}

impl Org {
    /// The settings that are assumed for an organization which cannot be read. They stop no login.
    pub const OPEN: Self = Self {
        is_active: true,
        has_domain_in_login_names: false,
        policy: LoginPolicy {
            is_inherited: true,
            has_link: true,
            allows_external_idps: true,
            allows_register: true,
            allows_passwords: true,
            allows_domain_discovery: false,
            has_external_login_lifetime: true,
            forces_second_factor: false,
            exempts_idps_from_second_factor: false,
            has_second_factors: true,
        },
    };
}

impl Site {
    pub fn org(&self, owner: &Owner) -> Org {
        self.orgs.get(owner).copied().unwrap_or(Org::OPEN)
    }

    /// Returns the owner of the policy that the page shows before it knows the person.
    pub fn shown_org(&self, version: Version) -> &Owner {
        let shows_instance = version == Version::V1 && !self.is_org_named && !self.v1_shows_default_org;
        if shows_instance { &Owner::Instance } else { &self.org }
    }

    /// Returns whether the login can open this account. A login that names an organization opens only that
    /// organization's accounts.
    pub fn admits(&self, account: &Account) -> bool {
        !self.is_org_named || account.org == self.org
    }
}

/// The facts about someone whose token ZITADEL has accepted.
#[derive(Default)]
pub struct Person {
    pub claims: Claims,
    /// The account that the subject is linked to.
    pub linked: Option<Account>,
    /// The accounts that have the token's user name or address in any letter case, in ZITADEL's order. They are read
    /// only for a subject without a link.
    pub matching_accounts: Vec<Account>,
    /// The account that login v2 picks when `auto_linking` goes by user name and the token has none.
    pub any_account: Option<Account>,
    /// The organizations that have verified the domains in the token's user name and address.
    pub domain_owners: HashMap<String, Owner>,
}

impl Person {
    pub fn owner_of_domain_in(&self, name: &str) -> Option<&Owner> {
        self.domain_owners.get(domain_in(name)?)
    }
}

pub fn domain_in(name: &str) -> Option<&str> {
    name.rsplit_once('@').map(|(_, domain)| domain)
}

/// Cuts the domain off a user name, as login v1 does where login names get the organization's domain.
pub fn without_domain(name: &str) -> &str {
    name.rsplit_once('@').filter(|(local, _)| local.len() > 1).map_or(name, |(local, _)| local)
}
