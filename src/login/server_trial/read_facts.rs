//! Reads the settings and accounts that decide a login. What the credential may not read gets a warning, and is assumed
//! to allow the login.

use std::collections::HashMap;

use super::{
    facts::{Org, Person, Site, Version, domain_in, without_domain},
    server_version::ServerVersion,
};
use crate::zitadel::{AutoLinking, Claims, Id, Idp, LoginFeatures, OperationError, OrgId, Owner, UserId, Zitadel};

const V1_IS_NOT_SHOWN: &str = "The instance requires login v2, so no application shows login v1: leave `login_version` \
    out, or turn that feature off.";

/// The arguments `login_version` and `login_org_id`.
pub struct PageChoice {
    pub version: Option<Version>,
    pub org: Option<OrgId>,
}

pub struct FactReader<'a> {
    pub zitadel: &'a Zitadel,
    pub idp: &'a Id,
    pub warnings: Vec<String>,
}

impl FactReader<'_> {
    /// Reads the settings that apply to every user, and decides which login pages to judge. `idp` is `None` if the
    /// credential may not read it.
    pub async fn site(
        &mut self,
        idp_owner: &Owner,
        idp: Option<&Idp>,
        choice: &PageChoice,
    ) -> Result<(Vec<Version>, Site), OperationError> {
        let features = self.features().await?;
        let versions = match choice.version {
            Some(version) => vec![version],
            None if features.requires_v2 => vec![Version::V2],
            None => Version::ALL.into(),
        };
        if features.requires_v2 && versions == [Version::V1] {
            self.warnings.push(V1_IS_NOT_SHOWN.into());
        }
        let named_org = choice.org.as_ref().or(idp_owner.org_id()).cloned().map(Owner::Org);
        if let Some(org) = named_org.as_ref().and_then(Owner::org_id).filter(|_| versions.contains(&Version::V2)) {
            self.warnings.extend(warning_for_org_in_scope(org));
        }
        let mut site = Site {
            server: self.server_version().await,
            idp_owner: idp_owner.clone(),
            auto_register: idp.is_none_or(|idp| idp.settings.auto_register),
            options: idp.map(|idp| idp.settings.options).unwrap_or_default(),
            is_org_named: named_org.is_some(),
            org: match named_org {
                Some(org) => org,
                None => self.default_org().await?,
            },
            v1_shows_default_org: features.v1_shows_default_org,
            proxy_serves_only_v2: false,
            orgs: HashMap::new(),
        };
        self.warnings.extend(site.server.upgrade_warning());
        let shown = versions.iter().map(|version| site.shown_org(*version).clone());
        for org in shown.chain([site.org.clone()]).collect::<Vec<_>>() {
            self.add_org(&mut site, &org).await?;
        }
        Ok((versions, site))
    }

    /// Reads the facts about a user who has a link. Returns `None` if their account cannot be read.
    pub async fn linked_person(
        &mut self,
        site: &mut Site,
        user: &UserId,
        claims: Claims,
    ) -> Result<Option<Person>, OperationError> {
        let account = self.zitadel.login_context().account(user).await;
        let unknown = format!("account {user}, so it is not known whether a login can open it");
        let account = self.or_warn(account, &unknown, "ORG_OWNER_VIEWER in the account's organization")?;
        let account = match account {
            Some(Some(account)) => account,
            Some(None) => return Err(OperationError::LinkedAccountGone(user.clone())),
            None => return Ok(None),
        };
        self.add_org(site, &account.org).await?;
        Ok(Some(Person { claims, linked: Some(account), ..Person::default() }))
    }

    pub async fn new_person(&mut self, site: &mut Site, claims: Claims) -> Result<Person, OperationError> {
        const UNKNOWN: &str = "every account and organization, so it is not known whether another one has the token's \
            user name, email address or domain";
        let mut person = Person { claims, ..Person::default() };
        let mut outcome = self.find_matching_accounts(site, &mut person).await;
        if outcome.is_ok() {
            // The searches silently leave out what the credential may not read. Reading the instance's id shows whether it
            // has a role on the instance, which may read every account.
            outcome = self.zitadel.instance_id().await.map(drop);
        }
        self.or_warn(outcome, UNKNOWN, "IAM_OWNER_VIEWER")?;
        let admitted =
            person.matching_accounts.iter().filter(|account| site.admits(account)).map(|account| &account.org);
        let discovered = person.owner_of_domain_in(&person.claims.user_name).filter(|_| !site.is_org_named);
        for org in admitted.chain(discovered).collect::<Vec<_>>() {
            self.add_org(site, org).await?;
        }
        Ok(person)
    }

    async fn find_matching_accounts(&self, site: &Site, person: &mut Person) -> Result<(), OperationError> {
        let context = self.zitadel.login_context();
        let Claims { user_name, email, .. } = &person.claims;
        let mut names = vec![user_name, user_name.trim(), without_domain(user_name).trim(), email];
        names.dedup();
        person.matching_accounts = context.accounts_with(&names, email).await?;
        if user_name.is_empty() && site.options.auto_linking == AutoLinking::OptionUsername {
            let org = site.org.org_id().filter(|_| site.is_org_named);
            person.any_account = context.first_account(org).await?;
        }
        for domain in [user_name.trim(), email].into_iter().filter_map(domain_in) {
            let owner = context.owner_of_domain(domain).await?;
            person.domain_owners.extend(owner.map(|owner| (domain.to_owned(), owner)));
        }
        Ok(())
    }

    /// Reads the server's version. That needs a role on the instance, so a failure is common and gives no warning.
    async fn server_version(&self) -> ServerVersion {
        let text = self.zitadel.login_context().server_version().await;
        text.map(|text| ServerVersion::parse(&text)).unwrap_or_default()
    }

    async fn features(&mut self) -> Result<LoginFeatures, OperationError> {
        let features = self.zitadel.login_context().login_features().await;
        let unknown = "the instance's features, so it is not known whether it requires login v2";
        let features = self.or_warn(features, unknown, "IAM_OWNER_VIEWER")?;
        Ok(features.unwrap_or(LoginFeatures { requires_v2: false, v1_shows_default_org: true }))
    }

    async fn default_org(&mut self) -> Result<Owner, OperationError> {
        let org = self.zitadel.login_context().default_org().await;
        let unknown = "which organization is the default, so the test assumes that it uses the instance's login policy";
        Ok(self.or_warn(org, unknown, "IAM_OWNER_VIEWER")?.unwrap_or(Owner::Instance))
    }

    async fn add_org(&mut self, site: &mut Site, owner: &Owner) -> Result<(), OperationError> {
        if site.orgs.contains_key(owner) {
            return Ok(());
        }
        let mut org = Org::OPEN;
        let outcome = self.read_org(owner, *owner == site.org, &mut org).await;
        let unknown = format!("the login policy and settings of {owner}, so it is not known what they allow");
        let role = if *owner == Owner::Instance { "IAM_OWNER_VIEWER" } else { "ORG_OWNER_VIEWER there" };
        self.or_warn(outcome, &unknown, role)?;
        site.orgs.insert(owner.clone(), org);
        Ok(())
    }

    /// Fills in `org` step by step, so that it keeps what was read before ZITADEL refuses a read.
    async fn read_org(&self, owner: &Owner, is_the_pages: bool, org: &mut Org) -> Result<(), OperationError> {
        let links = self.zitadel.login_links(owner);
        org.policy =
            if is_the_pages { links.policy_once_linked(self.idp).await? } else { links.policy_for(self.idp).await? };
        if *owner != Owner::Instance {
            org.is_active = self.zitadel.login_context().is_active(owner).await?;
            org.has_domain_in_login_names = self.zitadel.login_context().has_domain_in_login_names(owner).await?;
        }
        Ok(())
    }

    /// Turns a refused read into a warning, while an outage stays an error. `unknown` completes "may not read".
    fn or_warn<T>(
        &mut self,
        outcome: Result<T, OperationError>,
        unknown: &str,
        role: &str,
    ) -> Result<Option<T>, OperationError> {
        let warning = match outcome {
            Ok(found) => return Ok(Some(found)),
            Err(error) if error.is_missing_permission() => {
                format!("The credential may not read {unknown}: give it the role {role}.")
            }
            Err(OperationError::Call(error)) if error.is_unrouted() => {
                format!("The test cannot read {unknown}: have the proxy in front of ZITADEL pass on {}.", error.request)
            }
            Err(error) => return Err(error),
        };
        self.warnings.push(warning);
        Ok(None)
    }
}

fn warning_for_org_in_scope(org: &OrgId) -> Option<String> {
    let is_all_digits = org.as_str().bytes().all(|byte| byte.is_ascii_digit());
    (!is_all_digits).then(|| {
        format!(
            "The id of organization {org} is not all digits, and login v2 reads only digits from the scope \
             `urn:zitadel:iam:org:id:`, so such a login does not get this organization's page. The test assumes that \
             the login does get that page: have the application name the organization by its domain, with the scope \
             `urn:zitadel:iam:org:domain:primary:DOMAIN`."
        )
    })
}
