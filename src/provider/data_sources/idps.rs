//! The `jwt_idps` data source lists the IdPs of one owner.

use std::sync::Arc;

use async_trait::async_trait;
use tf_provider::value::Value;

use super::idp::FoundIdp;
use crate::{
    plugin::{Context, DataSource, Result, Text, computed, model},
    provider::{
        list_resources::idp::{self as query, Query},
        support::session::Session,
    },
};

model! {
    pub struct Listing {
        org_id: Text = query::org_id(),
        name_contains: Text = query::name_contains(),
        idps: Value<Vec<FoundIdp>> =
            computed("The IdPs, sorted by name and then by id. Each has the attributes of the `jwt_idp` data source."),
    }
}

pub struct ManyIdps(pub Arc<Session>);

#[async_trait]
impl DataSource for ManyIdps {
    type Config = Listing;
    type State = Listing;

    const NAME: &str = "jwt_idps";
    const DESCRIPTION: &str = "Lists the JWT identity providers (IdPs) of the instance or of one organization. It \
        finds an IdP whether ZITADEL's deprecated API or the newer API created it.";

    async fn read(&self, _context: &mut Context, config: Listing) -> Result<Listing> {
        let query = Query { org_id: config.org_id.clone(), name_contains: config.name_contains.clone() };
        let idps: Vec<_> = query.run(&self.0).await?.into_iter().map(FoundIdp).collect();
        Ok(Listing { idps: idps.into(), ..config })
    }
}
