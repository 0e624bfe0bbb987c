//! Test servers: a small simulator that answers like ZITADEL, and proxies to put before it or before a real one.
//!
//! The simulator is not ZITADEL. Its authority is `tests/recordings`, which the acceptance tests replay against it.

#![cfg_attr(not(test), warn(unused_crate_dependencies))]

// Only the binary uses clap, so the library would otherwise be warned of an unused dependency.
use clap as _;

mod api;
mod binary;
mod events;
mod identity;
pub mod keys;
mod login;
pub mod proxy;
pub mod relay;
mod routes;
mod server;
mod store;
mod token_rules;
mod user_tables;
pub mod web;
mod world;

pub use routes::Op;
pub use server::{Behaviour, ListLimits, PageOrder, Simulator, Version};
pub use store::Loss;
pub use world::World;
