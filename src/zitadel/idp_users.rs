//! Finds which accounts an IdP's subjects open. No call lists that, so each account is asked for its links.

use std::collections::BTreeSet;

use futures_util::{Stream, StreamExt, TryStreamExt, stream};

use super::{
    Id, Named, OperationError, OrgId, Owner, ParseId, UserState, Zitadel,
    account_search::AccountSearch,
    calls,
    messages::{Empty, Page, User, UserOrder, rfc3339},
    paging::{self, List},
    send::Api,
    user_links::LinksOfAccount,
};
use crate::text::unicode::fold_case;

/// How many accounts are read at once. It is the CLI's default parallelism, so ZITADEL gets the same load as from a
/// refresh of links.
pub(super) const READS_AT_ONCE: usize = 10;
/// How many of the newest accounts to ask for a taken subject. One that a first login has made is among them.
const ACCOUNTS_SEARCHED_FOR_A_HOLDER: u32 = 50;

pub struct IdpUser {
    pub id: String,
    pub org_id: String,
    pub user_name: String,
    /// The account's address, or `None` for a service user.
    pub email: Option<String>,
    pub is_email_verified: bool,
    pub state: UserState,
    pub creation_date: Option<String>,
    pub has_password: bool,
    pub subjects: Vec<String>,
    pub other_idp_ids: BTreeSet<String>,
}

impl Zitadel {
    /// Returns every person's account and each linked service user, sorted by id, or an error.
    pub async fn idp_users(&self, idp: &Id, scope: &Owner) -> Result<Vec<IdpUser>, OperationError> {
        self.org(scope).require_live().await?;
        if !self.may_read_every_account_of(scope).await? {
            return Err(OperationError::AccountsHidden(scope.clone()));
        }
        // Without this check, a mistyped IdP id would give a list in which nobody is linked.
        if !self.has_idp_anywhere(idp).await? {
            return Err(OperationError::NoIdpAnywhere(idp.clone()));
        }
        let api = self.client.api(&Owner::Instance);
        let accounts = paging::all_rows(&AccountSearch::within(api, scope.org_id())).await?;
        let mut users: Vec<_> = with_subjects(api, idp, accounts).try_collect().await?;
        users.retain(|user| user.email.is_some() || !user.subjects.is_empty());
        users.sort_by(|one, other| one.id.cmp(&other.id));
        Ok(users)
    }

    /// Looks for the subject among the newest accounts. Each read gets one try, since the answer only improves an
    /// error.
    pub async fn holder_of_subject(&self, idp: &Id, subject: &str) -> Option<IdpUser> {
        let api = self.client.api(&Owner::Instance).without_retries();
        let newest = AccountSearch { order: UserOrder::UserFieldNameCreationDate, ..AccountSearch::within(api, None) };
        let accounts = newest.page(Page { offset: 0, limit: ACCOUNTS_SEARCHED_FOR_A_HOLDER }).await.ok()?.rows;
        let folded = fold_case(subject);
        let mut users = with_subjects(api, idp, accounts);
        while let Some(Ok(user)) = users.next().await {
            if user.subjects.iter().any(|linked| fold_case(linked) == folded) {
                return Some(user);
            }
        }
        None
    }

    /// Checks the caller's permissions, since the search for accounts silently leaves out what the caller may not read.
    pub(super) async fn may_read_every_account_of(&self, scope: &Owner) -> Result<bool, OperationError> {
        match self.instance_id().await {
            // Every role that may read the instance may read all accounts. A System API user lists no permissions.
            Ok(_) => return Ok(true),
            Err(OperationError::Call(error)) if error.is_refusal() => {}
            Err(error) => return Err(error),
        }
        let place = match scope {
            Owner::Org(_) => Some(scope.clone()),
            // With the instance's id in an organization's place, only the roles on the instance count.
            Owner::Instance => OrgId::parse(self.identify_instance().await?.as_str()).map(Owner::Org),
        };
        let Some(place) = place else { return Ok(false) };
        match self.client.api(&place).call(&calls::PERMISSIONS_GET, &Empty {}).await.map_err(OperationError::Call) {
            Ok(permissions) => Ok(permissions.iter().any(|permission| permission == "user.read")),
            Err(error) if error.is_unknown_org() || error.is_missing_permission() => Ok(false),
            Err(error) => Err(error),
        }
    }
}

fn with_subjects<'a>(
    api: Api<'a>,
    idp: &'a Id,
    accounts: Vec<User>,
) -> impl Stream<Item = Result<IdpUser, OperationError>> + Send + Unpin + 'a {
    stream::iter(accounts).map(move |account| read_subjects(api, idp, account)).buffer_unordered(READS_AT_ONCE)
}

async fn read_subjects(api: Api<'_>, idp: &Id, account: User) -> Result<IdpUser, OperationError> {
    let links = paging::all_rows(&LinksOfAccount { api, user: &account.user_id }).await?;
    let (own_links, other_links): (Vec<_>, Vec<_>) = links.into_iter().partition(|link| link.idp_id == idp.as_str());
    let mut subjects: Vec<_> = own_links.into_iter().map(|link| link.user_id).collect();
    subjects.sort();
    let (details, human) = (account.details.unwrap_or_default(), account.human.unwrap_or_default());
    let email = human.email.unwrap_or_default();
    Ok(IdpUser {
        id: account.user_id,
        org_id: details.resource_owner,
        user_name: account.username,
        email: account.machine.is_none().then_some(email.email),
        is_email_verified: email.is_verified,
        state: UserState::from_number(account.state),
        creation_date: details.creation_date.and_then(rfc3339),
        has_password: human.password_changed.is_some(),
        subjects,
        other_idp_ids: other_links.into_iter().map(|link| link.idp_id).collect(),
    })
}
