//! Organizations.

use serde_json::json;

use super::{Call, Outcome, details};
use crate::{events::Change, identity::INSTANCE, store::now};

impl Call<'_> {
    pub(super) fn org_add(&mut self) -> Outcome {
        let name = self.strings(&["name"], 1)?["name"].as_str().unwrap_or_default().to_owned();
        let id = self.chosen_or_new_id("orgId");
        self.store.push(&id, Change::OrgAdded { name }, self.loss);
        Ok(json!({"id": id, "details": {"sequence": "1", "creationDate": now(), "resourceOwner": id}}))
    }

    /// A deleted organization still answers, but without a state.
    pub(super) fn org_get(&mut self) -> Outcome {
        let Some(org) = self.store.truth.orgs.0.get(self.owner) else {
            // So does the instance's id, which has events too.
            return Ok(json!({"org": {"id": self.owner, "details": {"changeDate": now()}}}));
        };
        let state = (org.get("isRemoved") != true).then_some("ORG_STATE_ACTIVE");
        let (name, domain) = (org.name(), format!("{}.localhost", org.name()));
        Ok(json!({
            "org": {"id": org.id, "details": details(org), "state": state, "name": name, "primaryDomain": domain},
        }))
    }

    pub(super) fn org_remove(&mut self) -> Outcome {
        self.push(Change::OrgRemoved);
        let mut answer = self.written("changeDate");
        answer["details"]["resourceOwner"] = INSTANCE.into();
        Ok(answer)
    }
}
