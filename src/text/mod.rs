//! Handles text and files as people have them, and keeps secrets out of messages.

pub mod input;
pub mod secrets;
pub mod unicode;
