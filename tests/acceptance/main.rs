//! Acceptance tests: a real CLI and the built provider, against the simulator or the server in `ZITADEL_WORLD`.

#![cfg(unix)]

mod connection;
mod data_sources;
mod examples;
mod guides;
mod idp;
mod links;
mod plugin;
mod properties;
