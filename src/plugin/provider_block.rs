//! Defines what the provider itself must provide, and serves its RPCs.

use tf_provider::schema::Schema;

use super::{
    context::{Context, Result},
    model::Model,
    values::decode,
    wire::ConfigureRequest,
};

pub trait Provider: Send + Sync + 'static {
    type Config: Model;

    fn schema() -> Schema;

    fn configure(&self, context: &mut Context, config: Self::Config);

    /// Returns false while the block has a value that only the apply will give. Then no resource is refreshed.
    fn is_configuration_known(&self) -> bool;

    /// Ends waits and retries because the user has interrupted the run. Requests in flight go on.
    fn stop(&self);
}

/// A [`Provider`] without its types, so that the catalog needs no type parameter.
pub trait ProviderRpcs: Send + Sync {
    fn schema(&self) -> Schema;
    fn configure(&self, context: &mut Context, request: ConfigureRequest) -> Result<()>;
    fn is_configuration_known(&self) -> bool;
    fn stop(&self);
}

impl<P: Provider> ProviderRpcs for P {
    fn schema(&self) -> Schema {
        <P as Provider>::schema()
    }

    fn configure(&self, context: &mut Context, request: ConfigureRequest) -> Result<()> {
        Provider::configure(self, context, decode(&request.config)?);
        Ok(())
    }

    fn is_configuration_known(&self) -> bool {
        Provider::is_configuration_known(self)
    }

    fn stop(&self) {
        Provider::stop(self);
    }
}
