//! The gRPC service: finds the type that an RPC names, and reports every failure as a diagnostic.

use std::{panic::AssertUnwindSafe, sync::Arc, vec};

use futures_util::{FutureExt, stream};
use tf_provider::{AttributePath, Diagnostics};
use tonic::{Request, Response, Status};

use super::{Catalog, Report, resource, schema, values, wire};

pub struct Service(pub Arc<Catalog>);

type Reply<T> = Result<Response<T>, Status>;

/// Runs one call, and turns a panic in it into an error, so that the calls beside it can finish.
async fn guarded<T>(
    rpc: &str,
    call: impl AsyncFnOnce(&mut Diagnostics) -> Option<T>,
) -> (Option<T>, Vec<wire::Diagnostic>) {
    log::trace!("{rpc} called");
    let mut diags = Diagnostics::default();
    let result = AssertUnwindSafe(call(&mut diags)).catch_unwind().await.unwrap_or_else(|_| {
        diags.fail(
            AttributePath::root(),
            format!("The provider hit a bug in {rpc}"),
            "The call was abandoned, and a change may be half made: plan again to see. \
             Please report this, with the output of a run with TF_LOG=DEBUG.",
        )
    });
    (result, values::diagnostics(diags))
}

#[tonic::async_trait]
impl wire::provider_server::Provider for Service {
    async fn get_schema(&self, _: Request<wire::Empty>) -> Reply<wire::SchemaReply> {
        let catalog = &self.0;
        let (reply, diagnostics) = guarded("GetSchema", async |diags| {
            Some(wire::SchemaReply {
                provider: Some(schema::schema(&catalog.provider.schema(diags)?)),
                resources: catalog.resources.describe(|resource| Some(schema::schema(&resource.schema(diags)?))),
                data_sources: catalog.data_sources.describe(|source| Some(schema::schema(&source.schema(diags)?))),
                lists: catalog.lists.describe(|list| Some(schema::schema(&list.schema()))),
                capabilities: Some(wire::Capabilities { plan_destroy: true, schema_optional: true, move_state: true }),
                diagnostics: Vec::new(),
            })
        })
        .await;
        Ok(Response::new(wire::SchemaReply { diagnostics, ..reply.unwrap_or_default() }))
    }

    async fn get_resource_identity_schemas(&self, _: Request<wire::Empty>) -> Reply<wire::IdentitySchemasReply> {
        let schemas = self.0.resources.describe(|resource| {
            Some(resource.identity_attributes()).filter(|attributes| !attributes.is_empty()).map(schema::identity)
        });
        Ok(Response::new(wire::IdentitySchemasReply { schemas, diagnostics: Vec::new() }))
    }

    async fn prepare_provider_config(
        &self,
        request: Request<wire::ProviderConfigRequest>,
    ) -> Reply<wire::ProviderConfigReply> {
        let request = request.into_inner();
        let (_, diagnostics) =
            guarded("PrepareProviderConfig", async |diags| self.0.provider.validate(diags, request).await).await;
        Ok(Response::new(wire::ProviderConfigReply { diagnostics }))
    }

    async fn configure(&self, request: Request<wire::ConfigureRequest>) -> Reply<wire::DiagnosticsReply> {
        let request = request.into_inner();
        let (_, diagnostics) =
            guarded("Configure", async |diags| self.0.provider.configure(diags, request).await).await;
        Ok(Response::new(wire::DiagnosticsReply { diagnostics }))
    }

    async fn stop(&self, _: Request<wire::Empty>) -> Reply<wire::Empty> {
        log::info!("Stop called: ending waits, finishing requests in flight");
        self.0.provider.stop();
        Ok(Response::new(wire::Empty {}))
    }

    async fn validate_resource_type_config(
        &self,
        request: Request<wire::ConfigRequest>,
    ) -> Reply<wire::DiagnosticsReply> {
        let request = request.into_inner();
        let (_, diagnostics) = guarded("ValidateResourceTypeConfig", async |diags| {
            self.0.resources.find(diags, &request.type_name)?.validate(diags, request).await
        })
        .await;
        Ok(Response::new(wire::DiagnosticsReply { diagnostics }))
    }

    async fn upgrade_resource_state(&self, request: Request<wire::UpgradeRequest>) -> Reply<wire::StateReply> {
        let request = request.into_inner();
        let (reply, diagnostics) = guarded("UpgradeResourceState", async |diags| {
            self.0.resources.find(diags, &request.type_name)?.upgrade(diags, request)
        })
        .await;
        Ok(Response::new(wire::StateReply { diagnostics, ..reply.unwrap_or_default() }))
    }

    async fn upgrade_resource_identity(
        &self,
        request: Request<wire::UpgradeRequest>,
    ) -> Reply<wire::UpgradeIdentityReply> {
        let request = request.into_inner();
        let (identity, diagnostics) =
            guarded("UpgradeResourceIdentity", async |diags| resource::upgrade_identity(diags, request)).await;
        Ok(Response::new(wire::UpgradeIdentityReply { identity, diagnostics }))
    }

