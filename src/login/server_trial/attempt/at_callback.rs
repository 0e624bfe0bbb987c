//! Brings a probe or the sample token straight to ZITADEL's callback.

use http::{HeaderMap, HeaderName, HeaderValue};

use super::Attempt;
use crate::{
    login::server_trial::{
        gate_errors, key_algorithms, probe,
        token_error::{self, TokenError},
    },
    zitadel::{CallErrorKind, Idp, OperationError, TokenVerdict},
};

const TOKEN_REPLACED: &str = "ZITADEL's verdict is not about the token that the test sent. Something in front of its \
    callback, such as a gate, replaces that token with its own: set the provider's `connect_url` to a URL of ZITADEL \
    that bypasses the gate. To test the gate's own token instead, use `gate_headers_file`.";

const ARRIVAL_UNKNOWN: &str = "It is not known whether the verdict is about the token that the test sent. The test \
    checks that with a second token, which got no verdict: if a gate is in front of ZITADEL's callback, set the \
    provider's `connect_url` to a URL that bypasses the gate.";

impl Attempt<'_> {
    pub(super) async fn at_callback(
        &mut self,
        idp: &Idp,
        header_name: HeaderName,
        token: Option<&HeaderValue>,
    ) -> Result<(), OperationError> {
        match token {
            Some(token) => self.with_token(idp, header_name, token.clone()).await,
            None => self.probe_keys(idp, &header_name).await,
        }
    }

    /// Sends tokens that no key has signed. ZITADEL's reason for refusing them shows whether it can fetch and use the
    /// keys.
    async fn probe_keys(&mut self, idp: &Idp, header_name: &HeaderName) -> Result<(), OperationError> {
        for token in probe::tokens(&idp.settings.gate.issuer) {
            let headers = HeaderMap::from_iter([(header_name.clone(), token)]);
            let (_, verdict) = self.zitadel.logins().log_in(self.id, &headers).await?;
            match TokenError::of(&verdict) {
                Some(TokenError::NoKey) => {}
                Some(TokenError::WrongSignature | TokenError::SeveralKeys) => {
                    key_algorithms::report_unusable_keys(
                        &idp.settings.gate.keys_endpoint,
                        self.trust.clone(),
                        &mut self.findings,
                    )
                    .await;
                    return Ok(());
                }
                _ if self.report_replaced_token(header_name, &verdict).await? => return Ok(()),
                Some(_) => {
                    self.note_refusal(&verdict, Some(idp), token_error::LOST_BEFORE_ZITADEL);
                    return Ok(());
                }
                None => {
                    self.problem(
                        "ZITADEL accepted a token that no key has signed: check what answers at ZITADEL's URL.",
                    );
                    return Ok(());
                }
            }
        }
        self.problem(
            "ZITADEL reads the JWKS, but finds no signing key in it (no possible keys matches): publish an RSA or a \
             P-256 key, with `use` absent or \"sig\".",
        );
        Ok(())
    }

    async fn with_token(
        &mut self,
        idp: &Idp,
        header_name: HeaderName,
        token: HeaderValue,
    ) -> Result<(), OperationError> {
        let logins = self.zitadel.logins();
        let text = String::from_utf8_lossy(token.as_bytes()).into_owned();
        logins.secrets().add_header(&text);
        for part in text.trim_start_matches("Bearer ").split('.') {
            logins.secrets().add_header(part);
        }
        let is_compact_jwt = text.matches('.').count() == 2;
        match logins.log_in(self.id, &HeaderMap::from_iter([(header_name.clone(), token)])).await {
            Ok((login, verdict)) => {
                if self.report_replaced_token(&header_name, &verdict).await? {
                    return Ok(());
                }
                let if_missing =
                    if is_compact_jwt { token_error::LOST_BEFORE_ZITADEL } else { token_error::SAMPLE_IS_NO_JWT };
                self.conclude(&login, verdict, Some(idp), if_missing).await
            }
            Err(OperationError::NoVerdict(error)) if is_about_size(&error.cause) => {
                self.problem(&format!(
                    "A proxy in front of ZITADEL refuses a token of this size, {} bytes: raise its limit on request \
                     headers, in nginx with `large_client_header_buffers 4 64k;`.",
                    text.len()
                ));
                Ok(())
            }
            Err(error) => Err(error),
        }
    }

    /// Finds out by a second login whether `verdict` is about another token than the test's, and returns `true` if it
    /// is.
    async fn report_replaced_token(
        &mut self,
        header_name: &HeaderName,
        verdict: &TokenVerdict,
    ) -> Result<bool, OperationError> {
        // A failure to fetch the keys is the same for every token, and a second login might wait for them again.
        if TokenError::of(verdict).is_some_and(TokenError::is_about_fetching_keys) {
            return Ok(false);
        }
        let headers = HeaderMap::from_iter(probe::marked_token().map(|token| (header_name.clone(), token)));
        let is_replaced = match self.zitadel.logins().log_in(self.id, &headers).await {
            Ok((_, TokenVerdict::Refused(reason))) if reason.contains(probe::MARKER_ISSUER) => false,
            Ok((_, other)) => !matches!(TokenError::of(&other), Some(TokenError::NoToken | TokenError::Unknown)),
            Err(OperationError::NoVerdict(_)) => {
                self.findings.warn(ARRIVAL_UNKNOWN);
                false
            }
            Err(error) => return Err(error),
        };
        if is_replaced {
            self.problem(TOKEN_REPLACED);
        }
        Ok(is_replaced)
    }
}

fn is_about_size(cause: &CallErrorKind) -> bool {
    matches!(cause, CallErrorKind::Http { status, excerpt } if gate_errors::is_about_size(*status, excerpt))
}
