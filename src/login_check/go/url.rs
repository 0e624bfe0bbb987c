//! URLs as Go splits them. The `url` crate follows browsers, which repair much that Go refuses or sends as it is.

use std::net::Ipv6Addr;

/// An absolute or a relative URL. Its parts are as they were written.
#[derive(Default)]
pub struct Reference<'a> {
    pub scheme: Option<&'a str>,
    /// User, host and port.
    pub authority: Option<&'a str>,
    pub path: &'a str,
    pub query: Option<&'a str>,
}

impl<'a> Reference<'a> {
    pub fn parse(text: &'a str) -> Option<Self> {
        let (text, fragment) = text.split_once('#').unwrap_or((text, ""));
        if text.contains(|letter: char| letter.is_ascii_control()) || !has_whole_escapes(fragment) {
            return None;
        }
        let mut reference = Self { path: text, ..Self::default() };
        if let Some((before, query)) = text.split_once('?') {
            reference.path = before;
            reference.query = Some(query);
        }
        if let Some((scheme, rest)) = reference.path.split_once(':').filter(|(before, _)| !before.contains('/')) {
            if !is_scheme(scheme) {
                return None;
            }
            reference.scheme = Some(scheme);
            reference.path = rest;
            // Go does not look into the rest of a URL such as `mailto:a@example.com`.
            if !rest.starts_with('/') {
                return Some(reference);
            }
        }
        let is_only_a_path = reference.scheme.is_none() && reference.path.starts_with("///");
        if let Some(rest) = reference.path.strip_prefix("//").filter(|_| !is_only_a_path) {
            let (authority, path) = rest.split_at(rest.find('/').unwrap_or(rest.len()));
            reference.authority = Some(authority);
            reference.path = path;
        }
        let is_valid = reference.authority.is_none_or(is_authority) && has_whole_escapes(reference.path);
        is_valid.then_some(reference)
    }

    pub fn host_and_port(&self) -> &'a str {
        self.authority.unwrap_or_default().rsplit('@').next().unwrap_or_default()
    }
}

fn is_scheme(text: &str) -> bool {
    text.starts_with(|first: char| first.is_ascii_alphabetic()) && consists_of(text, "+-.")
}

fn is_authority(text: &str) -> bool {
    let (user, host_and_port) = text.rsplit_once('@').unwrap_or(("", text));
    consists_of(user, "-._~!$&'()*+,;=:%@") && has_whole_escapes(user) && is_host_and_port(host_and_port)
}

fn is_host_and_port(text: &str) -> bool {
    let is_port = |port: &str| port.bytes().all(|byte| byte.is_ascii_digit());
    let Some(bracketed) = text.strip_prefix('[') else {
        let (host, port) = text.rsplit_once(':').unwrap_or((text, ""));
        return is_host_name(host) && is_port(port);
    };
    let Some((address, rest)) = bracketed.rsplit_once(']') else { return false };
    let (address, zone) = address.split_once("%25").unwrap_or((address, "none"));
    let is_zone = !zone.is_empty() && is_host_name(&zone.replace("%20", "-"));
    address.parse::<Ipv6Addr>().is_ok() && is_zone && (rest.is_empty() || rest.strip_prefix(':').is_some_and(is_port))
}

/// Of ASCII, only the percent sign itself may be escaped.
fn is_host_name(text: &str) -> bool {
    let mut escapes = text.split('%').skip(1);
    consists_of(&text.replace(|letter: char| !letter.is_ascii(), ""), "-._~!$&'()*+,;=:]<>\"%")
        && has_whole_escapes(text)
        && escapes.all(|escape| escape.starts_with("25") || escape >= "8")
}

fn has_whole_escapes(text: &str) -> bool {
    text.split('%').skip(1).all(|escape| escape.bytes().take(2).filter(u8::is_ascii_hexdigit).count() == 2)
}

/// Whether `text` has only ASCII letters, digits and `others`.
fn consists_of(text: &str, others: &str) -> bool {
    text.chars().all(|letter| letter.is_ascii_alphanumeric() || others.contains(letter))
}
