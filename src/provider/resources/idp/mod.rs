//! The `jwt_idp` resource manages one JWT IdP of the instance or of an organization.

mod destroy;
mod enabled;
mod json_equality;
mod lifecycle;
mod live_changes;
mod official;
mod owner;
mod plan;
mod protection;
mod public_issuers;
mod state;
mod unplanned_changes;
mod unusable_values;
mod update;
mod upgrade;
mod validate;

pub use lifecycle::IdpResource;
pub use state::IdpState;
