//! Makes a login as login v2 does, up to ZITADEL's verdict. That creates no account and no session.

use std::{collections::HashMap, time::Duration};

use http::{HeaderMap, StatusCode};
use secrecy::{ExposeSecret, SecretString};
use url::{Url, form_urlencoded};

use super::{
    CallErrorKind, Id, OperationError, ParseId, calls,
    messages::{IntentRetrieve, IntentRetrieved, IntentStart, ReturnUrls},
    send::Api,
};
use crate::{
    net::{Answer, NetworkError},
    text::secrets::Secrets,
};

pub const CALLBACK_PATH: &str = "/idps/jwt";
pub const CALLBACK_PATH_LOGIN_V1: &str = "/ui/login/login/jwt/authorize";

/// The host of a login's return addresses. It cannot exist, since a proxy that follows redirects would send a token
/// there.
const RETURN_HOST: &str = "login-test.invalid";
/// The timeout of a login. ZITADEL waits 30 s for the keys endpoint, and its refusal must still arrive in time.
pub const LOGIN_TIMEOUT: Duration = Duration::from_secs(40);
/// The most tries of a login. It is low because each try starts a new login, which stays in ZITADEL's event log.
const MAX_TRIES: u32 = 3;
const ALREADY_USED: &str = "IDP-Sfrgs";

pub struct Logins<'a>(pub(super) Api<'a>);

/// A login that has been started. ZITADEL allows it only one try at its callback.
pub struct Login {
    id: Id,
    /// A query string with `authRequestID` and `userAgentID`.
    parameters: String,
    /// The address to which a browser would be sent, which is `jwt_endpoint` with the parameters.
    pub auth_url: String,
}

pub enum TokenVerdict {
    Accepted {
        /// The login's own token. It can open a session, so it must not reach a log or the state.
        token: SecretString,
        linked_user: Option<String>,
    },
    /// A refusal with ZITADEL's reason, which may hold anything.
    Refused(String),
    /// A refusal whose reason was too long to read, as when it quotes the keys endpoint's answer.
    RefusedAtLength,
}

/// An accepted token's claims as ZITADEL read them, where a missing claim is empty. A subject that has a link has only
/// `subject` and its address here.
#[derive(Clone, Default)]
pub struct Claims {
    pub subject: String,
    pub user_name: String,
    pub given_name: String,
    pub family_name: String,
    pub nickname: String,
    pub display_name: String,
    pub locale: String,
    pub email: String,
    pub is_email_verified: bool,
    pub phone: String,
}

impl From<IntentRetrieved> for Claims {
    fn from(intent: IntentRetrieved) -> Self {
        let new = intent.add_human_user.unwrap_or_default();
        let profile = new.profile.unwrap_or_default();
        let email = new.email.or(intent.update_human_user.and_then(|updated| updated.email)).unwrap_or_default();
        Self {
            subject: intent.idp_information.unwrap_or_default().user_id,
            user_name: new.username,
            given_name: profile.given_name,
            family_name: profile.family_name,
            nickname: profile.nick_name,
            display_name: profile.display_name,
            locale: profile.preferred_language,
            email: email.email,
            is_email_verified: email.is_verified,
            phone: new.phone.unwrap_or_default().phone,
        }
    }
}

impl TokenVerdict {
    /// Returns `None` unless the answer is ZITADEL's redirect to one of the two return addresses.
    pub fn in_answer(answer: &Answer) -> Option<Self> {
        let location = Url::parse(answer.header("location")?).ok()?;
        if !answer.status.is_redirection() || location.host_str() != Some(RETURN_HOST) {
            return None;
        }
        let mut query: HashMap<String, String> = location.query_pairs().into_owned().collect();
        if location.path() == "/success" {
            return Some(Self::Accepted { token: query.remove("token")?.into(), linked_user: query.remove("user") });
        }
        let reason = format!("{} {}", query.remove("error")?, query.remove("error_description").unwrap_or_default());
        Some(Self::Refused(reason))
    }
}

impl<'a> Logins<'a> {
    pub async fn start(&self, idp: &Id) -> Result<Login, OperationError> {
        let urls = ReturnUrls {
            success_url: format!("https://{RETURN_HOST}/success"),
            failure_url: format!("https://{RETURN_HOST}/failure"),
        };
        let request = IntentStart { idp_id: idp.to_string(), urls: Some(urls) };
        let auth_url = self.0.start_login(&request).await?;
        Login::from_auth_url(auth_url).ok_or(OperationError::NoLoginParameters)
    }

