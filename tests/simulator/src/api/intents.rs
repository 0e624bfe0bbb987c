//! Starting a login, and asking who made it. Any caller may do both.

use serde_json::json;

use super::{Call, NO_SUCH_IDP, Outcome, Refusal};
use crate::{identity::random_secret, store::Login};

impl Call<'_> {
    pub(super) fn login_start(&mut self) -> Outcome {
        let idp = self.store.truth.successor_idps.0.get(&self.id);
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
        let login = self.store.logins.get(&self.id);
        let result = login.and_then(|login| Some((&login.idp, login.result.as_ref()?)));
        let Some((idp, (_, claims))) = result.filter(|(_, (token, _))| self.body["idpIntentToken"] == *token) else {
            return Err(Refusal::new(7, "CRYPTO-Sf4gt", "Intent Token is invalid"));
        };
        let account = json!({
            "username": claims["preferred_username"],
            "profile": {
                "givenName": claims["given_name"],
                "familyName": claims["family_name"],
                "nickName": claims["nickname"],
                "displayName": claims["name"],
                "preferredLanguage": claims["locale"],
            },
            "email": {"email": claims["email"], "isVerified": claims["email_verified"] == true},
            "phone": {"phone": claims["phone_number"]},
        });
        let is_linked = self.store.truth.user_links.user_of(idp, claims["sub"].as_str().unwrap_or_default()).is_some();
        let request = if is_linked { "updateHumanUser" } else { "addHumanUser" };
        Ok(json!({"idpInformation": {"userId": claims["sub"]}, request: account}))
    }
}
