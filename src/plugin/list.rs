//! Defines what a resource must provide for `terraform query`, and serves those RPCs.

use async_trait::async_trait;
use tf_provider::schema::Schema;

use super::{
    context::{Context, Result, diagnostic},
    model::Model,
    resource::Resource,
    resource_rpcs::identity_of,
    values::{decode, encode, is_null},
    wire::{ConfigRequest, DynamicValue, ListResourceEvent, ListResourceRequest},
};

#[async_trait]
pub trait Listable: Resource {
    type Query: Model;

    const QUERY_DESCRIPTION: &str;

    async fn list(&self, query: Self::Query) -> Result<Vec<Self::State>>;

    fn display_name(state: &Self::State) -> String;
}

/// A [`Listable`] without its types, so that the catalog can hold different ones.
#[async_trait]
pub trait ListRpcs: Send + Sync {
    fn schema(&self) -> Schema;
    fn validate(&self, context: &mut Context, request: ConfigRequest) -> Result<()>;
    async fn list(&self, context: &mut Context, request: ListResourceRequest) -> Result<Vec<ListResourceEvent>>;
}

#[async_trait]
impl<L: Listable> ListRpcs for L {
    fn schema(&self) -> Schema {
        L::Query::schema(L::QUERY_DESCRIPTION)
    }

    fn validate(&self, context: &mut Context, request: ConfigRequest) -> Result<()> {
        decode_query::<L::Query>(&request.config)?.check_limits(context);
        Ok(())
    }

    async fn list(&self, context: &mut Context, request: ListResourceRequest) -> Result<Vec<ListResourceEvent>> {
        let mut found = Listable::list(self, decode_query(&request.config)?).await?;
        let total = found.len();
        if let Ok(limit @ 1..) = usize::try_from(request.limit)
            && total > limit
        {
            let detail = format!("Set `limit = {total}` or more in the list block to get them all.");
            context.warn(diagnostic(format!("Only {limit} of {total} results are listed"), detail));
            found.truncate(limit);
        }
        let mut events = Vec::new();
        for state in &found {
            events.push(ListResourceEvent {
                identity: identity_of::<L>(state)?,
                display_name: L::display_name(state),
                resource_object: if request.include_resource_object { Some(encode(state)?) } else { None },
                diagnostic: Vec::new(),
            });
        }
        Ok(events)
    }
}

/// Decodes a list block's `config` block, which may be left out.
fn decode_query<Query: Model>(config: &Option<DynamicValue>) -> Result<Query> {
    if is_null(config) { Ok(Query::default()) } else { decode(config) }
}
