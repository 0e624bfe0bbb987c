//! Reads what a login depends on besides its IdP: accounts, organizations and the instance's features.

use super::{
    ApiErrorClass, OperationError, OrgId, Owner, ParseId, UserId, UserState,
    account_search::AccountSearch,
    call_error::Tolerate,
    calls,
    messages::{user_filter::Kind, *},
    paging::{self, List, ListOf},
    send::Api,
};

/// The longest text that ZITADEL searches for, or that its API stores.
const MAX_SEARCHED_CHARACTERS: usize = 200;

pub struct LoginContext<'a>(pub(super) Api<'a>);

#[derive(Clone, Debug)]
pub struct Account {
    pub id: UserId,
    pub org: Owner,
    pub state: UserState,
    pub is_service_user: bool,
    pub user_name: String,
    /// The user name, or the user name with an `@` and each of the organization's domains.
    pub login_names: Vec<String>,
    pub email: String,
    pub is_email_verified: bool,
    pub must_change_password: bool,
}

pub struct LoginFeatures {
    pub requires_v2: bool,
    /// Whether a login v1 that names no organization shows the default organization's policy, and not the instance's.
    pub v1_shows_default_org: bool,
}

impl LoginContext<'_> {
    pub async fn login_features(&self) -> Result<LoginFeatures, OperationError> {
        let features = self.0.call(&calls::FEATURES_GET, &FeaturesGet { inheritance: true }).await?;
        Ok(LoginFeatures {
            requires_v2: features.login_v2.is_some_and(|feature| feature.required),
            v1_shows_default_org: features.login_default_org.is_some_and(|feature| feature.enabled),
        })
    }

    /// Returns the server's version: a text such as `v4.16.1` for a release, and any text for a build from source.
    pub async fn server_version(&self) -> Result<String, OperationError> {
        Ok(self.0.call(&calls::VERSION_GET, &Empty {}).await?)
    }

    pub async fn default_org(&self) -> Result<Owner, OperationError> {
        Ok(Owner::Org(self.0.call(&calls::DEFAULT_ORG_GET, &Empty {}).await?))
    }

    pub async fn is_active(&self, org: &Owner) -> Result<bool, OperationError> {
        let (_, state) = self.0.of(org).call(&calls::ORG_GET, &Empty {}).await?;
        match state {
            OrgState::Unspecified | OrgState::Removed => Err(OperationError::OrgDeleted(org.clone())),
            _ => Ok(state != OrgState::Inactive),
        }
    }

    /// Returns whether login names have the domain, in which case a user name need only be unique in its organization.
    pub async fn has_domain_in_login_names(&self, org: &Owner) -> Result<bool, OperationError> {
        Ok(self.0.of(org).call(&calls::DOMAIN_SETTINGS_GET, &Empty {}).await?)
    }

    /// Returns the organization that has verified this domain, if the caller may read it.
    pub async fn owner_of_domain(&self, domain: &str) -> Result<Option<Owner>, OperationError> {
        if !is_searchable(domain) {
            return Ok(None);
        }
        let filter = OrgFilter { domain_query: Some(DomainFilter { domain: domain.into() }) };
        // Only one organization can verify a domain, so any page holds the answer.
        let request = OrgSearch { query: Some(Page { offset: 0, limit: 1 }), queries: vec![filter] };
        Ok(self.0.call(&calls::ORG_SEARCH, &request).await?.map(Owner::Org))
    }

    /// Returns `None` for an account that does not exist.
    pub async fn account(&self, user: &UserId) -> Result<Option<Account>, OperationError> {
        let outcome = self.0.call(&calls::USER_GET, &ByUserId { user_id: user.to_string() }).await;
        Ok(outcome.tolerate(&[ApiErrorClass::NoSuchUser])?.and_then(Account::from_user))
    }

    /// Returns the accounts with one of these user names or this address, in any letter case, and in ZITADEL's own order.
    /// Those that the caller may not read are left out without a word.
    pub async fn accounts_with(&self, user_names: &[&str], email: &str) -> Result<Vec<Account>, OperationError> {
        let mut alternatives = Vec::new();
        // Beyond ASCII, the database may not fold case, and then finds a text only as it is.
        for method in [TextMethod::TextQueryMethodEquals, TextMethod::TextQueryMethodEqualsIgnoreCase].map(i32::from) {
            for name in user_names.iter().filter(|name| is_searchable(name)) {
                alternatives.push(Kind::UserNameQuery(UserNameFilter { user_name: (*name).into(), method }));
            }
            if is_searchable(email) {
                alternatives.push(Kind::EmailQuery(EmailFilter { email_address: email.into(), method }));
            }
        }
        if alternatives.is_empty() {
            return Ok(Vec::new());
        }
        let queries = alternatives.into_iter().map(|kind| UserFilter { kind: Some(kind) }).collect();
        let filter = Some(Kind::OrQuery(AnyUserFilter { queries }));
        let found = paging::reachable_rows(&AccountSearch { filter, ..AccountSearch::within(self.0, None) }).await?;
        // ZITADEL 4.2 counts the accounts before it hides those that the caller may not read.
        let is_shortfall_expected = !found.is_whole() && self.lacks_role_on_instance().await;
        let users = if is_shortfall_expected { found.rows } else { found.into_whole(ListOf::Accounts)? };
        Ok(users.into_iter().filter_map(Account::from_user).collect())
    }

    async fn lacks_role_on_instance(&self) -> bool {
        self.0.call(&calls::INSTANCE_GET, &Empty {}).await.is_err_and(|error| error.is(ApiErrorClass::NoPermission))
    }

    /// Returns the account that a search without any name finds first, in one organization or in all.
    pub async fn first_account(&self, org: Option<&OrgId>) -> Result<Option<Account>, OperationError> {
        let page = AccountSearch::within(self.0, org).page(Page { offset: 0, limit: 1 }).await?;
        Ok(page.rows.into_iter().find_map(Account::from_user))
    }
}

fn is_searchable(text: &str) -> bool {
    (1..=MAX_SEARCHED_CHARACTERS).contains(&text.chars().count())
}

impl Account {
    fn from_user(user: User) -> Option<Self> {
        let org = user.details.and_then(|details| OrgId::parse(&details.resource_owner));
        let human = user.human.unwrap_or_default();
        let email = human.email.unwrap_or_default();
        Some(Self {
            id: UserId::parse(&user.user_id)?,
            // No request can name an organization whose id is beyond ASCII, so the instance is used in its place.
            org: org.map_or(Owner::Instance, Owner::Org),
            state: UserState::from_number(user.state),
            is_service_user: user.machine.is_some(),
            user_name: user.username,
            login_names: user.login_names,
            email: email.email,
            is_email_verified: email.is_verified,
            must_change_password: human.password_change_required,
        })
    }
}
