//! The provider and the types that it offers, by name.

use std::collections::HashMap;

use async_trait::async_trait;
use serde::de::DeserializeOwned;
use tf_provider::{AttributePath, DataSource, Diagnostics, Provider, schema::Schema};

use super::{
    Managed, Report,
    resource::{ResourceRpcs, encode_identity},
    values::{decode, encode},
    wire,
};

/// A provider that can be told that the user pressed Ctrl-C.
pub trait Stoppable: Provider {
    /// Ends waits and retries. Requests in flight go on.
    fn stop(&self);
}

/// A resource that `terraform query` can list.
#[async_trait]
pub trait Listable: Managed {
    type Query: DeserializeOwned + Send;

    fn query_schema(&self) -> Schema;
    fn validate_query(&self, diags: &mut Diagnostics, query: &Self::Query);
    async fn list<'a>(&self, diags: &mut Diagnostics, query: Self::Query) -> Option<Vec<Listed<Self::State<'a>>>>;
}

pub struct Listed<State> {
    pub display_name: String,
    pub state: State,
}

pub struct Catalog {
    pub(super) provider: Box<dyn ProviderRpcs>,
    pub(super) resources: Types<dyn ResourceRpcs>,
    pub(super) data_sources: Types<dyn DataSourceRpcs>,
    pub(super) lists: Types<dyn ListRpcs>,
}

impl Catalog {
    pub fn new(provider: impl ProviderRpcs + 'static) -> Self {
        let (resources, data_sources, lists) = (Types(HashMap::new()), Types(HashMap::new()), Types(HashMap::new()));
        Self { provider: Box::new(provider), resources, data_sources, lists }
    }

    pub fn resource(mut self, name: &'static str, resource: impl ResourceRpcs + 'static) -> Self {
        self.resources.0.insert(name, Box::new(resource));
        self
    }

    pub fn data_source(mut self, name: &'static str, data_source: impl DataSourceRpcs + 'static) -> Self {
        self.data_sources.0.insert(name, Box::new(data_source));
        self
    }

    pub fn list(mut self, name: &'static str, list: impl ListRpcs + 'static) -> Self {
        self.lists.0.insert(name, Box::new(list));
        self
    }
}

pub(super) struct Types<T: ?Sized>(HashMap<&'static str, Box<T>>);

impl<T: ?Sized> Types<T> {
    pub fn find(&self, diags: &mut Diagnostics, name: &str) -> Option<&T> {
        self.0.get(name).map(Box::as_ref).or_else(|| {
            let detail = "This release of the provider does not have it. Check the spelling, or upgrade the provider.";
            diags.fail(AttributePath::root(), format!("Unknown type {name:?}"), detail)
        })
    }

    /// What `describe` says of each type, by name.
    pub fn describe<D>(&self, mut describe: impl FnMut(&T) -> Option<D>) -> HashMap<String, D> {
        self.0.iter().filter_map(|(name, item)| Some((name.to_string(), describe(item)?))).collect()
    }
}

#[async_trait]
pub trait ProviderRpcs: Send + Sync {
    fn schema(&self, diags: &mut Diagnostics) -> Option<Schema>;
    fn stop(&self);
    async fn validate(&self, diags: &mut Diagnostics, request: wire::ProviderConfigRequest) -> Option<()>;
    async fn configure(&self, diags: &mut Diagnostics, request: wire::ConfigureRequest) -> Option<()>;
}

#[async_trait]
impl<P: Stoppable> ProviderRpcs for P {
    fn schema(&self, diags: &mut Diagnostics) -> Option<Schema> {
        Provider::schema(self, diags)
    }

    fn stop(&self) {
        Stoppable::stop(self);
    }

    async fn validate(&self, diags: &mut Diagnostics, request: wire::ProviderConfigRequest) -> Option<()> {
        let config = decode(diags, &request.config)?;
        Provider::validate(self, diags, config).await
    }

    async fn configure(&self, diags: &mut Diagnostics, request: wire::ConfigureRequest) -> Option<()> {
        let config = decode(diags, &request.config)?;
        Provider::configure(self, diags, request.cli_version, config).await
    }
}

#[async_trait]
pub trait DataSourceRpcs: Send + Sync {
    fn schema(&self, diags: &mut Diagnostics) -> Option<Schema>;
    async fn validate(&self, diags: &mut Diagnostics, request: wire::ConfigRequest) -> Option<()>;
    async fn read(&self, diags: &mut Diagnostics, request: wire::ConfigRequest) -> Option<wire::DynamicValue>;
}

#[async_trait]
impl<D: DataSource> DataSourceRpcs for D
where
    for<'a> D::ProviderMetaState<'a>: Default,
{
    fn schema(&self, diags: &mut Diagnostics) -> Option<Schema> {
        DataSource::schema(self, diags)
    }

    async fn validate(&self, diags: &mut Diagnostics, request: wire::ConfigRequest) -> Option<()> {
        let config = decode(diags, &request.config)?;
        DataSource::validate(self, diags, config).await
    }

    async fn read(&self, diags: &mut Diagnostics, request: wire::ConfigRequest) -> Option<wire::DynamicValue> {
        let config = decode(diags, &request.config)?;
        let state = DataSource::read(self, diags, config, Default::default()).await?;
        encode(diags, &state)
    }
}

#[async_trait]
pub trait ListRpcs: Send + Sync {
    fn schema(&self) -> Schema;
    fn validate(&self, diags: &mut Diagnostics, request: wire::ConfigRequest) -> Option<()>;
    async fn list(&self, diags: &mut Diagnostics, request: wire::ListRequest) -> Option<Vec<wire::ListEvent>>;
}

#[async_trait]
impl<L: Listable> ListRpcs for L {
    fn schema(&self) -> Schema {
        self.query_schema()
    }

    fn validate(&self, diags: &mut Diagnostics, request: wire::ConfigRequest) -> Option<()> {
        let query = decode::<Option<L::Query>>(diags, &request.config)??;
        self.validate_query(diags, &query);
        Some(())
    }

    async fn list(&self, diags: &mut Diagnostics, request: wire::ListRequest) -> Option<Vec<wire::ListEvent>> {
        let config = request.config.filter(|config| *config != super::values::null());
        let query = decode(diags, &config)?;
        let mut found = Listable::list(self, diags, query).await?;
        if let Ok(limit @ 1..) = usize::try_from(request.limit)
            && found.len() > limit
        {
            let total = found.len();
            let detail = format!("Set `limit = {total}` or more in the list block to get them all.");
            diags.warn(AttributePath::root(), format!("Only {limit} of {total} results are listed"), detail);
            found.truncate(limit);
        }
        let events = found.into_iter().map(|Listed { display_name, state }| wire::ListEvent {
            identity: encode_identity::<L>(diags, &state),
            display_name,
            state: request.include_state.then(|| encode(diags, &state)).flatten(),
            diagnostics: Vec::new(),
        });
        Some(events.collect())
    }
}
