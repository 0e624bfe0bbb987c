//! `jwt_idp`: the resource, and what reads the same objects.

mod data_sources;
mod json_equality;
mod lifecycle;
mod official;
mod owner;
mod plan;
mod protection;
mod public_issuers;
mod query;
mod state;
mod validate;

pub use data_sources::{ManyIdps, OneIdp};
pub use lifecycle::IdpResource;
