//! A managed resource's RPCs, as calls of its typed methods.

use async_trait::async_trait;
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use tf_provider::{AttributePath, Diagnostics, Resource, schema::Schema};

use super::{
    Report,
    values::{self, decode, encode, is_null},
    wire,
};

/// A string that is part of a resource's identity.
pub struct IdentityAttribute {
    pub name: &'static str,
    pub required: bool,
    pub description: &'static str,
}

/// What protocol 5 asks of a resource beyond tf-provider's `Resource`.
///
/// As there, `read` returning `None` without an error means that the object is gone.
pub trait Managed: Resource + 'static {
    type Identity: Serialize + DeserializeOwned + Send;

    /// Empty for a resource without identity.
    const IDENTITY: &'static [IdentityAttribute] = &[];

    /// `None` while the identity is not fully known.
    fn identity(_state: &Self::State<'_>) -> Option<Self::Identity> {
        None
    }

    /// The import id that names the same object as `identity`.
    fn import_id(_diags: &mut Diagnostics, _identity: Self::Identity) -> Option<String> {
        None
    }

    /// Opens state that was stored as JSON under schema `version`.
    fn open_stored<'a>(diags: &mut Diagnostics, version: i64, json: &[u8]) -> Option<Self::State<'a>>;

    /// Takes over the stored state of another resource type, offline: the provider is not configured yet.
    fn adopt<'a>(diags: &mut Diagnostics, source_type: &str, version: i64, json: &[u8]) -> Option<Self::State<'a>>;
}

/// [`Managed`] without its types. The replies leave `diagnostics` to the caller.
#[async_trait]
pub trait ResourceRpcs: Send + Sync {
    fn schema(&self, diags: &mut Diagnostics) -> Option<Schema>;
    fn identity_attributes(&self) -> &'static [IdentityAttribute];
    fn upgrade(&self, diags: &mut Diagnostics, request: wire::UpgradeRequest) -> Option<wire::StateReply>;
    fn move_state(&self, diags: &mut Diagnostics, request: wire::MoveRequest) -> Option<wire::MoveReply>;
    async fn validate(&self, diags: &mut Diagnostics, request: wire::ConfigRequest) -> Option<()>;
    async fn read(&self, diags: &mut Diagnostics, request: wire::ReadRequest) -> Option<wire::ReadReply>;
    async fn plan(&self, diags: &mut Diagnostics, request: wire::PlanRequest) -> Option<wire::PlanReply>;
    async fn apply(&self, diags: &mut Diagnostics, request: wire::ApplyRequest) -> Option<wire::ApplyReply>;
    async fn import(&self, diags: &mut Diagnostics, request: wire::ImportRequest) -> Option<wire::Imported>;
}

