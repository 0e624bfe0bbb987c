//! Having the server try a login, directly or through the gate, up to its verdict on the token.

use futures_util::future::try_join;
use http::{HeaderMap, HeaderName, HeaderValue, StatusCode};

use super::{
    Sample,
    arrival::Identity,
    gate_errors,
    gate_headers::GateHeaders,
    gate_visit::{self, GateError, Visit},
    key_algorithms, probe,
    signed_out::{self, Finding},
    token_error::{self, TokenError},
};
use crate::{
    findings::Findings,
    net::{self, Trust},
    secrets::Secrets,
    zitadel::{CallErrorKind, Id, Idp, Login, OperationError, ParseId, TokenVerdict, UserId, Zitadel},
};

const NO_SUBJECT: &str = "ZITADEL accepts this token although it has no `sub`, and on login v1 all such tokens open one \
    shared account: have the token's issuer give each user a `sub`, and let no token without one through the gate.";

const TOKEN_REPLACED: &str = "ZITADEL's verdict is not about the token that the test sent, because something before its \
    callback, such as a gate, replaces that token with its own: set the provider's `connect_url` to an address of ZITADEL \
    that is past the gate. To test the gate's own token instead, use `gate_headers_file`.";

const ARRIVAL_UNKNOWN: &str = "It is not known whether the verdict is about the token that the test sent, because a \
    second token, which checks that, got no verdict: if a gate stands before ZITADEL's callback, set the provider's \
    `connect_url` to an address that is past it.";

pub struct Attempt<'a> {
    zitadel: &'a Zitadel,
    id: &'a Id,
    trust: Trust,
    visit_gate: bool,
    /// The gate's headers, which nothing that is reported may repeat.
    gate_secrets: Secrets,
    pub identity: Option<Identity>,
    pub findings: Findings,
}

impl<'a> Attempt<'a> {
    pub fn new(zitadel: &'a Zitadel, id: &'a Id, trust: Trust, visit_gate: bool) -> Self {
        let (gate_secrets, findings) = (Secrets::default(), Findings::default());
        Self { zitadel, id, trust, visit_gate, gate_secrets, identity: None, findings }
    }

    pub async fn log_in(&mut self, idp: &Idp, sample: &Sample) -> Result<(), OperationError> {
        let gate = &idp.settings.gate;
        let Ok(header_name) = HeaderName::try_from(&gate.header_name) else {
            self.problem("No request can carry the IdP's header: use only letters, digits and `-` in `header_name`.");
            return Ok(());
        };
        if net::absolute_url(&gate.jwt_endpoint).is_none() {
            self.problem("`jwt_endpoint` is not an absolute URL, so no browser gets there: write it with https://.");
            return Ok(());
        }
        let token = match sample {
            Sample::Gate(headers) => return self.through_gate(Some(idp), headers).await,
            Sample::Token(token) => Some(token),
            Sample::None => None,
        };
        if !self.visit_gate {
            return self.at_callback(idp, header_name, token).await;
        }
        // A gate that hangs often serves the keys too, and waiting for both at once takes only one timeout.
        let visit = visit_signed_out(self.zitadel, self.id, self.trust.clone());
        let ((), visit) = try_join(self.at_callback(idp, header_name, token), visit).await?;
        self.report_signed_out(&visit);
        Ok(())
    }

