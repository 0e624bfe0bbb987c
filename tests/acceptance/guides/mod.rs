//! The guides, with their own files and commands.

pub mod backup;
pub mod incidents;
pub mod key_rotation;
pub mod least_roles;
pub mod modules;
pub mod monitoring;
pub mod offboarding;
pub mod pages;
pub mod registration;
pub mod retirement;
