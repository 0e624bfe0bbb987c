//! The name and the source address by which configurations refer to this provider.

pub const NAME: &str = "jwt";
pub const SOURCE: &str = "terraform.local/local/jwt";
