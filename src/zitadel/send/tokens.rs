//! Fetches the bearer token on first use, shares it between calls, and renews it.

use std::time::Duration;

use http::{HeaderMap, HeaderValue, Method};
use secrecy::{ExposeSecret, SecretString};
use serde::Deserialize;
use tokio::{sync::Mutex, time::Instant};

use super::{
    http_message::{EncodedRequest, unexpected_answer},
    wire::{ExchangeError, Wire},
};
use crate::{
    net::Answer,
    text::{input, secrets::Secrets},
    zitadel::{CallErrorKind, Credential, RsaKey, bearer_token},
};

pub const PATH: &str = "/oauth/v2/token";
/// Without the scope of ZITADEL's own project, a token is issued, but the API refuses it.
const SCOPE: &str = "openid urn:zitadel:iam:org:project:id:zitadel:aud";
const HEADERS: &[(&str, &str)] =
    &[("content-type", "application/x-www-form-urlencoded"), ("accept", "application/json")];

/// How far `iat` is set back, since ZITADEL refuses one that is more than a second ahead of its clock.
const BACKDATE_SECONDS: i64 = 60;
/// How long a signed token is used. ZITADEL refuses an `iat` that is more than an hour old, whatever `exp` says.
const SIGNED_LIFETIME: Duration = Duration::from_secs(30 * 60);
const RENEWAL_MARGIN: Duration = Duration::from_secs(60);

pub struct Tokens {
    pub credential: Credential,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    token: Option<Token>,
    /// The last failed fetch. The calls that waited for it share its error, so that they do not each wait for their
    /// own.
    last_failure: Option<(Instant, ExchangeError)>,
}

struct Token {
    header: HeaderValue,
    renew_at: Option<Instant>,
}

impl Tokens {
    pub fn new(credential: Credential, secrets: &Secrets) -> Self {
        if let Credential::Client { secret, .. } = &credential {
            secrets.add_credential(secret.expose_secret());
        }
        Self { credential, state: Mutex::default() }
    }

    /// Returns the value of the `Authorization` header.
    pub async fn current(&self, wire: &Wire, timeout: Duration) -> Result<HeaderValue, ExchangeError> {
        self.other_than(None, wire, timeout).await
    }

    /// Returns a token other than the one that the server has just refused, if there can be one.
    pub async fn replace(
        &self,
        refused: &HeaderValue,
        wire: &Wire,
        timeout: Duration,
    ) -> Result<Option<HeaderValue>, ExchangeError> {
        let token = self.other_than(Some(refused), wire, timeout).await?;
        Ok((token != refused).then_some(token))
    }

    async fn other_than(
        &self,
        refused: Option<&HeaderValue>,
        wire: &Wire,
        timeout: Duration,
    ) -> Result<HeaderValue, ExchangeError> {
        let asked = Instant::now();
        let mut state = self.state.lock().await;
        let is_good = |token: &&Token| {
            Some(&token.header) != refused && token.renew_at.is_none_or(|renew_at| Instant::now() < renew_at)
        };
        if let Some(token) = state.token.as_ref().filter(is_good) {
            return Ok(token.header.clone());
        }
        if let Some((_, fault)) = state.last_failure.as_ref().filter(|(failed, _)| *failed > asked) {
            return Err(fault.clone());
        }
        match self.fetch(wire, timeout, state.token.is_some()).await {
            Ok(token) => Ok(state.token.insert(token).header.clone()),
            Err(fault) => {
                state.last_failure = Some((Instant::now(), fault.clone()));
                Err(fault)
            }
        }
    }

