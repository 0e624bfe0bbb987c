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
    zitadel::{Id, Idp, Login, OperationError, Zitadel},
};

impl Attempt<'_> {
    pub async fn through_gate(&mut self, idp: Option<&Idp>, headers: &GateHeaders) -> Result<(), OperationError> {
        headers.hide_in(&self.gate_secrets);
        let logins = self.zitadel.logins();
        let login = logins.start(self.id).await?;
        let ending = visit_with(self.zitadel, &login, headers, self.trust.clone()).await?.ending;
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

    /// Returns whether the proxy fails a login that imitates login v1. Only login v1's own page can start a real one.
    pub async fn proxy_serves_only_v2(&self, headers: &GateHeaders) -> Result<bool, OperationError> {
        let login = self.zitadel.logins().start(self.id).await?;
        let url = login.auth_url_like_v1();
        let visit = gate_visit::visit(&url, headers, self.trust.clone());
        let ending = self.zitadel.logins().apart_from_writes(visit).await?.ending;
        // A proxy may show a page of its own in place of ZITADEL's LOGIN-adfzz, so the status decides.
        Ok(ending.is_err_and(|gate_error| gate_error.status() == Some(StatusCode::BAD_REQUEST)))
    }
}

pub async fn visit_signed_out(zitadel: &Zitadel, idp: &Id, trust: Trust) -> Result<Visit, OperationError> {
    let login = zitadel.logins().start(idp).await?;
    visit_with(zitadel, &login, &GateHeaders::default(), trust).await
}

async fn visit_with(
    zitadel: &Zitadel,
    login: &Login,
    headers: &GateHeaders,
    trust: Trust,
) -> Result<Visit, OperationError> {
    let logins = zitadel.logins();
    let mut visit = logins.apart_from_writes(gate_visit::visit(&login.auth_url, headers, trust)).await?;
    if let Err(GateError::Unreachable(failure)) = &visit.ending
        && let Some(verdict) = logins.verdict_in_failure(login, failure).await
    {
        visit.ending = Ok(verdict);
    }
    Ok(visit)
}
