//! Explains what is wrong with a gate or its proxy, from where a visit ended.
//!
//! It quotes no page, since one may repeat a token.

use http::StatusCode;

use super::gate_visit::{GateError, MAX_PAGE_MIB};
use crate::net::{Answer, NetworkError};

pub const TERMS: &str = "(The gate is the system that signs users in, and the proxy is the one at `jwt_endpoint`.)";

const SIGN_IN: &str = "put the headers of a signed-in user, such as a fresh session cookie, into `gate_headers_file`.";

const ONLY_LOGIN_V1: &str = "The proxy serves only login v1 (CACHE-d24aD), and this test uses login v2: have the proxy \
    try `callback_url` first, as the examples do. If you use only login v1, test with `token_file`.";

/// Returns the finding for a failed visit. `has_arrived` is whether ZITADEL has seen the login, and `quote` makes
/// outside text safe to show.
pub fn explain(
    gate_error: &GateError,
    has_arrived: bool,
    signed_out_status: Option<StatusCode>,
    quote: impl Fn(&str) -> String,
) -> String {
    if has_arrived {
        return "The proxy brings the login to ZITADEL, but not ZITADEL's redirect back to the browser: have it pass \
            redirects on unchanged, and follow none. If it already does that, its buffer for response headers is too \
            small. In nginx, `proxy_buffer_size` is too small when ZITADEL quotes the answer of a failing keys \
            endpoint."
            .into();
    }
    match gate_error {
        GateError::NotAbsolute => "`jwt_endpoint` is not an absolute URL: write it with https://.".into(),
        GateError::Unencrypted => {
            "`jwt_endpoint` uses plain http beyond this machine, where anyone on the network path could take a user's \
             session, so the gate's headers were not sent: use https."
                .into()
        }
        GateError::Unreachable(failure) => explain_unreachable(failure, quote),
        GateError::PageTooLarge => format!(
            "`jwt_endpoint` answers with a page of more than {MAX_PAGE_MIB} MiB instead of ZITADEL's redirect: check its \
             path. If that page is the gate's sign-in, {SIGN_IN}"
        ),
        GateError::SentToCallback => {
            "The proxy redirects to ZITADEL's callback instead of proxying, and a redirect cannot \
             carry the token: have it make that request itself, as with nginx's `proxy_pass`."
                .into()
        }
        GateError::SentElsewhere(url) if url.path().starts_with("/ui/login/") => ONLY_LOGIN_V1.into(),
        GateError::SentElsewhere(url) => {
            let place = quote(&url.origin().ascii_serialization());
            format!("The gate wants a sign-in, and sends the browser to {place}: {SIGN_IN}")
        }
        GateError::Loop { .. } => {
            format!("The gate keeps redirecting to itself, as it does when it wants a sign-in: {SIGN_IN}")
        }
        GateError::Page(answer) => explain_page(answer, signed_out_status == Some(answer.status)),
    }
}

pub fn explain_unreachable(failure: &NetworkError, quote: impl Fn(&str) -> String) -> String {
    let fix = match failure {
        NetworkError::Certificate(_) => "if users' browsers trust its CA, give that CA in `ca_cert_pem`",
        NetworkError::NoRoots => "install them, or give the gate's CA in `ca_cert_pem`",
        NetworkError::HeadersTooLarge => "look at what the gate sends, for example with `curl -i`",
        _ => "check the URL, and that the gate answers from here",
    };
    format!("`jwt_endpoint` is unreachable, as {}: {fix}.", quote(&failure.to_string()))
}

pub fn is_about_size(status: StatusCode, page: &str) -> bool {
    // For headers that are too large, nginx answers 400 with these words, or its own status 494.
    let says_so = status == StatusCode::BAD_REQUEST && page.to_ascii_lowercase().contains("too large");
    says_so || matches!(status.as_u16(), 413 | 431 | 494)
}

fn explain_page(answer: &Answer, fails_signed_out_too: bool) -> String {
    let page = String::from_utf8_lossy(&answer.body);
    let status = answer.status.as_u16();
    if page.contains("QUERY-1kIjX") {
        return "The proxy sends the wrong host, at which ZITADEL finds no instance (QUERY-1kIjX): set its `Host` \
            header to ZITADEL's public host, and do not let it send the gate's host in `Forwarded` or \
            `X-Forwarded-Host`."
            .into();
    }
    if page.contains("LOGIN-adfzz") {
        return "The proxy drops the login's parameters (LOGIN-adfzz): have it pass `authRequestID` and `userAgentID` \
                on unchanged."
            .into();
    }
    if page.contains("CACHE-d24aD") {
        return ONLY_LOGIN_V1.into();
    }
    if is_about_size(answer.status, &page) {
        return format!(
            "The proxy, or another behind it, fails on the size of the token or the cookies (HTTP {status}): raise its \
             limit on request headers, in nginx with `large_client_header_buffers 4 64k;`."
        );
    }
    match status {
        400 => "`jwt_endpoint` answers HTTP 400, and the login does not reach ZITADEL. Most often the proxy drops the \
                login's parameters: have it pass `authRequestID` and `userAgentID` on unchanged."
            .into(),
        401 | 403 => format!("The gate wants a sign-in (HTTP {status}): {SIGN_IN}"),
        200..=299 => format!(
            "`jwt_endpoint` answers with a page of its own, so either the gate wants a sign-in or no proxy is there: \
             check its path, and {SIGN_IN}"
        ),
        500 | 502 => explain_failure(status, fails_signed_out_too),
        _ => format!(
            "`jwt_endpoint` answers HTTP {status}, and the login does not reach ZITADEL: check its path, that the proxy \
             there passes logins on to `callback_url`, and the proxy's log."
        ),
    }
}

/// Lists the causes of a 500 or 502, likeliest first. nginx answers 500 when its authenticator fails, and 502 when
/// ZITADEL does.
fn explain_failure(status: u16, fails_signed_out_too: bool) -> String {
    const AUTHENTICATOR: &str = "it asks its authenticator at a wrong host or path (oauth2-proxy's is `/oauth2/auth`), \
        or the authenticator is down";
    const ZITADEL: &str = "it cannot reach ZITADEL, or does not trust its certificate";
    const SIZE: &str = "it fails on the token's size, and needs `proxy_buffer_size 128k; proxy_buffers 4 128k;` \
        in nginx's server block";
    let (known, causes) = match (status, fails_signed_out_too) {
        (_, true) => (", also for a user who is signed out and has no token", vec![AUTHENTICATOR, ZITADEL]),
        (500, false) => ("", vec![AUTHENTICATOR, SIZE, ZITADEL]),
        (_, false) => ("", vec![ZITADEL, AUTHENTICATOR, SIZE]),
    };
    format!(
        "The proxy fails with HTTP {status} before the login reaches ZITADEL{known}. Its error log has the cause. The \
         possible causes, with the most likely first: {}.",
        causes.join("; or ")
    )
}