    async fn fetch(&self, wire: &Wire, timeout: Duration, is_renewal: bool) -> Result<Token, ExchangeError> {
        let asked = Instant::now();
        let issuer = wire.public.as_str();
        let (token, lifetime) = match &self.credential {
            Credential::Token { token, file: Some(path) } if is_renewal => {
                (read_token_again(path).unwrap_or_else(|| token.clone()), None)
            }
            Credential::Token { token, .. } => (token.clone(), None),
            Credential::System { user, key, audience } => {
                (sign(key, None, user, audience.as_deref().unwrap_or(issuer))?, Some(SIGNED_LIFETIME))
            }
            Credential::Key(service) => {
                let assertion = sign(&service.key, Some(&service.key_id), &service.user_id, issuer)?;
                wire.secrets.add_credential(assertion.expose_secret());
                let grant = "urn:ietf:params:oauth:grant-type:jwt-bearer";
                exchange(wire, grant, &[("assertion", assertion.expose_secret())], timeout).await?
            }
            Credential::Client { id, secret } => {
                let proof = [("client_id", id.as_str()), ("client_secret", secret.expose_secret())];
                exchange(wire, "client_credentials", &proof, timeout).await?
            }
        };
        wire.secrets.add_credential(token.expose_secret());
        let mut header = HeaderValue::try_from(format!("Bearer {}", token.expose_secret()))
            .map_err(|_| CallErrorKind::Unexpected("holds a token that cannot be sent in a header".into()))?;
        header.set_sensitive(true);
        let renew_at = lifetime.and_then(|lifetime| asked.checked_add(lifetime - RENEWAL_MARGIN.min(lifetime / 2)));
        Ok(Token { header, renew_at })
    }
}

fn read_token_again(path: &str) -> Option<SecretString> {
    let text = input::read_file(path).ok()?;
    bearer_token(&text).ok()
}

fn sign(key: &RsaKey, key_id: Option<&str>, user: &str, audience: &str) -> Result<SecretString, CallErrorKind> {
    let now = chrono::Utc::now().timestamp();
    let claims = serde_json::json!({
        "iss": user,
        "sub": user,
        "aud": [audience],
        "iat": now - BACKDATE_SECONDS,
        "exp": now + SIGNED_LIFETIME.as_secs() as i64,
    });
    key.sign(key_id, &claims).map(Into::into).ok_or_else(|| CallErrorKind::Credential("the key cannot sign".into()))
}

async fn exchange(
    wire: &Wire,
    grant: &str,
    proof: &[(&str, &str)],
    timeout: Duration,
) -> Result<(SecretString, Option<Duration>), ExchangeError> {
    let form = url::form_urlencoded::Serializer::new(String::new())
        .extend_pairs([("grant_type", grant), ("scope", SCOPE)].iter().chain(proof))
        .finish();
    let request = EncodedRequest { method: Method::POST, path: PATH.into(), headers: HEADERS, body: Some(form.into()) };
    wire.exchange(&request, HeaderMap::new(), timeout, |answer| read_grant(answer, &wire.secrets)).await
}

#[derive(Default, Deserialize)]
struct Grant {
    access_token: Option<String>,
    expires_in: Option<u64>,
    error: Option<String>,
    error_description: Option<String>,
}

fn read_grant(answer: &Answer, secrets: &Secrets) -> Result<(SecretString, Option<Duration>), CallErrorKind> {
    let grant: Grant = serde_json::from_slice(&answer.body).unwrap_or_default();
    if !answer.status.is_success() {
        let Some(mut message) = grant.error else { return Err(unexpected_answer(answer, secrets)) };
        if let Some(description) = grant.error_description {
            message += &format!(": {description}");
        }
        return Err(CallErrorKind::TokenRefused { status: answer.status, message: secrets.quote(&message) });
    }
    // The body is not quoted: it may hold a token in a form that is not known to be secret.
    let token = grant.access_token.filter(|token| !token.is_empty());
    let token = token.ok_or_else(|| CallErrorKind::Unexpected("holds no access token".into()))?;
    let lifetime = grant.expires_in.filter(|seconds| *seconds > 0).map(Duration::from_secs);
    Ok((token.into(), lifetime))
}
