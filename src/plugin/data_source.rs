//! Defines what a data source must provide, and serves its RPCs.

use async_trait::async_trait;
use serde::Serialize;
use tf_provider::schema::Schema;

use super::{
    context::{Context, Result},
    model::Model,
    values::{decode, encode},
    wire::{ConfigRequest, ReadDataSourceResponse},
};

#[async_trait]
pub trait DataSource: Send + Sync + 'static {
    type Config: Model;
    /// The result, with exactly the attributes of [`Self::schema`]. Usually it is the same type as `Config`.
    type State: Serialize;

    const NAME: &str;
    const DESCRIPTION: &str;

    fn schema() -> Schema {
        Self::Config::schema(Self::DESCRIPTION)
    }

    /// Checks the rules that go beyond the declared limits.
    fn validate(_config: &Self::Config) -> Result<()> {
        Ok(())
    }

    async fn read(&self, context: &mut Context, config: Self::Config) -> Result<Self::State>;
}

/// A [`DataSource`] without its types, so that the catalog can hold different ones.
#[async_trait]
pub trait DataSourceRpcs: Send + Sync {
    fn schema(&self) -> Schema;
    fn validate(&self, context: &mut Context, request: ConfigRequest) -> Result<()>;
    async fn read(&self, context: &mut Context, request: ConfigRequest) -> Result<ReadDataSourceResponse>;
}

#[async_trait]
impl<D: DataSource> DataSourceRpcs for D {
    fn schema(&self) -> Schema {
        <D as DataSource>::schema()
    }

    fn validate(&self, context: &mut Context, request: ConfigRequest) -> Result<()> {
        let config: D::Config = decode(&request.config)?;
        config.check_limits(context);
        <D as DataSource>::validate(&config)
    }

    async fn read(&self, context: &mut Context, request: ConfigRequest) -> Result<ReadDataSourceResponse> {
        let state = DataSource::read(self, context, decode(&request.config)?).await?;
        Ok(ReadDataSourceResponse { state: Some(encode(&state)?), diagnostics: Vec::new() })
    }
}
