//! Going to `jwt_endpoint` as a browser would. The gate's headers go to no other origin.

use http::{HeaderMap, HeaderValue, StatusCode, header::ACCEPT};
use url::Url;

use super::gate_headers::GateHeaders;
use crate::{
    net::{self, Answer, NetworkError, Trust},
    zitadel::{CALLBACK_PATH, CALLBACK_PATH_LOGIN_V1, LOGIN_TIMEOUT, TokenVerdict},
};

const MAX_REDIRECTS: usize = 5;
const MAX_PAGE_BYTES: usize = 4 << 20;

/// Where a visit ended that brought no verdict of ZITADEL's.
pub enum GateError {
    NotAbsolute,
    /// Nothing was sent.
    Unencrypted,
    Unreachable(NetworkError),
    /// The browser was sent to one of ZITADEL's callbacks, where it arrives without a token.
    SentToCallback,
    SentElsewhere(Url),
    Loop,
    Page(Box<Answer>),
}

impl GateError {
    pub fn status(&self) -> Option<StatusCode> {
        if let Self::Page(answer) = self { Some(answer.status) } else { None }
    }

    pub fn shows(&self, text: &str) -> bool {
        matches!(self, Self::Page(answer) if String::from_utf8_lossy(&answer.body).contains(text))
    }

    pub fn may_have_reached_zitadel(&self) -> bool {
        match self {
            Self::Unreachable(failure) => failure.may_have_arrived(),
            Self::Page(_) | Self::SentElsewhere(_) | Self::Loop => true,
            Self::NotAbsolute | Self::Unencrypted | Self::SentToCallback => false,
        }
    }
}

pub async fn visit(auth_url: &str, headers: &GateHeaders, trust: Trust) -> Result<TokenVerdict, GateError> {
    let start = net::absolute_url(auth_url).ok_or(GateError::NotAbsolute)?;
    let client = client_for(&start, trust)?;
    let mut browser_headers = HeaderMap::from_iter([(ACCEPT, HeaderValue::from_static("text/html,*/*"))]);
    browser_headers.extend(headers.0.clone());

    let mut url = start.clone();
    let mut was_sent_to_callback = false;
    for _ in 0..=MAX_REDIRECTS {
        let request = client.get(url.clone()).headers(browser_headers.clone()).timeout(LOGIN_TIMEOUT);
        let answer = match net::exchange(request, MAX_PAGE_BYTES).await {
            Ok(answer) => answer,
            Err(failure) => return TokenVerdict::in_failure(&failure).ok_or(GateError::Unreachable(failure)),
        };
        if let Some(verdict) = TokenVerdict::in_answer(&answer) {
            return Ok(verdict);
        }
        let Some(next) = redirect_target(&url, &answer) else {
            return Err(if was_sent_to_callback { GateError::SentToCallback } else { GateError::Page(answer.into()) });
        };
        // A gate that stands before ZITADEL itself may still add the token there, so its own origin is followed.
        was_sent_to_callback |= [CALLBACK_PATH, CALLBACK_PATH_LOGIN_V1].contains(&next.path());
        if next.origin() != start.origin() {
            return Err(if was_sent_to_callback { GateError::SentToCallback } else { GateError::SentElsewhere(next) });
        }
        url = next;
    }
    Err(GateError::Loop)
}

fn client_for(url: &Url, trust: Trust) -> Result<reqwest::Client, GateError> {
    if net::is_exposed(url) {
        return Err(GateError::Unencrypted);
    }
    let client = if url.scheme() == "https" {
        net::client(trust)
    } else {
        net::loopback_client(trust, url.host_str().unwrap_or_default())
    };
    client.map_err(GateError::Unreachable)
}

fn redirect_target(from: &Url, answer: &Answer) -> Option<Url> {
    let location = answer.header("location").filter(|_| answer.status.is_redirection())?;
    from.join(location).ok()
}
