//! `jwt_idp`: the resource, and what reads the same objects.

mod data_sources;
mod model;
mod plan;
mod query;
mod resource;
mod schema;
mod stored;
mod validate;

pub use data_sources::{ManyIdps, OneIdp};
pub use resource::IdpResource;
pub use validate::check_length;
