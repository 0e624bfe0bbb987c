//! Visits `jwt_endpoint` as a browser would. The gate's headers go to no other origin.

use http::{
    HeaderMap, HeaderValue, StatusCode,
    header::{ACCEPT, SET_COOKIE},
};
use tokio::time::Instant;
use url::Url;

use super::gate_headers::GateHeaders;
use crate::{
    net::{self, Answer, NetworkError, Trust},
    zitadel::{CALLBACK_PATH, CALLBACK_PATH_LOGIN_V1, LOGIN_TIMEOUT, TokenVerdict},
};

const MAX_REDIRECTS: usize = 10;
pub const MAX_PAGE_MIB: usize = 4;

pub struct Visit {
    /// `jwt_endpoint`, and then the target of each redirect.
    pub addresses: Vec<Url>,
    pub ending: Result<TokenVerdict, GateError>,
}

/// The end of a visit that brings no verdict from ZITADEL.
pub enum GateError {
    NotAbsolute,
    /// The gate's headers would have crossed the network over plain http, so nothing was sent.
    Unencrypted,
    Unreachable(NetworkError),
    PageTooLarge,
    /// The browser was sent to one of ZITADEL's callbacks, where it arrives without a token.
    SentToCallback,
    SentElsewhere(Url),
    Loop {
        sets_cookies: bool,
    },
    Page(Box<Answer>),
}

impl GateError {
    pub fn status(&self) -> Option<StatusCode> {
        if let Self::Page(answer) = self { Some(answer.status) } else { None }
    }

    pub fn may_have_reached_zitadel(&self) -> bool {
        match self {
            // `verdict_in_failure` has already found that this login did not reach ZITADEL. Asking used the login up,
            // so asking again would wrongly say that it did.
            Self::Unreachable(NetworkError::HeadersTooLarge) => false,
            Self::Unreachable(failure) => failure.may_have_arrived(),
            Self::Page(_) | Self::PageTooLarge | Self::SentElsewhere(_) | Self::Loop { .. } => true,
            Self::NotAbsolute | Self::Unencrypted | Self::SentToCallback => false,
        }
    }
}

pub async fn visit(auth_url: &str, headers: &GateHeaders, trust: Trust) -> Visit {
    let mut addresses = Vec::new();
    let ending = follow_redirects(auth_url, headers, trust, &mut addresses).await;
    Visit { addresses, ending }
}

async fn follow_redirects(
    auth_url: &str,
    headers: &GateHeaders,
    trust: Trust,
    addresses: &mut Vec<Url>,
) -> Result<TokenVerdict, GateError> {
    let start = net::absolute_url(auth_url).ok_or(GateError::NotAbsolute)?;
    if net::is_exposed(&start) && !headers.0.is_empty() {
        return Err(GateError::Unencrypted);
    }
    let client = client_for(&start, trust).map_err(GateError::Unreachable)?;
    let mut browser_headers = HeaderMap::from_iter([(ACCEPT, HeaderValue::from_static("text/html,*/*"))]);
    browser_headers.extend(headers.0.clone());

    let deadline = Instant::now() + LOGIN_TIMEOUT;
    let mut url = start.clone();
    let mut sets_cookies = false;
    addresses.push(start.clone());
    for _ in 0..=MAX_REDIRECTS {
        let time_left = deadline.saturating_duration_since(Instant::now());
        let request = client.get(url.clone()).headers(browser_headers.clone()).timeout(time_left);
        let answer = match net::exchange(request, MAX_PAGE_MIB << 20).await {
            Ok(answer) => answer,
            Err(NetworkError::TooLarge { .. }) => return Err(GateError::PageTooLarge),
            Err(failure) => return Err(GateError::Unreachable(failure)),
        };
        if let Some(verdict) = TokenVerdict::in_answer(&answer) {
            return Ok(verdict);
        }
        sets_cookies |= answer.headers.contains_key(SET_COOKIE);
        let Some(next) = redirect_target(&url, &answer) else {
            let wants_sign_in = matches!(answer.status.as_u16(), 401 | 403);
            let was_sent_to_callback = url != start && is_callback(&url) && !wants_sign_in;
            return Err(if was_sent_to_callback { GateError::SentToCallback } else { GateError::Page(answer.into()) });
        };
        addresses.push(next.clone());
        // A gate in front of ZITADEL itself may still add the token at a callback, so redirects within the gate's
        // origin are followed.
        if next.origin() != start.origin() {
            return Err(if is_callback(&next) { GateError::SentToCallback } else { GateError::SentElsewhere(next) });
        }
        url = next;
    }
    Err(GateError::Loop { sets_cookies })
}

fn is_callback(url: &Url) -> bool {
    [CALLBACK_PATH, CALLBACK_PATH_LOGIN_V1].contains(&url.path())
}

fn client_for(url: &Url, trust: Trust) -> Result<reqwest::Client, NetworkError> {
    if url.scheme() == "https" || net::is_exposed(url) {
        net::client(trust)
    } else {
        net::loopback_client(trust, url.host_str().unwrap_or_default())
    }
}

fn redirect_target(from: &Url, answer: &Answer) -> Option<Url> {
    let location = answer.header("location").filter(|_| answer.status.is_redirection())?;
    from.join(location).ok()
}
