//! The binary as a command, and as a process that the CLI starts and stops.

pub mod install;
pub mod server;
pub mod signals;
pub mod unknown_provider;
