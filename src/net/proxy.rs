//! Finds the forward proxy that the environment names for a request.

use std::env;

use url::Url;

use super::{is_loopback, no_proxy};

/// The schemes of proxies that reqwest knows. With any other, it sends a request directly.
const SCHEMES: [&str; 6] = ["http", "https", "socks4", "socks4a", "socks5", "socks5h"];

pub struct ProxyVariable {
    pub name: &'static str,
    pub(super) address: String,
}

/// Returns `None` if a request to `url` goes there directly.
pub fn proxy_for(url: &Url) -> Option<ProxyVariable> {
    variables_for(url).into_iter().find(ProxyVariable::is_usable)
}

/// Returns the names of the proxy variables that apply to `url`, but are skipped because their values are not proxy
/// URLs.
pub fn skipped_proxy_variables(url: &Url) -> Vec<&'static str> {
    variables_for(url).into_iter().take_while(|variable| !variable.is_usable()).map(|variable| variable.name).collect()
}

impl ProxyVariable {
    fn is_usable(&self) -> bool {
        let scheme = if self.address.contains("://") { "" } else { "http://" };
        let url = Url::parse(&format!("{scheme}{}", self.address));
        let has_host = self.address.parse::<http::Uri>().is_ok_and(|uri| uri.host().is_some());
        has_host && url.is_ok_and(|url| SCHEMES.contains(&url.scheme()))
    }
}

/// Returns the variables that apply to `url`, with the one that takes precedence first.
fn variables_for(url: &Url) -> Vec<ProxyVariable> {
    // Loopback is exempt because a port-forward uses plain http, so a proxy could read the credential.
    let is_exempt = |(_, list): (_, String)| no_proxy::exempts(&list, url);
    if is_loopback(url) || first_set(&["NO_PROXY", "no_proxy"]).is_some_and(is_exempt) {
        return Vec::new();
    }
    let of_scheme = match url.scheme() {
        "https" => &["HTTPS_PROXY", "https_proxy"][..],
        // In a CGI program, a visitor can set `HTTP_PROXY` with a `Proxy` header, so that variable is ignored.
        _ if env::var_os("REQUEST_METHOD").is_some() => &["http_proxy"],
        _ => &["HTTP_PROXY", "http_proxy"],
    };
    let set = [of_scheme, &["ALL_PROXY", "all_proxy"]].into_iter().filter_map(first_set);
    set.map(|(name, address)| ProxyVariable { name, address }).collect()
}

/// Returns the first of these variables that has a value. An empty one counts as unset, as it does for the CLI.
fn first_set(names: &[&'static str]) -> Option<(&'static str, String)> {
    let value = |name: &&'static str| Some((*name, env::var_os(name)?.to_string_lossy().into_owned()));
    names.iter().filter_map(value).find(|(_, value)| !value.is_empty())
}