    /// Starts a login, and sends `headers` straight to ZITADEL's callback, as a proxy would.
    pub async fn log_in(&self, idp: &Id, headers: &HeaderMap) -> Result<(Login, TokenVerdict), OperationError> {
        let mut tries = self.0.tries();
        let mut count = 0;
        loop {
            let login = self.start(idp).await?;
            let error = match self.call_back(&login, headers.clone()).await {
                Ok(verdict) => return Ok((login, verdict)),
                Err(error) => error,
            };
            if let CallErrorKind::Network(failure) = &error.cause
                && let Some(verdict) = self.verdict_in_failure(&login, failure).await
            {
                return Ok((login, verdict));
            }
            count += 1;
            if count == MAX_TRIES || is_timeout(&error.cause) {
                return Err(OperationError::NoVerdict(error));
            }
            tries.wait_after(error).await.map_err(OperationError::NoVerdict)?;
        }
    }

    /// Recognizes a refusal that was too long to read. Anything else on the way can send long headers too, so this counts
    /// only if the login has reached ZITADEL.
    pub async fn verdict_in_failure(&self, login: &Login, failure: &NetworkError) -> Option<TokenVerdict> {
        let is_refusal = matches!(failure, NetworkError::HeadersTooLarge) && self.has_arrived(login).await;
        is_refusal.then_some(TokenVerdict::RefusedAtLength)
    }

    /// Asks whether something has brought this login to ZITADEL's callback. Asking uses the login up.
    pub async fn has_arrived(&self, login: &Login) -> bool {
        let outcome = self.call_back(login, HeaderMap::new()).await;
        matches!(outcome, Ok(TokenVerdict::Refused(reason)) if reason.starts_with(ALREADY_USED))
    }

    pub async fn claims(&self, login: &Login, token: &SecretString) -> Result<Claims, OperationError> {
        self.secrets().add_credential(token.expose_secret());
        let request =
            IntentRetrieve { idp_intent_id: login.id.to_string(), idp_intent_token: token.expose_secret().into() };
        Ok(self.0.call(&calls::INTENT_RETRIEVE, &request).await?.into())
    }

    /// Runs a login that goes through a proxy. Writes wait for it, since it adds events and ZITADEL loses some
    /// writes that overlap.
    pub async fn apart_from_writes<T>(&self, login: impl Future<Output = T>) -> Result<T, OperationError> {
        let _turn = self.0.login_turn().await.ok_or(OperationError::Stopped)?;
        Ok(login.await)
    }

    /// Returns the secrets that are hidden in every error about a request to ZITADEL.
    pub fn secrets(&self) -> &'a Secrets {
        self.0.secrets()
    }

    async fn call_back(&self, login: &Login, headers: HeaderMap) -> super::call_error::Result<TokenVerdict> {
        let path = format!("{CALLBACK_PATH}?{}", login.parameters);
        self.0.browse(path, headers, LOGIN_TIMEOUT, TokenVerdict::in_answer).await
    }
}

/// Returns whether the callback hung. It then waits for the keys endpoint, so another try would only wait as long
/// again.
fn is_timeout(cause: &CallErrorKind) -> bool {
    matches!(
        cause,
        CallErrorKind::Network(NetworkError::Timeout) | CallErrorKind::Http { status: StatusCode::GATEWAY_TIMEOUT, .. }
    )
}

impl Login {
    /// Returns an address that ZITADEL's callback for login v2 refuses just as it refuses a login that login v1 started.
    pub fn auth_url_like_v1(&self) -> String {
        self.auth_url.replace(&format!("authRequestID={}", self.id), "authRequestID=0")
    }

    /// Takes the login's parameters from its address. They are cut out by hand, since `jwt_endpoint` need not be a
    /// valid URL.
    fn from_auth_url(auth_url: String) -> Option<Self> {
        let (_, query) = auth_url.split('#').next()?.split_once('?')?;
        let query: HashMap<_, _> = form_urlencoded::parse(query.as_bytes()).collect();
        let id = Id::parse(query.get("authRequestID")?)?;
        let parameters = form_urlencoded::Serializer::new(String::new())
            .append_pair("authRequestID", id.as_str())
            .append_pair("userAgentID", query.get("userAgentID")?)
            .finish();
        Some(Self { id, parameters, auth_url })
    }
}
