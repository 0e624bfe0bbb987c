//! `examples/relay`. `gates` has its logins through the real oauth2-proxy.

mod example;
mod forwarded;
mod headers;
mod logins;
pub mod site;
mod visitor;
