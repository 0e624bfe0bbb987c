//! Configurations refer to this provider by this name and this source address.

pub const NAME: &str = "jwt";
pub const SOURCE: &str = "terraform.local/local/jwt";
