//! What configurations call this provider.

pub const NAME: &str = "jwt";
pub const SOURCE: &str = "terraform.local/local/jwt";