#[async_trait]
impl<R: Managed> ResourceRpcs for R
where
    for<'a> R::PrivateState<'a>: Default,
    for<'a> R::ProviderMetaState<'a>: Default,
{
    fn schema(&self, diags: &mut Diagnostics) -> Option<Schema> {
        Resource::schema(self, diags)
    }

    fn identity_attributes(&self) -> &'static [IdentityAttribute] {
        R::IDENTITY
    }

    fn upgrade(&self, diags: &mut Diagnostics, request: wire::UpgradeRequest) -> Option<wire::StateReply> {
        let state = R::open_stored(diags, request.version, &request.stored.unwrap_or_default().json)?;
        Some(wire::StateReply { state: encode(diags, &state), ..Default::default() })
    }

    fn move_state(&self, diags: &mut Diagnostics, request: wire::MoveRequest) -> Option<wire::MoveReply> {
        let json = request.source_state.unwrap_or_default().json;
        // Some OpenTofu versions "move" a type to itself whenever its provider's address changes.
        let state = if request.source_type_name == request.type_name {
            R::open_stored(diags, request.source_version, &json)
        } else {
            R::adopt(diags, &request.source_type_name, request.source_version, &json)
        }?;
        let identity = encode_identity::<R>(diags, &state);
        Some(wire::MoveReply { state: encode(diags, &state), identity, ..Default::default() })
    }

    async fn validate(&self, diags: &mut Diagnostics, request: wire::ConfigRequest) -> Option<()> {
        let config = decode(diags, &request.config)?;
        Resource::validate(self, diags, config).await
    }

    async fn read(&self, diags: &mut Diagnostics, request: wire::ReadRequest) -> Option<wire::ReadReply> {
        let prior = decode(diags, &request.state)?;
        match Resource::read(self, diags, prior, decode_private(&request.private), Default::default()).await {
            Some((state, private)) => Some(wire::ReadReply {
                state: encode(diags, &state),
                private: encode_private(&private),
                identity: encode_identity::<R>(diags, &state),
                ..Default::default()
            }),
            None if diags.errors.is_empty() => {
                Some(wire::ReadReply { state: Some(values::null()), ..Default::default() })
            }
            None => None,
        }
    }

    async fn plan(&self, diags: &mut Diagnostics, request: wire::PlanRequest) -> Option<wire::PlanReply> {
        let meta = Default::default();
        if is_null(&request.proposed) {
            if !is_null(&request.prior) {
                let prior = decode(diags, &request.prior)?;
                self.plan_destroy(diags, prior, decode_private(&request.private), meta).await?;
            }
            let private = request.private.clone();
            return Some(wire::PlanReply { planned: Some(values::null()), private, ..Default::default() });
        }
        let (proposed, config) = (decode(diags, &request.proposed)?, decode(diags, &request.config)?);
        let (planned, private, replace) = if is_null(&request.prior) {
            let (planned, private) = self.plan_create(diags, proposed, config, meta).await?;
            (planned, private, Vec::new())
        } else {
            let prior = decode(diags, &request.prior)?;
            self.plan_update(diags, prior, proposed, config, decode_private(&request.private), meta).await?
        };
        Some(wire::PlanReply {
            planned: encode(diags, &planned),
            requires_replace: replace.into_iter().map(values::path).collect(),
            private: encode_private(&private),
            identity: encode_identity::<R>(diags, &planned),
            ..Default::default()
        })
    }

    async fn apply(&self, diags: &mut Diagnostics, request: wire::ApplyRequest) -> Option<wire::ApplyReply> {
        let (private, meta) = (decode_private(&request.private), Default::default());
        if is_null(&request.planned) {
            let prior = decode(diags, &request.prior)?;
            self.destroy(diags, prior, private, meta).await?;
            return Some(wire::ApplyReply { state: Some(values::null()), ..Default::default() });
        }
        let (planned, config) = (decode(diags, &request.planned)?, decode(diags, &request.config)?);
        let (state, private) = if is_null(&request.prior) {
            self.create(diags, planned, config, private, meta).await?
        } else {
            let prior = decode(diags, &request.prior)?;
            self.update(diags, prior, planned, config, private, meta).await?
        };
        Some(wire::ApplyReply {
            state: encode(diags, &state),
            private: encode_private(&private),
            identity: encode_identity::<R>(diags, &state),
            ..Default::default()
        })
    }

    async fn import(&self, diags: &mut Diagnostics, request: wire::ImportRequest) -> Option<wire::Imported> {
        let id = match request.identity {
            Some(identity) if request.id.is_empty() && !is_null(&identity.data) => {
                let identity = decode(diags, &identity.data)?;
                R::import_id(diags, identity)?
            }
            _ => request.id,
        };
        let (state, private) = Resource::import(self, diags, id).await?;
        Some(wire::Imported {
            type_name: request.type_name,
            state: encode(diags, &state),
            private: encode_private(&private),
            identity: encode_identity::<R>(diags, &state),
        })
    }
}

pub fn encode_identity<R: Managed>(diags: &mut Diagnostics, state: &R::State<'_>) -> Option<wire::Identity> {
    Some(wire::Identity { data: encode(diags, &R::identity(state)?) })
}

/// Identities have had one version, so the stored JSON is current.
pub fn upgrade_identity(diags: &mut Diagnostics, request: wire::UpgradeRequest) -> Option<wire::Identity> {
    match serde_json::from_slice::<serde_json::Value>(&request.stored.unwrap_or_default().json) {
        Ok(identity) if request.version == 0 => Some(wire::Identity { data: encode(diags, &identity) }),
        _ => diags.fail(
            AttributePath::root(),
            format!("Cannot open the stored identity of a {}", request.type_name),
            "It is damaged, or a newer release of this provider wrote it. Upgrade the provider.",
        ),
    }
}

/// Private bytes may come from another provider, so whatever does not decode counts as absent.
fn decode_private<'a, T: Deserialize<'a> + Default>(bytes: &'a [u8]) -> T {
    serde_json::from_slice(bytes).unwrap_or_default()
}

fn encode_private(private: &impl Serialize) -> Vec<u8> {
    serde_json::to_vec(private).unwrap_or_default()
}
