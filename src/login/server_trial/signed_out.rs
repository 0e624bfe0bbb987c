//! Reports what a user meets at `jwt_endpoint` before they have signed in to the gate, which is how most logins start.

use percent_encoding::percent_decode_str;
use url::{Position, Url};

use super::{
    gate_errors,
    gate_visit::{GateError, MAX_PAGE_MIB, Visit},
};
use crate::{net::Answer, zitadel::TokenVerdict};

const LEAD_TO_SIGN_IN: &str = "have it send them to the gate's sign-in, and from there back to the same URL with both \
    of its parameters";

const WAY_BACK_OVER_HTTP: &str = "`jwt_endpoint` uses https, but the gate's sign-in leads back to it with http://, so \
    the login fails after the sign-in or goes on unencrypted: have each proxy in front of the gate pass on \
    `X-Forwarded-Proto: https`. Traefik behind a load balancer needs `trustForwardHeader: true` in its `forwardAuth`, \
    and the load balancer's IP address in its entry point's `forwardedHeaders.trustedIPs`.";

const LOOP_WITH_COOKIES: &str = "`jwt_endpoint` sets a cookie and keeps redirecting a user who is signed out. The test \
    keeps no cookies, so it is not known whether a browser finds a way to sign in: try it in a browser.";

/// The ids that mark ZITADEL's own error pages, whose links would otherwise be taken for a sign-in.
const ZITADELS_ERRORS: [&str; 3] = ["CACHE-d24aD", "LOGIN-adfzz", "QUERY-1kIjX"];

pub enum Finding {
    /// The visitor cannot sign in and come back, which is a problem with `visit_gate` and otherwise a warning.
    DeadEnd(String),
    Warning(String),
}

/// Returns `None` if the visitor is led to a sign-in. `quote` makes text from outside fit to show.
pub fn finding(visit: &Visit, quote: impl Fn(&str) -> String) -> Option<Finding> {
    let dead_end = match &visit.ending {
        Ok(TokenVerdict::Accepted { .. }) => {
            return Some(Finding::Warning(format!(
                "The login also succeeds signed out, so anyone may be let in. Unless the gate recognizes users by \
                 their network, {LEAD_TO_SIGN_IN}."
            )));
        }
        Err(GateError::Page(answer)) if !offers_sign_in(answer) => format!(
            "A user who is signed out gets HTTP {} from `jwt_endpoint`, and no way to sign in: check its path and that \
             the gate is running, and {LEAD_TO_SIGN_IN}.",
            answer.status.as_u16()
        ),
        Ok(_) | Err(GateError::SentToCallback) => format!(
            "`jwt_endpoint` passes a user who is signed out on to ZITADEL, where the login fails: {LEAD_TO_SIGN_IN}."
        ),
        Err(GateError::Unreachable(failure)) => gate_errors::explain_unreachable(failure, quote),
        _ if leads_back_over_http(&visit.addresses) => WAY_BACK_OVER_HTTP.into(),
        Err(GateError::PageTooLarge) => {
            return Some(Finding::Warning(format!(
                "A user who is signed out gets a page of more than {MAX_PAGE_MIB} MiB from `jwt_endpoint`, which the \
                 test does not read, so it is not known whether it offers a sign-in: look at it in a browser."
            )));
        }
        Err(GateError::Loop { sets_cookies: true }) => return Some(Finding::Warning(LOOP_WITH_COOKIES.into())),
        Err(GateError::Loop { sets_cookies: false }) => {
            format!("`jwt_endpoint` sends a user who is signed out into a loop of redirects: {LEAD_TO_SIGN_IN}.")
        }
        Err(GateError::Page(_) | GateError::SentElsewhere(_)) => return None,
        // Another finding reports an address that is not absolute, and a visit without headers needs no encryption.
        Err(GateError::NotAbsolute | GateError::Unencrypted) => return None,
    };
    Some(Finding::DeadEnd(dead_end))
}

