//! Common formats as ZITADEL's Go libraries read them, where Rust's usual readers are stricter or laxer.

pub mod base64;
pub mod json;
