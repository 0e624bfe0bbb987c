//! The gRPC service finds the type that an RPC names, and reports every failure as a diagnostic.

use std::{panic::AssertUnwindSafe, sync::Arc, vec};

use futures_util::{FutureExt, stream};
use tokio_util::task::TaskTracker;
use tonic::{Request, Response, Status};

use super::{
    catalog::Catalog,
    context::{Context, Result, diagnostic},
    resource_rpcs, schema, values,
    wire::*,
};

#[derive(Clone)]
pub struct Service {
    catalog: Arc<Catalog>,
    changes: TaskTracker,
}

impl Service {
    pub fn new(catalog: Catalog) -> Self {
        Self { catalog: Arc::new(catalog), changes: TaskTracker::new() }
    }

    /// Starts no further write, and waits for the changes that have begun.
    pub async fn finish_changes(&self) {
        self.catalog.provider.stop();
        self.changes.close();
        self.changes.wait().await;
    }
}

type Reply<T> = std::result::Result<Response<T>, Status>;

trait Answer: Default {
    fn attach(&mut self, diagnostics: Vec<Diagnostic>);
}

macro_rules! answers {
    ($($response:ty),*) => {$(
        impl Answer for $response {
            fn attach(&mut self, diagnostics: Vec<Diagnostic>) {
                self.diagnostics = diagnostics;
            }
        }
    )*};
}

answers!(
    ApplyResourceChangeResponse,
    DiagnosticsResponse,
    GetProviderSchemaResponse,
    ImportResourceStateResponse,
    MoveResourceStateResponse,
    PlanResourceChangeResponse,
    ReadDataSourceResponse,
    ReadResourceResponse,
    UpgradeResourceIdentityResponse,
    UpgradeResourceStateResponse
);

impl Answer for Vec<ListResourceEvent> {
    /// Attaches the diagnostics to the first result, because the CLI stops reading at its limit.
    fn attach(&mut self, diagnostics: Vec<Diagnostic>) {
        if let Some(first) = self.first_mut() {
            first.diagnostic = diagnostics;
        } else if !diagnostics.is_empty() {
            self.push(ListResourceEvent { diagnostic: diagnostics, ..Default::default() });
        }
    }
}

impl From<()> for DiagnosticsResponse {
    fn from((): ()) -> Self {
        Self::default()
    }
}

async fn answer<A: Answer, T: Into<A>>(rpc: &str, call: impl AsyncFnOnce(&mut Context) -> Result<T>) -> Reply<A> {
    answer_or(|_| A::default(), rpc, call).await
}

/// Runs one call, and answers with `on_failure` if it fails. A panic counts as a failure, so that other running calls
/// can finish.
async fn answer_or<A: Answer, T: Into<A>>(
    on_failure: impl FnOnce(&Context) -> A,
    rpc: &str,
    call: impl AsyncFnOnce(&mut Context) -> Result<T>,
) -> Reply<A> {
    log::trace!("{rpc} called");
    let mut context = Context::default();
    let outcome = AssertUnwindSafe(call(&mut context)).catch_unwind().await.unwrap_or_else(|_| {
        Err(diagnostic(
            format!("The provider hit a bug in {rpc}"),
            "The call was abandoned, and a change may be half made: plan again to see. \
             Please report this, with the output of a run with TF_LOG=DEBUG.",
        ))
    });
    let mut response = match outcome {
        Ok(response) => response.into(),
        Err(error) => {
            context.reject(error);
            on_failure(&context)
        }
    };
    response.attach(values::diagnostics(context.diagnostics));
    Ok(Response::new(response))
}

#[tonic::async_trait]
impl provider_server::Provider for Service {
    async fn get_schema(&self, _: Request<Empty>) -> Reply<GetProviderSchemaResponse> {
        answer("GetSchema", async |_| Ok(schema::of_catalog(&self.catalog))).await
    }

    async fn get_resource_identity_schemas(&self, _: Request<Empty>) -> Reply<GetResourceIdentitySchemasResponse> {
        Ok(Response::new(schema::of_identities(&self.catalog)))
    }

    /// Checks nothing yet, since the environment counts only when the block is configured.
    async fn prepare_provider_config(&self, _: Request<Empty>) -> Reply<Empty> {
        Ok(Response::new(Empty {}))
    }

    async fn configure(&self, request: Request<ConfigureRequest>) -> Reply<DiagnosticsResponse> {
        answer("Configure", async |context| self.catalog.provider.configure(context, request.into_inner())).await
    }

    async fn stop(&self, _: Request<Empty>) -> Reply<Empty> {
        log::info!("Stop called: ending waits, finishing requests in flight");
        self.catalog.provider.stop();
        Ok(Response::new(Empty {}))
    }

    async fn validate_resource_type_config(&self, request: Request<ConfigRequest>) -> Reply<DiagnosticsResponse> {
        let request = request.into_inner();
        let resource = self.catalog.resources.find(&request.type_name);
        answer("ValidateResourceTypeConfig", async |context| resource?.validate(context, request)).await
    }

    async fn upgrade_resource_state(
        &self,
        request: Request<UpgradeResourceStateRequest>,
    ) -> Reply<UpgradeResourceStateResponse> {
        let request = request.into_inner();
        let resource = self.catalog.resources.find(&request.type_name);
        answer("UpgradeResourceState", async |_| resource?.upgrade(request)).await
    }

