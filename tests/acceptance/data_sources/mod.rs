//! The data sources, and `terraform query`.

pub mod idp_check;
pub mod idp_login_test;
pub mod idp_users;
pub mod idps;
pub mod large_searches;
pub mod paging;
pub mod query;
