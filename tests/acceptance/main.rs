//! Acceptance tests: a real CLI and the built provider, against the simulator or the server in `ZITADEL_WORLD`.

#![cfg(unix)]

mod connection;
mod data_sources;
mod examples;
mod guides;
mod idp;
mod links;
mod people;
mod plugin;
mod properties;

const TRANSPORTS: [&str; 3] = ["json", "grpc", "grpc-web"];
/// The address of `stage.idp("gate")`.
const GATE: &str = "jwt_idp.gate";
