//! Each module is the data source whose name is `jwt_` and the module's name.

pub mod idp;
pub mod idp_check;
pub mod idp_login_test;
pub mod idp_users;
pub mod idps;
