//! Which forward proxy the environment names for a request.

use std::env;

use url::Url;

use super::no_proxy;

pub struct ProxyVariable {
    pub name: &'static str,
    pub(super) address: String,
}

/// `None` if a request to `url` goes there directly.
pub fn proxy_for(url: &Url) -> Option<ProxyVariable> {
    let list = ["NO_PROXY", "no_proxy"].into_iter().filter_map(|name| env::var(name).ok()).find(|it| !it.is_empty());
    // Below a CGI program, a visitor's `Proxy` header arrives as `HTTP_PROXY`.
    let is_cgi = env::var_os("REQUEST_METHOD").is_some();
    if is_cgi || list.is_some_and(|list| no_proxy::exempts(&list, url)) {
        return None;
    }
    let own = if url.scheme() == "https" { ["HTTPS_PROXY", "https_proxy"] } else { ["HTTP_PROXY", "http_proxy"] };
    first_set(own).or_else(|| first_set(["ALL_PROXY", "all_proxy"]))
}

/// `None` also if its value is no address.
fn first_set(names: [&'static str; 2]) -> Option<ProxyVariable> {
    let (name, address) = names.into_iter().find_map(|name| Some((name, env::var(name).ok()?)))?;
    address.parse::<http::Uri>().is_ok().then_some(ProxyVariable { name, address })
}