/// Returns whether the answer lets a person sign in.
///
/// Some gates send their sign-in page with the status 401 or 403, and some have the browser ask for a password.
fn offers_sign_in(answer: &Answer) -> bool {
    let page = String::from_utf8_lossy(&answer.body);
    if ZITADELS_ERRORS.iter().any(|id| page.contains(id)) {
        return false;
    }
    let page = page.to_ascii_lowercase();
    let leads_on = ["<form", "<a ", "<script", "http-equiv"].iter().any(|markup| page.contains(markup));
    let challenge = answer.header("www-authenticate").unwrap_or_default().to_ascii_lowercase();
    let asks_browser = ["basic", "digest", "negotiate", "ntlm"].iter().any(|scheme| challenge.starts_with(scheme));
    match answer.status.as_u16() {
        200..=299 => leads_on,
        401 | 403 => leads_on || asks_browser,
        _ => false,
    }
}

/// Returns whether the sign-in would return to an https `jwt_endpoint` over http.
///
/// A gate puts the URL to return to into a parameter of its sign-in URL, such as `rd`, `state` or `redirect_uri`.
fn leads_back_over_http(addresses: &[Url]) -> bool {
    let [endpoint, redirects @ ..] = addresses else { return false };
    let is_at_endpoint = |url: &Url| {
        let has_its_port = url.port().is_none() || url.port() == endpoint.port_or_known_default();
        url.host() == endpoint.host() && (has_its_port || url.path() == endpoint.path())
    };
    let shows_endpoint = |address| http_urls_in(&decoded_parameters(address)).any(|url| is_at_endpoint(&url));
    endpoint.scheme() == "https" && redirects.iter().any(shows_endpoint)
}

/// Returns each `http://` address in the parameters, up to the start of the next, so that no text is parsed twice.
fn http_urls_in(parameters: &str) -> impl Iterator<Item = Url> {
    let parse = |rest: &str| Url::parse(&format!("http://{}", rest.split(['&', '"']).next()?)).ok();
    parameters.split("http://").skip(1).filter_map(parse)
}

fn decoded_parameters(address: &Url) -> String {
    // A parameter can hold a URL that has the return URL in a parameter of its own, so it is decoded twice.
    let decode = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
    decode(&decode(&address[Position::AfterPath..]))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn is_noticed(endpoint: &str, parameters: &str) -> bool {
        let sign_in = format!("https://sso.example.com/auth{parameters}");
        leads_back_over_http(&[endpoint, &sign_in].map(|address| Url::parse(address).unwrap()))
    }

    #[test]
    fn a_way_back_over_http_is_noticed_wherever_the_address_shows_it() {
        for parameters in [
            "?state=nonce%3Ahttp%3A%2F%2Fauth.example.com%2Fgate%2Fjwt%3FauthRequestID%3D1&scope=openid",
            "?rd=http://AUTH.example.com:8080/gate/jwt",
            "?redirect_uri=http%3A%2F%2Fauth.example.com%3A443%2Fgate%2Foauth2%2Fcallback",
            "?next=%2Fstart%3Frd%3Dhttp%253A%252F%252Fauth.example.com%252Fgate%252Fjwt",
            "#http://auth.example.com/gate/jwt",
        ] {
            assert!(is_noticed("https://auth.example.com/gate/jwt", parameters), "{parameters}");
            assert!(!is_noticed("http://auth.example.com/gate/jwt", parameters), "{parameters}");
        }
    }

    #[test]
    fn the_addresses_in_a_redirect_are_together_no_longer_than_it() {
        let parameters = "http://a.example/".repeat(3000);
        let lengths: Vec<_> = http_urls_in(&parameters).map(|url| url.as_str().len()).collect();
        assert_eq!((lengths.len(), lengths.iter().sum()), (3000, parameters.len()));
        assert!(is_noticed("https://auth.example.com/jwt", &format!("?rd={parameters}http://auth.example.com/jwt")));
    }

    #[test]
    fn other_addresses_in_a_sign_in_are_not_taken_for_it() {
        for parameters in [
            "?state=nonce%3Ahttps%3A%2F%2Fauth.example.com%2Fgate%2Fjwt",
            "?state=nonce%3A%2Fgate%2Fjwt",
            "?rd=http://auth.example.com.example.org/gate/jwt",
            "?resource=http://auth.example.com:9000/api",
            "?rd=http://&x=%ff%",
        ] {
            assert!(!is_noticed("https://auth.example.com/gate/jwt", parameters), "{parameters}");
        }
    }
}
