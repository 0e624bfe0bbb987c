//! Each module is the resource whose name is `jwt_` and the module's name.

pub mod idp;
pub mod idp_login_link;
pub mod idp_user_link;
