//! Each module lists one type of resource for `terraform query`.

pub mod idp;
