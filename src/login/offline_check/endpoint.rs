//! Finds the URL that ZITADEL requests, given a keys endpoint or a redirect. Each error is the text of a problem.
//!
//! The `url` crate repairs a URL as a browser does. ZITADEL refuses such a URL, or sends it as it is.

use std::cell::Cell;

use url::{SyntaxViolation, Url};

use super::Findings;
use crate::net;

const NOT_ABSOLUTE: &str = "The keys endpoint is not an absolute URL: write all of it, starting with https://.";
const INVALID: &str = "The keys endpoint is not a valid URL, and ZITADEL does not repair it: look for white space, a \
                       control character, a backslash, a stray `%` or a wrong port.";

pub fn parse(keys_endpoint: &str, findings: &mut Findings) -> Result<Url, &'static str> {
    if keys_endpoint.trim() != keys_endpoint {
        return Err("The keys endpoint starts or ends with white space or a line break, which ZITADEL does not \
                    remove: take it out, for example with `trimspace`.");
    }
    if has_typo(keys_endpoint) || (keys_endpoint.contains("://") && Url::parse(keys_endpoint).is_err()) {
        return Err(INVALID);
    }
    let url = net::absolute_url(keys_endpoint).ok_or(NOT_ABSOLUTE)?;
    if !is_plain(keys_endpoint, None) {
        findings.cannot_judge("the unusual spelling of the keys endpoint, which ZITADEL may request in another way");
    }
    Ok(url)
}

pub fn follow(from: &Url, location: &str, findings: &mut Findings) -> Result<Url, &'static str> {
    let has_scheme = Url::parse(location).is_ok();
    let url = if has_scheme { net::absolute_url(location) } else { from.join(location).ok() };
    let url = url.filter(|_| !has_typo(location)).ok_or(
        "The keys endpoint redirects to something that is not a valid http URL: set `keys_endpoint` to the final URL.",
    )?;
    if from.scheme() == "https" && url.scheme() != "https" {
        return Err(
            "The keys endpoint redirects from https to http, which ZITADEL refuses: serve the keys over https, and set \
             `keys_endpoint` to the final URL.",
        );
    }
    if !is_plain(location, Some(from)) {
        findings.cannot_judge("the unusual spelling of a redirect, which ZITADEL may follow in another way");
    }
    Ok(url)
}

/// Returns whether `text` is a URL that needs no repair. It may be relative only if there is a `base`.
pub fn is_plain(text: &str, base: Option<&Url>) -> bool {
    let is_repaired = Cell::new(false);
    let note = |violation| is_repaired.set(is_repaired.get() || violation != SyntaxViolation::EmbeddedCredentials);
    let Ok(url) = Url::options().base_url(base).syntax_violation_callback(Some(&note)).parse(text) else {
        return false;
    };
    // The `url` crate resolves dot segments and rewrites hosts without reporting it. ZITADEL resolves dot segments too,
    // but only in a redirect.
    let text = text.to_lowercase();
    let path = text.split(['?', '#']).next().unwrap_or_default();
    let has_dots = |path: &str| path.split('/').any(|segment| matches!(segment, "." | ".."));
    let loses_dots = has_dots(&path.replace("%2e", ".")) && (base.is_none() || path.contains("%2e"));
    let keeps_host =
        url.host_str().is_some_and(|host| path.contains(host) || base.and_then(Url::host_str) == Some(host));
    !is_repaired.get() && !loses_dots && keeps_host
}

/// Returns whether the address has one of the typos that are known to make ZITADEL's request fail.
fn has_typo(text: &str) -> bool {
    let request = text.split('#').next().unwrap_or_default();
    let (address, query) = request.split_once('?').unwrap_or((request, ""));
    let host = address.split_once("://").and_then(|(_, rest)| rest.split('/').next()).unwrap_or_default();
    let is_escape = |rest: &str| rest.bytes().take(2).filter(u8::is_ascii_hexdigit).count() == 2;
    request.contains(|letter: char| letter.is_ascii_control())
        || host.contains('\\')
        || query.contains(' ')
        || !address.split('%').skip(1).all(is_escape)
}
