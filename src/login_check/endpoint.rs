//! The address that ZITADEL really asks for, given a keys endpoint or a redirect. Each error is a finding.

use url::{Host, Position, Url};

use super::go::url::Reference;

const NOT_ABSOLUTE: &str = "The keys endpoint is not an absolute URL: write all of it, starting with https://.";

pub fn parse(keys_endpoint: &str) -> Result<Url, &'static str> {
    if keys_endpoint.trim() != keys_endpoint {
        return Err("The keys endpoint starts or ends with white space or a line break, which ZITADEL does not \
                    remove: take it out, for example with `trimspace`.");
    }
    let reference = Reference::parse(keys_endpoint).filter(|reference| !has_space_in_query(reference)).ok_or(
        "The keys endpoint is not a valid URL, and ZITADEL does not repair it: look for white space, a control \
         character, a backslash, a stray `%` or a wrong port.",
    )?;
    let scheme = reference.scheme.ok_or(NOT_ABSOLUTE)?;
    let url = with_host(scheme, &reference).ok_or(NOT_ABSOLUTE)?;
    // The HTTP client here cannot send such a path.
    if reference.path.to_ascii_lowercase().replace("%2e", ".").split('/').any(|part| matches!(part, "." | "..")) {
        return Err("The keys endpoint has `.` or `..` in its path, which ZITADEL does not resolve: write the path \
                    without them.");
    }
    Ok(url)
}

pub fn follow(from: &Url, location: &str) -> Result<Url, &'static str> {
    let url = resolve(from, location)
        .ok_or("The keys endpoint redirects to something that is not a valid http URL: set it to the final address.")?;
    if from.scheme() == "https" && url.scheme() != "https" {
        return Err("The keys endpoint redirects from https to http, which ZITADEL refuses: serve the keys over \
                    https, and set it to the final address.");
    }
    Ok(url)
}

fn resolve(from: &Url, location: &str) -> Option<Url> {
    let reference = Reference::parse(location).filter(|reference| !has_space_in_query(reference))?;
    if reference.scheme.is_some() || reference.authority.is_some() {
        return with_host(reference.scheme.unwrap_or(from.scheme()), &reference);
    }
    if reference.path.starts_with('/') {
        return Url::parse(&format!("{}{}", &from[..Position::BeforePath], path_and_query(&reference))).ok();
    }
    from.join(&path_and_query(&reference)).ok()
}

fn with_host(scheme: &str, reference: &Reference) -> Option<Url> {
    let authority = reference.authority.filter(|authority| !authority.is_empty())?;
    let url = Url::parse(&format!("{scheme}://{authority}{}", path_and_query(reference))).ok()?;
    // To Go, a spelling such as `127.1` is a name, and not an address.
    if matches!(url.host(), Some(Host::Ipv4(_))) && reference.host_and_port().split(':').next() != url.host_str() {
        return None;
    }
    matches!(url.scheme(), "http" | "https").then_some(url)
}

fn path_and_query(reference: &Reference) -> String {
    match reference.query {
        Some(query) => format!("{}?{query}", reference.path_as_sent()),
        None => reference.path_as_sent(),
    }
}

/// Go does not escape it, which breaks the request's first line.
fn has_space_in_query(reference: &Reference) -> bool {
    reference.query.is_some_and(|query| query.contains(' '))
}
