//! Searches for accounts. ZITADEL silently leaves out those that the caller may not read.

use super::{
    OrgId, call_error,
    calls::{self, Rows},
    messages::{OrgIdFilter, Page, User, UserFilter, UserOrder, UserSearch, user_filter::Kind},
    paging::{List, ListOf},
    send::Api,
};

pub(super) struct AccountSearch<'a> {
    pub api: Api<'a>,
    pub filter: Option<Kind>,
    pub order: UserOrder,
}

impl<'a> AccountSearch<'a> {
    /// Searches one organization or all of them, in ZITADEL's own order.
    pub fn within(api: Api<'a>, org: Option<&OrgId>) -> Self {
        let filter = org.map(|org| Kind::OrganizationIdQuery(OrgIdFilter { organization_id: org.to_string() }));
        Self { api, filter, order: UserOrder::default() }
    }
}

impl List for AccountSearch<'_> {
    type Row = User;

    const OF: ListOf = ListOf::Accounts;

    async fn page(&self, page: Page) -> call_error::Result<Rows<User>> {
        let queries = self.filter.clone().map(|kind| UserFilter { kind: Some(kind) }).into_iter().collect();
        let request = UserSearch { query: Some(page), sorting_column: self.order.into(), queries };
        self.api.call(&calls::USER_SEARCH, &request).await
    }

    fn key(user: &User) -> String {
        user.user_id.clone()
    }
}
