//! Turns a managed resource's RPCs into calls of its typed methods.

use std::collections::BTreeMap;

use async_trait::async_trait;
use tf_provider::{AttributePath, schema::Schema};

use super::{
    context::{Context, Result, diagnostic},
    model::Model,
    resource::{IdentityAttribute, Plan, Refreshed, Resource, open_state},
    values::{self, decode, encode, is_null},
    wire::{self, *},
};

/// A [`Resource`] without its types, so that the catalog can hold different ones. The responses leave `diagnostics` to
/// the caller.
#[async_trait]
pub trait ResourceRpcs: Send + Sync {
    fn schema(&self) -> Schema;
    fn identity_attributes(&self) -> &'static [IdentityAttribute];
    fn identity(&self, state: &Option<DynamicValue>) -> Option<ResourceIdentityData>;
    fn validate(&self, context: &mut Context, request: ConfigRequest) -> Result<()>;
    fn upgrade(&self, request: UpgradeResourceStateRequest) -> Result<UpgradeResourceStateResponse>;
    fn move_state(&self, request: MoveResourceStateRequest) -> Result<MoveResourceStateResponse>;
    async fn read(&self, context: &mut Context, request: ReadResourceRequest) -> Result<ReadResourceResponse>;
    fn skip_read(&self, context: &mut Context, request: ReadResourceRequest) -> Result<ReadResourceResponse>;
    async fn plan(&self, context: &mut Context, request: PlanRequest) -> Result<PlanResourceChangeResponse>;
    async fn apply(&self, context: &mut Context, request: ApplyRequest) -> Result<ApplyResourceChangeResponse>;
    async fn import(&self, context: &mut Context, request: ImportResourceStateRequest) -> Result<ImportedResource>;
}

type PlanRequest = PlanResourceChangeRequest;
type ApplyRequest = ApplyResourceChangeRequest;

#[async_trait]
impl<R: Resource> ResourceRpcs for R {
    fn schema(&self) -> Schema {
        Schema { version: R::SCHEMA_VERSION, ..R::State::schema(R::DESCRIPTION) }
    }

    fn identity_attributes(&self) -> &'static [IdentityAttribute] {
        R::IDENTITY
    }

    fn identity(&self, state: &Option<DynamicValue>) -> Option<ResourceIdentityData> {
        let state = decode(state).ok()?;
        identity_of::<R>(&state).ok()?
    }

    fn validate(&self, context: &mut Context, request: ConfigRequest) -> Result<()> {
        let config: R::State = decode(&request.config)?;
        config.check_limits(context);
        if !context.has_errors() {
            Resource::validate(self, context, &config);
        }
        Ok(())
    }

    fn upgrade(&self, request: UpgradeResourceStateRequest) -> Result<UpgradeResourceStateResponse> {
        let state = open_own_state::<R>(request.version, &request.raw_state.unwrap_or_default().json)?;
        Ok(UpgradeResourceStateResponse { upgraded_state: Some(encode(&state)?), diagnostics: Vec::new() })
    }

    fn move_state(&self, request: MoveResourceStateRequest) -> Result<MoveResourceStateResponse> {
        let json = request.source_state.unwrap_or_default().json;
        // Some OpenTofu versions "move" a type to itself whenever its provider's address changes.
        let (state, target_private) = if request.source_type_name == R::NAME {
            (open_own_state::<R>(request.source_schema_version, &json)?, request.source_private)
        } else {
            (R::adopt(&request.source_type_name, request.source_schema_version, &json)?, Vec::new())
        };
        Ok(MoveResourceStateResponse {
            target_state: Some(encode(&state)?),
            target_private,
            target_identity: identity_of::<R>(&state)?,
            diagnostics: Vec::new(),
        })
    }

    async fn read(&self, context: &mut Context, request: ReadResourceRequest) -> Result<ReadResourceResponse> {
        context.private = request.private;
        match Resource::read(self, context, decode(&request.current_state)?).await? {
            Refreshed::Exists(state) => read_response::<R>(&state, context.private.clone()),
            Refreshed::Gone => Ok(ReadResourceResponse { new_state: Some(values::null()), ..Default::default() }),
        }
    }

    fn skip_read(&self, context: &mut Context, request: ReadResourceRequest) -> Result<ReadResourceResponse> {
        let detail = "The provider block has a value that is only known after apply, so the plan trusts the stored \
            state of this resource. Plan again after this apply to see any drift.";
        context.warn(diagnostic("Not refreshed: the provider's configuration is unknown", detail));
        read_response::<R>(&decode(&request.current_state)?, request.private)
    }

    async fn plan(&self, context: &mut Context, request: PlanRequest) -> Result<PlanResourceChangeResponse> {
        context.private = request.prior_private;
        let exists = !is_null(&request.prior_state);
        if is_null(&request.proposed_new_state) {
            if exists {
                self.plan_destroy(context, decode(&request.prior_state)?).await?;
            }
            return Ok(PlanResourceChangeResponse {
                planned_state: Some(values::null()),
                planned_private: context.private.clone(),
                ..Default::default()
            });
        }
        let config = decode(&request.config)?;
        let plan = if exists {
            self.plan_update(context, decode(&request.prior_state)?, config).await?
        } else {
            Plan { state: self.plan_create(context, config).await?, replaced_for: Vec::new() }
        };
        Ok(PlanResourceChangeResponse {
            planned_state: Some(encode(&plan.state)?),
            planned_identity: identity_of::<R>(&plan.state)?,
            requires_replace: plan.replaced_for.into_iter().map(AttributePath::new).map(values::path).collect(),
            planned_private: context.private.clone(),
            diagnostics: Vec::new(),
        })
    }

    async fn apply(&self, context: &mut Context, request: ApplyRequest) -> Result<ApplyResourceChangeResponse> {
        if is_null(&request.planned_state) {
            self.destroy(context, decode(&request.prior_state)?).await?;
            return Ok(ApplyResourceChangeResponse { new_state: Some(values::null()), ..Default::default() });
        }
        let planned = decode(&request.planned_state)?;
        let state = if is_null(&request.prior_state) {
            self.create(context, planned).await?
        } else {
            self.update(context, decode(&request.prior_state)?, planned).await?
        };
        Ok(ApplyResourceChangeResponse {
            new_state: Some(encode(&state)?),
            new_identity: identity_of::<R>(&state)?,
            private: context.private.clone(),
            diagnostics: Vec::new(),
        })
    }

    async fn import(&self, context: &mut Context, request: ImportResourceStateRequest) -> Result<ImportedResource> {
        let identity = request.identity.unwrap_or_default().identity_data;
        let is_by_identity = request.id.is_empty() && !is_null(&identity);
        let import_id = if is_by_identity { R::import_id(&decode(&identity)?)? } else { request.id };
        let state = Resource::import(self, context, &import_id).await?;
        Ok(ImportedResource {
            type_name: request.type_name,
            state: Some(encode(&state)?),
            identity: identity_of::<R>(&state)?,
            private: context.private.clone(),
        })
    }
}

