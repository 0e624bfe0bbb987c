//! Starting a login, and asking who made it. Any caller may do both.

use serde_json::json;

use super::{Call, NO_SUCH_IDP, Outcome, Refusal};
use crate::{identity::random_secret, store::Login};

impl Call<'_> {
    pub(super) fn login_start(&mut self) -> Outcome {
        let idp = self.store.truth.templates.0.get(&self.id);
        let idp = idp.ok_or_else(|| Refusal::new(9, "COMMAND-as02jin", NO_SUCH_IDP))?;
        let endpoint = idp.get("jwtEndpoint").as_str().unwrap_or_default().to_owned();
        let url = |name: &str| self.body["urls"][name].as_str().unwrap_or_default().to_owned();
        let login = Login {
            idp: self.id.clone(),
            success_url: url("successUrl"),
            failure_url: url("failureUrl"),
            proof: random_secret(),
            is_used: false,
            result: None,
        };
        let id = self.store.new_id();
        let separator = if endpoint.contains('?') { '&' } else { '?' };
        let auth_url = format!("{endpoint}{separator}authRequestID={id}&userAgentID={}", login.proof);
        self.store.logins.insert(id, login);
        Ok(json!({"authUrl": auth_url}))
    }

    pub(super) fn login_retrieve(&mut self) -> Outcome {
        match self.store.logins.get(&self.id).and_then(|login| login.result.as_ref()) {
            Some((token, subject)) if self.body["idpIntentToken"] == *token => {
                Ok(json!({"idpInformation": {"userId": subject}}))
            }
            _ => Err(Refusal::new(7, "CRYPTO-Sf4gt", "Intent Token is invalid")),
        }
    }
}
