//! Text and files as people have them, and how secrets are kept out of messages.

pub mod input;
pub mod secrets;
pub mod unicode;
