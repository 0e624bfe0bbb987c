//! What the provider itself has to say, and its RPCs.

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

    /// False while the block has a value that only the apply will give. Then no resource is refreshed.
    fn is_configuration_known(&self) -> bool;

    /// The user has interrupted the run: end waits and retries, but let requests in flight go on.
    fn stop(&self);
}

/// A [`Provider`] without its types.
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
