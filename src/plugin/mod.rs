//! Serves Terraform's plugin protocol 5, as calls of three small traits: [`Resource`], [`DataSource`] and [`Provider`].
//!
//! Nothing here knows of ZITADEL.

mod catalog;
mod context;
mod data_source;
mod declaration;
mod field;
mod list;
mod listener;
mod logging;
mod model;
mod parent_exit;
mod provider_block;
mod resource;
mod resource_rpcs;
mod schema;
mod server;
mod service;
mod signals;
mod tls;
#[cfg(test)]
mod upgrade_tests;
mod values;

pub use catalog::Catalog;
pub use context::{Context, Result, diagnostic, diagnostic_at};
pub use data_source::DataSource;
pub use declaration::{Declaration, Limit, computed, optional, required};
pub use field::{Field, Flag, Number, Text, TextList, TextMap};
pub use list::Listable;
pub(crate) use model::model;
pub use model::{Attribute, Model};
pub use provider_block::Provider;
pub use resource::{IdentityAttribute, Plan, Refreshed, Resource, open_state};
pub use server::{serve, serve_for_debugging, started_by_cli};

mod wire {
    tonic::include_proto!("tfplugin5");

    pub mod controller {
        tonic::include_proto!("plugin");
    }
}
