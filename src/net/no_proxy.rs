//! Reads `NO_PROXY` as the CLI does, which is by Go's rule. reqwest's own reader knows no ports and no `*.`, and the
//! crate `proxyvars` tells letter cases apart.

use std::net::IpAddr;

use ipnet::IpNet;
use url::{Host, Url};

pub fn exempts(list: &str, url: &Url) -> bool {
    list.split(',').any(|entry| entry_covers(&entry.trim().to_lowercase(), url))
}

fn entry_covers(entry: &str, url: &Url) -> bool {
    if entry == "*" {
        return true;
    }
    let (pattern, port) = split_port(entry);
    if !port.is_empty() && url.port_or_known_default().is_none_or(|own| own.to_string() != port) {
        return false;
    }
    let covers_address = |address: IpAddr| match entry.parse::<IpNet>() {
        Ok(network) => network.contains(&address) || network.contains(&address.to_canonical()),
        Err(_) => pattern.parse::<IpAddr>().is_ok_and(|listed| listed.to_canonical() == address.to_canonical()),
    };
    match url.host() {
        Some(Host::Domain(name)) => covers_name(pattern, name),
        Some(Host::Ipv4(address)) => covers_address(address.into()),
        Some(Host::Ipv6(address)) => covers_address(address.into()),
        None => false,
    }
}

/// Splits off the port, which is empty if there is none. An IPv6 address has one only after brackets.
fn split_port(entry: &str) -> (&str, &str) {
    let bracketed = entry.strip_prefix('[').and_then(|rest| rest.split_once("]:"));
    bracketed.or(entry.split_once(':').filter(|(_, port)| !port.contains(':'))).unwrap_or((entry, ""))
}

fn covers_name(pattern: &str, name: &str) -> bool {
    let (domain, covers_itself) = match pattern.strip_prefix("*.") {
        Some(domain) => (domain, false),
        // To Go a leading dot means only the subdomains. Here it also covers the domain, as it does for curl, because
        // the narrower meaning could send a credential to a proxy that the user meant to avoid.
        None => (pattern.strip_prefix('.').unwrap_or(pattern), true),
    };
    // A URL has its host in Punycode.
    let Ok(Host::Domain(domain)) = Host::parse(domain) else { return false };
    name.strip_suffix(&domain).is_some_and(|rest| rest.ends_with('.') || (rest.is_empty() && covers_itself))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `NO_PROXY` values, each with hosts that it exempts and hosts that it does not. Go's `httpproxy` gives the same
    /// answers.
    const AS_IN_GO: &[(&str, &str, &str)] = &[
        ("*", "a.example 192.0.2.1 [2001:db8::1]:8443", ""),
        ("b.example, * ,", "a.example 192.0.2.1", ""),
        ("", "", "a.example a.example. 192.0.2.1"),
        ("a.example", "a.example A.Example:8443 b.a.example", "ba.example example a.example.org a.example."),
        (" b.example ,,A.EXAMPLE", "a.example b.example", "c.example"),
        (".a.example", "b.a.example c.b.a.example", "ba.example"),
        ("*.a.example", "b.a.example c.b.a.example:8443", "a.example ba.example"),
        ("a.example:443", "a.example b.a.example:443", "a.example:8443"),
        ("*.a.example:8443", "b.a.example:8443", "b.a.example a.example:8443"),
        ("a.example:", "a.example:8443", ""),
        ("bücher.example", "bücher.example a.xn--bcher-kva.example", "bucher.example"),
        ("192.0.2.1", "192.0.2.1 192.0.2.1:8443 [::ffff:192.0.2.1]", "192.0.2.10"),
        ("192.0.2.1:8443", "192.0.2.1:8443", "192.0.2.1 192.0.2.2:8443"),
        ("192.0.2.9/25", "192.0.2.1 192.0.2.127:8443 [::ffff:192.0.2.1]", "192.0.2.128 a.example"),
        ("2001:DB8:0::1", "[2001:db8::1] [2001:db8::1]:8443", "[2001:db8::2]"),
        ("[2001:db8::1]:8443", "[2001:db8::1]:8443", "[2001:db8::1]"),
        ("2001:db8::/64", "[2001:db8::1]", "[2001:db8:1::1] 192.0.2.1"),
        (":443,*:443,*example,a.*,https://a.example,a.example:https,a.example b.example", "", "a.example"),
        ("192.0.2.*,.2.1,192.0.2.0/24:443,192.0.2.0/33,[2001:db8::1]", "", "192.0.2.1 [2001:db8::1]"),
    ];

    fn exempts_host(list: &str, host: &str) -> bool {
        exempts(list, &format!("https://{host}").parse().unwrap())
    }

    #[test]
    fn each_form_means_what_it_means_to_go() {
        for (list, exempt, proxied) in AS_IN_GO {
            for (hosts, expected) in [(exempt, true), (proxied, false)] {
                for host in hosts.split_whitespace() {
                    assert_eq!(exempts_host(list, host), expected, "{list:?} for {host}");
                }
            }
        }
        assert!(exempts("a.example:80", &"http://a.example".parse().unwrap()));
    }

    #[test]
    fn unlike_in_go_a_leading_dot_covers_the_domain() {
        assert!(exempts_host(".a.example", "a.example"));
    }
}