    async fn upgrade_resource_identity(
        &self,
        request: Request<UpgradeResourceIdentityRequest>,
    ) -> Reply<UpgradeResourceIdentityResponse> {
        answer("UpgradeResourceIdentity", async |_| resource_rpcs::upgrade_identity(request.into_inner())).await
    }

    async fn read_resource(&self, request: Request<ReadResourceRequest>) -> Reply<ReadResourceResponse> {
        let request = request.into_inner();
        let resource = self.catalog.resources.find(&request.type_name);
        let (new_state, private) = (request.current_state.clone(), request.private.clone());
        let unchanged = |_: &Context| ReadResourceResponse { new_state, private, ..Default::default() };
        let can_read = self.catalog.provider.is_configuration_known();
        answer_or(unchanged, "ReadResource", async |context| {
            if can_read { resource?.read(context, request).await } else { resource?.skip_read(context, request) }
        })
        .await
    }

    async fn plan_resource_change(
        &self,
        request: Request<PlanResourceChangeRequest>,
    ) -> Reply<PlanResourceChangeResponse> {
        let request = request.into_inner();
        let resource = self.catalog.resources.find(&request.type_name);
        answer("PlanResourceChange", async |context| resource?.plan(context, request).await).await
    }

    async fn apply_resource_change(
        &self,
        request: Request<ApplyResourceChangeRequest>,
    ) -> Reply<ApplyResourceChangeResponse> {
        let request = request.into_inner();
        let catalog = self.catalog.clone();
        let resource = self.catalog.resources.find(&request.type_name);
        // The CLI stores the answer's state even after an error, so a failed call must return the prior state.
        let new_state = request.prior_state.clone();
        let new_identity = resource.ok().and_then(|resource| resource.identity(&new_state));
        let unchanged = |context: &Context| ApplyResourceChangeResponse {
            new_state,
            new_identity,
            private: context.private.clone(),
            diagnostics: Vec::new(),
        };
        // On a task of its own, a change runs to its end even if the CLI hangs up.
        let change = self.changes.spawn(answer_or(unchanged, "ApplyResourceChange", async move |context| {
            context.private = request.planned_private.clone();
            catalog.resources.find(&request.type_name)?.apply(context, request).await
        }));
        change.await.map_err(|error| Status::internal(error.to_string()))?
    }

    async fn import_resource_state(
        &self,
        request: Request<ImportResourceStateRequest>,
    ) -> Reply<ImportResourceStateResponse> {
        let request = request.into_inner();
        let resource = self.catalog.resources.find(&request.type_name);
        answer("ImportResourceState", async |context| {
            let imported = resource?.import(context, request).await?;
            Ok(ImportResourceStateResponse { imported_resources: vec![imported], diagnostics: Vec::new() })
        })
        .await
    }

    async fn move_resource_state(
        &self,
        request: Request<MoveResourceStateRequest>,
    ) -> Reply<MoveResourceStateResponse> {
        let request = request.into_inner();
        let resource = self.catalog.resources.find(&request.target_type_name);
        answer("MoveResourceState", async |_| resource?.move_state(request)).await
    }

    async fn validate_data_source_config(&self, request: Request<ConfigRequest>) -> Reply<DiagnosticsResponse> {
        let request = request.into_inner();
        let data_source = self.catalog.data_sources.find(&request.type_name);
        answer("ValidateDataSourceConfig", async |context| data_source?.validate(context, request)).await
    }

    async fn read_data_source(&self, request: Request<ConfigRequest>) -> Reply<ReadDataSourceResponse> {
        let request = request.into_inner();
        let data_source = self.catalog.data_sources.find(&request.type_name);
        answer("ReadDataSource", async |context| data_source?.read(context, request).await).await
    }

    async fn validate_list_resource_config(&self, request: Request<ConfigRequest>) -> Reply<DiagnosticsResponse> {
        let request = request.into_inner();
        let list = self.catalog.lists.find(&request.type_name);
        answer("ValidateListResourceConfig", async |context| list?.validate(context, request)).await
    }

    type ListResourceStream = stream::Iter<vec::IntoIter<std::result::Result<ListResourceEvent, Status>>>;

    async fn list_resource(&self, request: Request<ListResourceRequest>) -> Reply<Self::ListResourceStream> {
        let request = request.into_inner();
        let list = self.catalog.lists.find(&request.type_name);
        let events: Response<Vec<_>> =
            answer("ListResource", async |context| list?.list(context, request).await).await?;
        Ok(events.map(|events| stream::iter(events.into_iter().map(Ok).collect::<Vec<_>>())))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_panic_keeps_the_state_and_becomes_an_error_after_the_calls_own() {
        let unchanged = |_: &Context| ReadResourceResponse { private: b"kept".to_vec(), ..Default::default() };
        let response = answer_or::<_, ReadResourceResponse>(unchanged, "ReadResource", async |context| {
            context.reject(diagnostic("first", ""));
            tokio::task::yield_now().await;
            panic!("on purpose");
        });
        let response = response.await.unwrap().into_inner();
        assert_eq!(response.private, b"kept");
        let summaries: Vec<_> = response.diagnostics.iter().map(|diagnostic| &diagnostic.summary).collect();
        assert_eq!(summaries, ["first", "The provider hit a bug in ReadResource"]);
    }
}
