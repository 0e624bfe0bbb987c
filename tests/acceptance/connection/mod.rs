//! What every request to ZITADEL goes through: credentials, TLS, proxies, retries and the write queue.

pub mod client_certificate;
pub mod credential;
pub mod input;
pub mod instance_guard;
pub mod network;
pub mod proxy;
pub mod recordings;
pub mod request_counts;
pub mod retry;
pub mod secrets;
pub mod trust;
pub mod write_queue;
