//! The resources and data sources share these helpers.

pub mod address;
pub mod diagnostics;
pub mod id_arguments;
pub mod instance_guard;
pub mod limits;
pub mod link_lifecycle;
pub mod link_memory;
pub mod link_plan;
pub mod local_arguments;
pub mod managed_link;
pub mod session;
pub mod shared_links;