    async fn read_resource(&self, request: Request<wire::ReadRequest>) -> Reply<wire::ReadReply> {
        let request = request.into_inner();
        let kept =
            wire::ReadReply { state: request.state.clone(), private: request.private.clone(), ..Default::default() };
        let (reply, diagnostics) = guarded("ReadResource", async |diags| {
            self.0.resources.find(diags, &request.type_name)?.read(diags, request).await
        })
        .await;
        Ok(Response::new(wire::ReadReply { diagnostics, ..reply.unwrap_or(kept) }))
    }

    async fn plan_resource_change(&self, request: Request<wire::PlanRequest>) -> Reply<wire::PlanReply> {
        let request = request.into_inner();
        let (reply, diagnostics) = guarded("PlanResourceChange", async |diags| {
            self.0.resources.find(diags, &request.type_name)?.plan(diags, request).await
        })
        .await;
        Ok(Response::new(wire::PlanReply { diagnostics, ..reply.unwrap_or_default() }))
    }

    async fn apply_resource_change(&self, request: Request<wire::ApplyRequest>) -> Reply<wire::ApplyReply> {
        let (request, catalog) = (request.into_inner(), self.0.clone());
        let kept =
            wire::ApplyReply { state: request.prior.clone(), private: request.private.clone(), ..Default::default() };
        // On a task of its own, a change runs to its end even if the CLI hangs up.
        let change = tokio::spawn(guarded("ApplyResourceChange", async move |diags| {
            catalog.resources.find(diags, &request.type_name)?.apply(diags, request).await
        }));
        let (reply, diagnostics) = change.await.map_err(|error| Status::internal(error.to_string()))?;
        Ok(Response::new(wire::ApplyReply { diagnostics, ..reply.unwrap_or(kept) }))
    }

    async fn import_resource_state(&self, request: Request<wire::ImportRequest>) -> Reply<wire::ImportReply> {
        let request = request.into_inner();
        let (imported, diagnostics) = guarded("ImportResourceState", async |diags| {
            self.0.resources.find(diags, &request.type_name)?.import(diags, request).await
        })
        .await;
        Ok(Response::new(wire::ImportReply { imported: imported.into_iter().collect(), diagnostics }))
    }

    async fn move_resource_state(&self, request: Request<wire::MoveRequest>) -> Reply<wire::MoveReply> {
        let request = request.into_inner();
        let (reply, diagnostics) = guarded("MoveResourceState", async |diags| {
            self.0.resources.find(diags, &request.type_name)?.move_state(diags, request)
        })
        .await;
        Ok(Response::new(wire::MoveReply { diagnostics, ..reply.unwrap_or_default() }))
    }

    async fn validate_data_source_config(
        &self,
        request: Request<wire::ConfigRequest>,
    ) -> Reply<wire::DiagnosticsReply> {
        let request = request.into_inner();
        let (_, diagnostics) = guarded("ValidateDataSourceConfig", async |diags| {
            self.0.data_sources.find(diags, &request.type_name)?.validate(diags, request).await
        })
        .await;
        Ok(Response::new(wire::DiagnosticsReply { diagnostics }))
    }

    async fn read_data_source(&self, request: Request<wire::ConfigRequest>) -> Reply<wire::StateReply> {
        let request = request.into_inner();
        let (state, diagnostics) = guarded("ReadDataSource", async |diags| {
            self.0.data_sources.find(diags, &request.type_name)?.read(diags, request).await
        })
        .await;
        Ok(Response::new(wire::StateReply { state, diagnostics }))
    }

    async fn validate_list_resource_config(
        &self,
        request: Request<wire::ConfigRequest>,
    ) -> Reply<wire::DiagnosticsReply> {
        let request = request.into_inner();
        let (_, diagnostics) = guarded("ValidateListResourceConfig", async |diags| {
            self.0.lists.find(diags, &request.type_name)?.validate(diags, request)
        })
        .await;
        Ok(Response::new(wire::DiagnosticsReply { diagnostics }))
    }

    type ListResourceStream = stream::Iter<vec::IntoIter<Result<wire::ListEvent, Status>>>;

    async fn list_resource(&self, request: Request<wire::ListRequest>) -> Reply<Self::ListResourceStream> {
        let request = request.into_inner();
        let (events, diagnostics) = guarded("ListResource", async |diags| {
            self.0.lists.find(diags, &request.type_name)?.list(diags, request).await
        })
        .await;
        let mut events = events.unwrap_or_default();
        // They travel with the first result, because the CLI stops reading at its limit.
        match events.first_mut() {
            Some(first) => first.diagnostics = diagnostics,
            None if diagnostics.is_empty() => {}
            None => events.push(wire::ListEvent { diagnostics, ..Default::default() }),
        }
        Ok(Response::new(stream::iter(events.into_iter().map(Ok).collect::<Vec<_>>())))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_panic_becomes_an_error_after_the_calls_own_diagnostics() {
        let (reply, diagnostics) = guarded::<()>("ReadResource", async |diags| {
            diags.reject(AttributePath::root(), "first", "");
            tokio::task::yield_now().await;
            panic!("on purpose");
        })
        .await;
        assert_eq!(reply, None);
        let summaries: Vec<_> = diagnostics.iter().map(|diagnostic| &diagnostic.summary).collect();
        assert_eq!(summaries, ["first", "The provider hit a bug in ReadResource"]);
    }
}
