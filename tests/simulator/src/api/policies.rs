//! Login policies and their links.

use serde_json::{Value, json};

use super::{Call, NO_SUCH_IDP, Outcome, Refusal, choice, details, differences, flag, search};
use crate::{
    Version,
    events::{Change, Fields},
    identity::INSTANCE,
};

const SWITCHES: &str = "allowUsernamePassword allowRegister allowExternalIdp forceMfa hidePasswordReset \
    ignoreUnknownUsernames allowDomainDiscovery disableLoginWithEmail disableLoginWithPhone forceMfaLocalOnly";
const LIFETIMES: &str = "passwordCheckLifetime externalLoginCheckLifetime mfaInitSkipLifetime \
    secondFactorCheckLifetime multiFactorCheckLifetime";

pub fn instance_default() -> Fields {
    with_factors(&json!({
        "allowUsernamePassword": true,
        "allowRegister": true,
        "allowExternalIdp": true,
        "allowDomainDiscovery": true,
        "passwordlessType": "PASSWORDLESS_TYPE_ALLOWED",
        "passwordCheckLifetime": "864000s",
        "externalLoginCheckLifetime": "864000s",
        "mfaInitSkipLifetime": "2592000s",
        "secondFactorCheckLifetime": "64800s",
        "multiFactorCheckLifetime": "43200s",
        "secondFactors": ["SECOND_FACTOR_TYPE_OTP", "SECOND_FACTOR_TYPE_U2F"],
        "multiFactors": ["MULTI_FACTOR_TYPE_U2F_WITH_VERIFICATION"],
    }))
}

/// Reads a policy's settings. What a request leaves out is off, or zero.
fn settings(request: &Value) -> Fields {
    let lifetimes = LIFETIMES.split(' ').map(|name| (name.into(), request[name].as_str().unwrap_or("0s").into()));
    let others = [
        choice(request, "passwordlessType", &["PASSWORDLESS_TYPE_ALLOWED"]),
        ("defaultRedirectUri".into(), request["defaultRedirectUri"].clone()),
    ];
    SWITCHES.split(' ').map(|name| flag(request, name)).chain(lifetimes).chain(others).collect()
}

fn with_factors(request: &Value) -> Fields {
    let factors = ["secondFactors", "multiFactors"].map(|name| (name.into(), request[name].clone()));
    settings(request).into_iter().chain(factors).collect()
}

