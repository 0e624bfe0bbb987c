//! Finding many IdPs: for `terraform query`, and for the `jwt_idps` data source.

use async_trait::async_trait;
use serde::Deserialize;
use tf_provider::{
    Diagnostics,
    schema::{Attribute, Schema},
};

use super::{IdpResource, check_length, model::IdpState};
use crate::{
    plugin::{Listable, Listed},
    provider::{
        attribute::{self, Optional, Text, text},
        diagnostics::Action,
        ids::{parse_id, parse_owner},
        session::Session,
    },
    zitadel::Selection,
};

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Query {
    pub org_id: Text,
    pub name_contains: Text,
}

impl Query {
    pub fn arguments() -> [(&'static str, Attribute); 2] {
        [
            ("org_id", text(Optional, "The organization whose own IdPs to list. Default: the instance's IdPs.")),
            (
                "name_contains",
                text(
                    Optional,
                    "Text that the name must contain, in this letter case. At most 200 characters. Default: any name.",
                ),
            ),
        ]
    }

    pub fn validate(&self, diags: &mut Diagnostics) {
        parse_id(diags, "org_id", &self.org_id);
        check_length(diags, "name_contains", &self.name_contains.clone().filter(|part| !part.is_empty()));
    }

    pub async fn run(&self, diags: &mut Diagnostics, session: &Session) -> Option<Vec<IdpState>> {
        let owner = parse_owner(diags, &self.org_id)?;
        let action = Action(format!("list the JWT IdPs of {owner}"));
        let zitadel = session.zitadel(diags, &action)?;
        let selection = self.name_contains.as_deref_option().map_or(Selection::All, Selection::NameContaining);
        let idps = action.check(diags, zitadel.idps(&owner).list(selection).await)?;
        Some(idps.into_iter().map(|idp| IdpState::new(idp, zitadel.url())).collect())
    }
}

#[async_trait]
impl Listable for IdpResource {
    type Query = Query;

    fn query_schema(&self) -> Schema {
        attribute::schema("Lists the JWT IdPs of one owner, from both APIs, for `terraform query`.", Query::arguments())
    }

    fn validate_query(&self, diags: &mut Diagnostics, query: &Query) {
        query.validate(diags);
    }

    async fn list<'a>(&self, diags: &mut Diagnostics, query: Query) -> Option<Vec<Listed<Self::State<'a>>>> {
        let listed = |state: IdpState| Listed { display_name: state.name.clone().unwrap_or_default(), state };
        Some(query.run(diags, &self.0).await?.into_iter().map(listed).collect())
    }
}