    async fn at_callback(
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

    /// A token that no key has signed shows how far the server gets with the keys.
    async fn probe_keys(&mut self, idp: &Idp, header_name: &HeaderName) -> Result<(), OperationError> {
        for token in probe::tokens(&idp.settings.gate.issuer) {
            let headers = HeaderMap::from_iter([(header_name.clone(), token)]);
            let (_, verdict) = self.zitadel.logins().log_in(self.id, &headers).await?;
            match TokenError::of(&verdict) {
                Some(TokenError::NoKey) => {}
                Some(TokenError::WrongSignature | TokenError::SeveralKeys) => {
                    key_algorithms::judge(&idp.settings.gate.keys_endpoint, self.trust.clone(), &mut self.findings)
                        .await;
                    return Ok(());
                }
                _ if self.report_replaced_token(header_name, &verdict).await? => return Ok(()),
                Some(_) => {
                    self.note_refusal(&verdict, Some(idp), token_error::LOST_BEFORE_ZITADEL);
                    return Ok(());
                }
                None => {
                    self.problem("ZITADEL accepted a token that no key has signed: check what answers at its address.");
                    return Ok(());
                }
            }
        }
        self.problem(
            "ZITADEL reads the key set, but finds no signing key in it (no possible keys matches): publish an RSA or a \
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
                    "A proxy before ZITADEL refuses a token of this size, {} bytes: raise its limit on request headers, \
                     in nginx with `large_client_header_buffers 4 64k;`.",
                    text.len()
                ));
                Ok(())
            }
            Err(error) => Err(error),
        }
    }

    /// Finds out by a second login whether `verdict` is about another token than the test's, and gives true if it is.
    async fn report_replaced_token(
        &mut self,
        header_name: &HeaderName,
        verdict: &TokenVerdict,
    ) -> Result<bool, OperationError> {
        // A failure to fetch the keys is the same for every token, and a gate's token would wait for them again.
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

    pub async fn through_gate(&mut self, idp: Option<&Idp>, headers: &GateHeaders) -> Result<(), OperationError> {
        headers.hide_in(&self.gate_secrets);
        let logins = self.zitadel.logins();
        let login = logins.start(self.id).await?;
        let ending = self.visit(&login.auth_url, headers).await?;
        let mut signed_out_status = None;
        if !matches!(ending, Err(GateError::NotAbsolute | GateError::Unencrypted | GateError::Unreachable(_))) {
            let visit = visit_signed_out(self.zitadel, self.id, self.trust.clone()).await?;
            self.report_signed_out(&visit);
            signed_out_status = visit.ending.err().and_then(|gate_error| gate_error.status());
        }
        let gate_error = match ending {
            Ok(verdict) => return self.conclude(&login, verdict, idp, token_error::LOST_IN_PROXY).await,
            Err(gate_error) => gate_error,
        };
        let has_arrived = gate_error.may_have_reached_zitadel() && logins.has_arrived(&login).await;
        let finding = gate_errors::explain(&gate_error, has_arrived, signed_out_status, |text| self.quote(text));
        self.problem(&format!("{finding} {}", gate_errors::TERMS));
        Ok(())
    }

    fn report_signed_out(&mut self, visit: &Visit) {
        match signed_out::finding(visit, |text| self.quote(text)) {
            Some(Finding::DeadEnd(text)) if self.visit_gate => self.problem(&text),
            Some(Finding::DeadEnd(text) | Finding::Warning(text)) => self.findings.warn(text),
            None => {}
        }
    }

    /// Only login v1's own page can start a login v1, so the test has so far gone the way of a login v2.
    pub async fn proxy_serves_only_v2(&self, headers: &GateHeaders) -> Result<bool, OperationError> {
        let login = self.zitadel.logins().start(self.id).await?;
        let ending = self.visit(&login.auth_url_like_v1(), headers).await?;
        // A proxy may show a page of its own in place of ZITADEL's LOGIN-adfzz, so the status decides.
        Ok(ending.is_err_and(|gate_error| gate_error.status() == Some(StatusCode::BAD_REQUEST)))
    }

    async fn visit(&self, url: &str, headers: &GateHeaders) -> Result<Result<TokenVerdict, GateError>, OperationError> {
        let visit = gate_visit::visit(url, headers, self.trust.clone());
        Ok(self.zitadel.logins().apart_from_writes(visit).await?.ending)
    }

    /// `if_missing` is the finding for a token that did not arrive, which depends on the way that it took.
    async fn conclude(
        &mut self,
        login: &Login,
        verdict: TokenVerdict,
        idp: Option<&Idp>,
        if_missing: &str,
    ) -> Result<(), OperationError> {
        let TokenVerdict::Accepted { token, linked_user } = verdict else {
            self.note_refusal(&verdict, idp, if_missing);
            return Ok(());
        };
        let claims = self.zitadel.logins().claims(login, &token).await?;
        self.findings.user_id = linked_user.clone();
        if claims.subject.is_empty() {
            self.problem(NO_SUBJECT);
        } else {
            self.findings.subject = Some(claims.subject.clone());
            self.identity = Some(Identity { claims, linked_user: linked_user.as_deref().and_then(UserId::parse) });
        }
        Ok(())
    }

    fn note_refusal(&mut self, verdict: &TokenVerdict, idp: Option<&Idp>, if_missing: &str) {
        let mut finding = match TokenError::of(verdict) {
            Some(TokenError::NoToken) => {
                let header = idp.map(|idp| format!(" The IdP's `header_name` is {:?}.", idp.settings.gate.header_name));
                format!("{if_missing}{}", header.unwrap_or_default())
            }
            reason => reason.unwrap_or(TokenError::Unknown).advice().to_owned(),
        };
        if let TokenVerdict::Refused(text) = verdict {
            finding += &format!(" ZITADEL says: {}", self.quote(token_error::essence(text)));
        }
        self.problem(&finding);
    }

    /// The gate's own token is not known here, so whatever looks like a JWT is hidden too.
    fn quote(&self, text: &str) -> String {
        let text = self.gate_secrets.hide(text);
        self.zitadel.logins().secrets().quote(&token_error::without_jwts(&text))
    }

    fn problem(&mut self, finding: &str) {
        self.findings.problems.push(finding.into());
    }
}

async fn visit_signed_out(zitadel: &Zitadel, idp: &Id, trust: Trust) -> Result<Visit, OperationError> {
    let login = zitadel.logins().start(idp).await?;
    zitadel.logins().apart_from_writes(gate_visit::visit(&login.auth_url, &GateHeaders::default(), trust)).await
}

fn is_about_size(cause: &CallErrorKind) -> bool {
    matches!(cause, CallErrorKind::Http { status, excerpt } if gate_errors::is_about_size(*status, excerpt))
}