impl Call<'_> {
    pub(super) fn policy_get(&mut self) -> Outcome {
        let owner = self.policy_owner();
        let row = &self.store.truth.policies.0[&owner];
        let mut policy = Value::from(row.fields.clone());
        (policy["details"], policy["isDefault"]) = (details(row), (owner == INSTANCE).into());
        policy["idps"] = self.shown_links().into();
        Ok(json!({"policy": policy, "isDefault": self.is_org && owner == INSTANCE}))
    }

    pub(super) fn policy_add(&mut self) -> Outcome {
        if self.policy_owner() == self.owner {
            return Err(Refusal::new(6, "Org-Dgfb2", "Login Policy already exists"));
        }
        let links = self.body["idps"].as_array().into_iter().flatten();
        let ids: Vec<String> = links.map(|link| link["idpId"].as_str().unwrap_or_default().into()).collect();
        let idps = &self.store.truth.successor_idps;
        if ids.iter().any(|id| idps.owned(self.owner, id).or(idps.owned(INSTANCE, id)).is_none()) {
            return Err(Refusal::new(9, "Org-FEd32", NO_SUCH_IDP));
        }
        self.push(Change::PolicySet { fields: with_factors(&self.body) });
        ids.into_iter().for_each(|id| self.push(Change::Linked { id }));
        Ok(self.written("creationDate"))
    }

    pub(super) fn policy_update(&mut self) -> Outcome {
        self.require_own_policy("Org-M0sif")?;
        let fields = differences(&self.store.truth.policies.0[self.owner], settings(&self.body));
        if fields.is_empty() {
            let texts = ["Errors.IAM.LoginPolicy.NotChanged", "Errors.Org.LoginPolicy.NotChanged"];
            return self.refuse(9, [("INSTANCE-5M9vdd", texts[0]), ("Org-5M9vdd", texts[1])]);
        }
        self.push(Change::PolicySet { fields });
        Ok(self.written("changeDate"))
    }

    pub(super) fn policy_reset(&mut self) -> Outcome {
        self.require_own_policy("Org-GHB37")?;
        self.push(Change::PolicyRemoved);
        Ok(self.written("changeDate"))
    }

    pub(super) fn second_factor_add(&mut self) -> Outcome {
        let factor = self.body["type"].clone();
        if factor == "SECOND_FACTOR_TYPE_RECOVERY_CODES" && self.behaviour.version == Version::Of2025 {
            let text = format!("invalid {}Request.Type: value must not be in list [0]", self.rpc);
            return Err(Refusal::without_id(3, text));
        }
        self.edit_second_factors(|factors| factors.push(factor))
    }

    pub(super) fn second_factor_remove(&mut self) -> Outcome {
        let factor = self.id.clone();
        self.edit_second_factors(|factors| factors.retain(|other| *other != factor))
    }

    fn edit_second_factors(&mut self, edit: impl FnOnce(&mut Vec<Value>)) -> Outcome {
        self.require_own_policy("Org-M0sif")?;
        let policy = &self.store.truth.policies.0[self.owner];
        let mut factors = policy.get("secondFactors").as_array().cloned().unwrap_or_default();
        edit(&mut factors);
        self.push(Change::PolicySet { fields: Fields::from_iter([("secondFactors".into(), factors.into())]) });
        Ok(self.written("changeDate"))
    }

    pub(super) fn link_search(&mut self) -> Outcome {
        let links = self.shown_links();
        let total = links.len();
        Ok(search::listing(links, total))
    }

    pub(super) fn link(&mut self) -> Outcome {
        self.require_own_policy("Org-Ffgw2")?;
        let idp_owner = if self.body["ownerType"] == "IDP_OWNER_TYPE_ORG" { self.owner } else { INSTANCE };
        if self.store.truth.successor_idps.owned(idp_owner, &self.id).is_none() {
            return self.refuse(9, [("INSTANCE-m8fsd", NO_SUCH_IDP), ("Org-3N9fs", NO_SUCH_IDP)]);
        } else if self.is_linked() {
            let texts = ["Identity provider already exists", "Errors.Org.LoginPolicy.IDP.AlreadyExists"];
            return self.refuse(6, [("INSTANCE-2B0ps", texts[0]), ("Org-2B0ps", texts[1])]);
        }
        self.push(Change::Linked { id: self.id.clone() });
        Ok(self.written("creationDate"))
    }

    pub(super) fn unlink(&mut self) -> Outcome {
        self.require_own_policy("Org-GVDfe")?;
        if !self.is_linked() {
            let texts = ["Identity provider doesn't exist", "Errors.Org.LoginPolicy.IDP.NotExisting"];
            return self.refuse(5, [("INSTANCE-39fjs", texts[0]), ("Org-39fjs", texts[1])]);
        }
        self.push(Change::Unlinked { id: self.id.clone() });
        Ok(self.written("changeDate"))
    }

    /// Returns whose policy is in force.
    fn policy_owner(&self) -> String {
        if self.store.truth.policies.0.contains_key(self.owner) { self.owner } else { INSTANCE }.into()
    }

    fn require_own_policy(&self, error_id: &'static str) -> Result<(), Refusal> {
        if self.policy_owner() == self.owner {
            Ok(())
        } else {
            Err(Refusal::new(5, error_id, "Login Policy not found"))
        }
    }

    fn is_linked(&self) -> bool {
        self.store.truth.links.0.contains(&(self.owner.into(), self.id.clone()))
    }

    fn shown_links(&mut self) -> Vec<Value> {
        let owner = self.policy_owner();
        let links = &self.store.links(self.behaviour.link_lag).0;
        let ids: Vec<_> = links.iter().filter(|(policy, _)| *policy == owner).map(|(_, id)| id.clone()).collect();
        let describe = |id: String| {
            let idp = self.store.truth.successor_idps.0.get(&id);
            let is_jwt = idp.is_some_and(|idp| idp.get("type") == "PROVIDER_TYPE_JWT");
            json!({"idpId": id, "idpName": idp.map(|idp| idp.name()), "idpType": is_jwt.then_some("IDP_TYPE_JWT")})
        };
        ids.into_iter().map(describe).collect()
    }
}