/// Opens the stored state of any version. An argument that is newer than that state gets its default.
fn open_own_state<R: Resource>(version: i64, json: &[u8]) -> Result<R::State> {
    let state = if version < R::SCHEMA_VERSION {
        R::upgrade(version, json)?
    } else {
        open_state(R::NAME, R::SCHEMA_VERSION, version, json)?
    };
    Ok(state.with_defaults())
}

fn read_response<R: Resource>(state: &R::State, private: Vec<u8>) -> Result<ReadResourceResponse> {
    let (new_state, new_identity) = (Some(encode(state)?), identity_of::<R>(state)?);
    Ok(ReadResourceResponse { new_state, new_identity, private, diagnostics: Vec::new() })
}

pub fn identity_of<R: Resource>(state: &R::State) -> Result<Option<wire::ResourceIdentityData>> {
    if !R::has_identity(state) {
        return Ok(None);
    }
    let is_part = |name| R::IDENTITY.iter().any(|part| part.name == name);
    let parts = R::State::attributes().iter().filter(|attribute| is_part(attribute.name));
    let identity: BTreeMap<_, _> = parts.map(|attribute| (attribute.name, (attribute.get)(state))).collect();
    Ok(Some(ResourceIdentityData { identity_data: Some(encode(&identity)?) }))
}

/// Passes a stored identity on as it is, since identities have had only one version.
pub fn upgrade_identity(request: UpgradeResourceIdentityRequest) -> Result<UpgradeResourceIdentityResponse> {
    let stored = serde_json::from_slice::<serde_json::Value>(&request.raw_identity.unwrap_or_default().json);
    let (0, Ok(identity)) = (request.version, stored) else {
        return Err(diagnostic(
            format!("Cannot open the stored identity of a {}", request.type_name),
            "It is damaged, or a newer release of this provider wrote it. Upgrade the provider.",
        ));
    };
    let upgraded = ResourceIdentityData { identity_data: Some(encode(&identity)?) };
    Ok(UpgradeResourceIdentityResponse { upgraded_identity: Some(upgraded), diagnostics: Vec::new() })
}
