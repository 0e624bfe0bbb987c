//! `jwt_idp`: the resource, and what reads the same objects.

mod data_sources;
mod lifecycle;
mod official;
mod owner;
mod plan;
mod protection;
mod query;
mod same_json;
mod state;
mod validate;

pub use data_sources::{ManyIdps, OneIdp};
pub use lifecycle::IdpResource;
