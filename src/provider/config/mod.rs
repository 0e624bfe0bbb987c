//! Makes a client from the provider block's arguments and the environment.

mod block;
mod connection;
mod credential_choice;
mod reader;
mod source;
mod text_or_file;
mod tls;

pub use block::{ProviderBlock, schema};
pub use connection::{connect, public_url, uses_deprecated_api};
pub use reader::Severity;
