//! The `jwt_idp` resource manages one JWT IdP of the instance or of an organization.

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
mod update;
mod validate;

pub use lifecycle::IdpResource;
pub use state::IdpState;
