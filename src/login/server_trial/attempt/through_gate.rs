//! Makes logins through `jwt_endpoint`, with a user's headers or signed out.

use http::StatusCode;

use super::Attempt;
use crate::{
    login::server_trial::{
        gate_errors,
        gate_headers::GateHeaders,
        gate_visit::{self, GateError, Visit},
        signed_out::{self, Finding},
        token_error,
    },
    net::Trust,
    zitadel::{Id, Idp, OperationError, TokenVerdict, Zitadel},
};

impl Attempt<'_> {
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

    pub(super) fn report_signed_out(&mut self, visit: &Visit) {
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
}

pub async fn visit_signed_out(zitadel: &Zitadel, idp: &Id, trust: Trust) -> Result<Visit, OperationError> {
    let login = zitadel.logins().start(idp).await?;
    zitadel.logins().apart_from_writes(gate_visit::visit(&login.auth_url, &GateHeaders::default(), trust)).await
}
