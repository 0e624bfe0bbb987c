//! Finds many IdPs, for `terraform query` and for the `jwt_idps` data source.

use async_trait::async_trait;

use crate::{
    plugin::{Declaration, Listable, Result, Text, model, optional},
    provider::{
        resources::idp::{IdpResource, IdpState},
        support::{diagnostics::Action, id_arguments::parse_owner, limits, session::Session},
    },
    zitadel::Selection,
};

model! {
    pub struct Query {
        org_id: Text = org_id(),
        name_contains: Text = name_contains(),
    }
}

pub fn org_id() -> Declaration {
    optional(
        "The id of the organization whose IdPs are listed. The list then does not include the IdPs of the instance.",
    )
    .limit(limits::ORG_ID)
    .when_omitted("the IdPs of the instance are listed")
}

pub fn name_contains() -> Declaration {
    optional("Text that the name of each listed IdP must contain. The match is case-sensitive.")
        .limit(limits::TEXT_OR_EMPTY)
        .when_omitted("any name")
}

impl Query {
    pub async fn run(&self, session: &Session) -> Result<Vec<IdpState>> {
        let owner = parse_owner(&self.org_id)?;
        let action = Action(format!("list the JWT IdPs of {owner}"));
        let zitadel = session.zitadel(&action)?;
        let selection = self.name_contains.as_deref_option().map_or(Selection::All, Selection::NameContaining);
        let idps = action.check(zitadel.idps(&owner).list(selection).await)?;
        Ok(idps.into_iter().map(|idp| IdpState::new(idp, zitadel.url())).collect())
    }
}

#[async_trait]
impl Listable for IdpResource {
    type Query = Query;

    const QUERY_DESCRIPTION: &str = "Lists the JWT identity providers (IdPs) of the instance or of one organization, \
        for `terraform query`. It finds an IdP whether ZITADEL's deprecated API or the newer API created it.";

    async fn list(&self, query: Query) -> Result<Vec<IdpState>> {
        query.run(&self.0).await
    }

    fn display_name(state: &IdpState) -> String {
        state.name.clone().unwrap_or_default()
    }
}
