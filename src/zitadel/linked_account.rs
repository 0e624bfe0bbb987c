//! Finds out whether any account is linked to an IdP.

use futures_util::{StreamExt, TryStreamExt, stream};

use super::{
    Id, OperationError, Owner, Zitadel,
    account_search::AccountSearch,
    idp_users::READS_AT_ONCE,
    messages::{User, UserLink},
    paging,
    user_links::LinksOfAccount,
};

/// Each account takes one request, so this many take about two seconds at a round trip of 40 ms.
const MAX_ACCOUNTS_SEARCHED: u64 = 500;

pub struct LinkedAccount {
    pub id: String,
    pub user_name: String,
}

impl Zitadel {
    /// Returns an account that is linked to the owner's IdP, or `None` once it has seen that no account is.
    ///
    /// The IdPs of one plan share their reads. In an apply each deletion is a write, which discards those reads.
    pub async fn first_linked_account(&self, idp: &Id, owner: &Owner) -> Result<Option<LinkedAccount>, OperationError> {
        let api = self.client.api(&Owner::Instance);
        let read_accounts = async {
            if !self.may_read_every_account_of(owner).await? {
                return Err(OperationError::AccountsHidden(owner.clone()));
            }
            paging::all_rows_up_to(&AccountSearch::within(api, owner.org_id()), MAX_ACCOUNTS_SEARCHED).await
        };
        let accounts = self.accounts.inspect(owner.clone(), api, read_accounts, Vec::clone).await?;
        let mut answers = stream::iter(accounts).map(|account| self.if_linked(account, idp)).buffered(READS_AT_ONCE);
        while let Some(answer) = answers.try_next().await? {
            if answer.is_some() {
                return Ok(answer);
            }
        }
        Ok(None)
    }

    async fn if_linked(&self, account: User, idp: &Id) -> Result<Option<LinkedAccount>, OperationError> {
        let api = self.client.api(&Owner::Instance);
        let list = LinksOfAccount { api, user: &account.user_id };
        let has_link = |links: &Vec<UserLink>| links.iter().any(|link| link.idp_id == idp.as_str());
        let is_linked =
            self.user_links.inspect(account.user_id.clone(), api, paging::all_rows(&list), has_link).await?;
        Ok(is_linked.then_some(LinkedAccount { id: account.user_id, user_name: account.username }))
    }
}
