//! Defines what a managed resource must provide. Whatever it does not override follows from its [`Model`].

use async_trait::async_trait;
use serde::de::DeserializeOwned;

use super::{
    context::{Context, Result, diagnostic},
    model::Model,
};

pub enum Refreshed<State> {
    Exists(State),
    /// An object that the CLI should remove from the state. Return it only if the object is known to be deleted.
    Gone,
}

pub struct Plan<State> {
    pub state: State,
    /// The attributes that force a replacement, or none for a change in place.
    pub replaced_for: Vec<&'static str>,
}

/// A text attribute of the state that is also part of the resource's identity.
pub struct IdentityAttribute {
    pub name: &'static str,
    pub required: bool,
    pub description: &'static str,
}

/// A type of managed resource.
///
/// An `Err` leaves the attributes as they were, while a change's private state is stored either way. To store the
/// attributes of a failed change, return them after [`Context::reject`].
#[async_trait]
pub trait Resource: Send + Sync + 'static {
    type State: Model;

    const NAME: &str;
    const DESCRIPTION: &str;
    /// The version of the stored state. A resource that raises it must override [`Self::upgrade`].
    const SCHEMA_VERSION: i64 = 0;
    /// The attributes of the resource's identity, or none if it has no identity.
    const IDENTITY: &[IdentityAttribute] = &[];

    /// Checks the rules that go beyond the declared limits. It runs only if every argument is within its limit.
    fn validate(&self, _context: &mut Context, _config: &Self::State) {}

    async fn plan_create(&self, _context: &mut Context, config: Self::State) -> Result<Self::State> {
        Ok(config.planned_as_new())
    }

    async fn plan_update(
        &self,
        _context: &mut Context,
        prior: Self::State,
        config: Self::State,
    ) -> Result<Plan<Self::State>> {
        let mut state = config.planned_after(&prior);
        if state != prior {
            state.expect_new_results();
        }
        Ok(Plan { replaced_for: state.replacing_arguments(&prior), state })
    }

    async fn plan_destroy(&self, _context: &mut Context, _prior: Self::State) -> Result<()> {
        Ok(())
    }

    async fn create(&self, context: &mut Context, planned: Self::State) -> Result<Self::State>;

    async fn read(&self, context: &mut Context, state: Self::State) -> Result<Refreshed<Self::State>>;

    /// Applies a change in place. By default, that changes only the state.
    async fn update(&self, _context: &mut Context, _prior: Self::State, planned: Self::State) -> Result<Self::State> {
        Ok(planned)
    }

    async fn destroy(&self, context: &mut Context, prior: Self::State) -> Result<()>;

    async fn import(&self, context: &mut Context, import_id: &str) -> Result<Self::State>;

    /// Returns whether `state` says enough to give the object's identity.
    fn has_identity(_state: &Self::State) -> bool {
        false
    }

    /// Returns the import id of the object with this identity. `identity` has only the attributes in [`Self::IDENTITY`].
    fn import_id(_identity: &Self::State) -> Result<String> {
        Err(diagnostic(format!("A {} has no identity", Self::NAME), "Import it by its id."))
    }

    /// Opens state that was stored as JSON under an older schema `version`.
    fn upgrade(version: i64, json: &[u8]) -> Result<Self::State> {
        open_state(Self::NAME, Self::SCHEMA_VERSION, version, json)
    }

    /// Takes over the stored state of another resource type, offline: the provider is not configured yet.
    fn adopt(source_type: &str, _version: i64, _json: &[u8]) -> Result<Self::State> {
        let detail = "No other resource type can be moved to it. Import the object instead.";
        Err(diagnostic(format!("Cannot move a {source_type} to {}", Self::NAME), detail))
    }
}

/// Opens state as a `T`, which must have the shape of the version `expected`. Attributes that are missing become null,
/// and stray ones are dropped.
pub fn open_state<T: DeserializeOwned>(type_name: &str, expected: i64, version: i64, json: &[u8]) -> Result<T> {
    let summary = format!("Cannot open the state of a {type_name}");
    if version != expected {
        let detail =
            format!("It has schema version {version}, which this release does not know. Upgrade the provider.");
        return Err(diagnostic(summary, detail));
    }
    serde_json::from_slice(json).map_err(|error| {
        let detail =
            format!("It is damaged: {error}. Restore a backup, or remove it from the state and import it again.");
        diagnostic(summary, detail)
    })
}
