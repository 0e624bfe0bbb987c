//! Everything that decides whether a person with a good token gets in.

use std::{collections::HashMap, fmt};

use super::server_version::ServerVersion;
use crate::zitadel::{Account, Claims, LoginPolicy, Options, Owner};

/// One of ZITADEL's two login pages.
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

/// What is the same for everyone who logs in.
pub struct Site {
    pub server: ServerVersion,
    pub idp_owner: Owner,
    pub auto_register: bool,
    pub options: Options,
    /// The one that the login names, or else the default organization.
    pub org: Owner,
    pub is_org_named: bool,
    pub v1_shows_default_org: bool,
    /// Only a test through the gate can find this out.
    pub proxy_serves_only_v2: bool,
    /// Each one that a login may touch, and the instance for its policy.
    pub orgs: HashMap<Owner, Org>,
}

#[derive(Clone, Copy)]
pub struct Org {
    pub is_active: bool,
    pub has_domain_in_login_names: bool,
    pub policy: LoginPolicy,
}

impl Org {
    /// What is assumed of one that cannot be read: that it stands in nobody's way.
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

    /// Whose policy the page shows before it knows the person.
    pub fn shown_org(&self, version: Version) -> &Owner {
        let shows_instance = version == Version::V1 && !self.is_org_named && !self.v1_shows_default_org;
        if shows_instance { &Owner::Instance } else { &self.org }
    }

    /// A login that names an organization opens only its accounts.
    pub fn admits(&self, account: &Account) -> bool {
        !self.is_org_named || account.org == self.org
    }
}

/// Someone whose token ZITADEL has accepted.
#[derive(Default)]
pub struct Person {
    pub claims: Claims,
    /// The account that the subject is linked to.
    pub linked: Option<Account>,
    /// For a subject without a link: the accounts with its user name or address in any letter case, in ZITADEL's order.
    pub matching_accounts: Vec<Account>,
    /// For a token without a user name, and `auto_linking` by user name: any account that the login admits.
    pub any_account: Option<Account>,
    /// Who has verified the domains in the user name and the address.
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

/// What login v1 keeps of a user name where login names get the organization's domain.
pub fn without_domain(name: &str) -> &str {
    name.rsplit_once('@').filter(|(local, _)| local.len() > 1).map_or(name, |(local, _)| local)
}
