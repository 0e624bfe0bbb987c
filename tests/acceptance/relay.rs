//! `examples/relay`, and copies of its first release. `gates` has its logins through the real oauth2-proxy.

mod example;
mod headers;
mod logins;
pub mod site;
mod visitor;
