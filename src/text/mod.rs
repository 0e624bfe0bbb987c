//! Reads text and files that users supply, and keeps secrets out of messages.

pub mod input;
pub mod secrets;
pub mod unicode;
