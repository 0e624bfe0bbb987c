//! Terraform's plugin protocol 5, served for providers written with tf-provider's traits.
//!
//! Nothing here knows of ZITADEL.

mod catalog;
mod listener;
mod logging;
mod resource;
mod schema;
mod server;
mod service;
mod tls;
mod values;

pub use catalog::{Catalog, Listable, Listed, Stoppable};
pub use resource::{IdentityAttribute, Managed};
pub use server::{serve, serve_for_debugging, started_by_cli};
pub use values::Report;

mod wire {
    tonic::include_proto!("tfplugin5");

    pub mod controller {
        tonic::include_proto!("plugin");
    }
}
