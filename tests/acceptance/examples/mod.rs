//! The examples, as they are shipped.

pub mod gates;
pub mod gitops;
pub mod own_app;
pub mod own_host;
pub mod people_csv;
pub mod readme;
pub mod relay;
