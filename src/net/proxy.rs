//! Finds the forward proxy that the environment names for a request.

use std::env;

use url::Url;

use super::no_proxy;

pub struct ProxyVariable {
    pub name: &'static str,
    pub(super) address: String,
}

/// Gives `None` if a request to `url` goes there directly.
pub fn proxy_for(url: &Url) -> Option<ProxyVariable> {
    // Below a CGI program, a visitor's `Proxy` header arrives as `HTTP_PROXY`.
    let is_cgi = env::var_os("REQUEST_METHOD").is_some();
    if is_cgi || first_set(["NO_PROXY", "no_proxy"]).is_some_and(|(_, list)| no_proxy::exempts(&list, url)) {
        return None;
    }
    let own = if url.scheme() == "https" { ["HTTPS_PROXY", "https_proxy"] } else { ["HTTP_PROXY", "http_proxy"] };
    proxy_in(own).or_else(|| proxy_in(["ALL_PROXY", "all_proxy"]))
}

/// Gives `None` also if the variable's value is not an address.
fn proxy_in(names: [&'static str; 2]) -> Option<ProxyVariable> {
    let (name, address) = first_set(names)?;
    address.parse::<http::Uri>().is_ok().then_some(ProxyVariable { name, address })
}

/// An empty variable counts as unset, as it does for the CLI.
fn first_set(names: [&'static str; 2]) -> Option<(&'static str, String)> {
    names.into_iter().filter_map(|name| Some((name, env::var(name).ok()?))).find(|(_, value)| !value.is_empty())
}
