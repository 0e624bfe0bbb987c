//! Has the server try a login, directly or through the gate, up to its verdict on the token.

mod at_callback;
mod through_gate;

use futures_util::future::try_join;
use http::HeaderName;

use self::through_gate::visit_signed_out;
use super::{
    Sample,
    arrival::Identity,
    token_error::{self, TokenError},
};
use crate::{
    login::findings::Findings,
    net::{self, Trust},
    text::secrets::Secrets,
    zitadel::{Id, Idp, Login, OperationError, ParseId, TokenVerdict, UserId, Zitadel},
};

const NO_SUBJECT: &str = "ZITADEL accepts this token although it has no `sub`, and on login v1 all such tokens open one \
    shared account: have the token's issuer give each user a `sub`, and let no token without one through the gate.";

pub struct Attempt<'a> {
    zitadel: &'a Zitadel,
    id: &'a Id,
    trust: Trust,
    visit_gate: bool,
    /// The values of the gate's headers, which no finding may repeat.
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
            self.problem("`jwt_endpoint` is not an absolute URL, so no browser can open it: write it with https://.");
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

    /// Records ZITADEL's verdict in the findings. `if_missing` is the problem to report if no token arrived, which
    /// depends on how the token was sent.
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
            finding += &format!(" ZITADEL says: {}", self.quote(token_error::without_prefixes(text)));
        }
        self.problem(&finding);
    }

    /// Makes text from a server safe to show. The gate's own token is not known here, so whatever looks like a JWT is
    /// hidden too.
    fn quote(&self, text: &str) -> String {
        let text = self.gate_secrets.hide(text);
        self.zitadel.logins().secrets().quote(&token_error::without_jwts(&text))
    }

    fn problem(&mut self, finding: &str) {
        self.findings.problems.push(finding.into());
    }
}
