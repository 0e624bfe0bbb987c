//! Organizations.

use serde_json::json;

use super::{Call, Outcome, details, search};
use crate::{
    events::{Change, Row},
    identity::INSTANCE,
    store::now,
};

impl Call<'_> {
    pub(super) fn org_add(&mut self) -> Outcome {
        let name = self.strings(&["name"], 1)?["name"].as_str().unwrap_or_default().to_owned();
        let id = self.chosen_or_new_id("orgId");
        self.store.push(&id, Change::OrgAdded { name }, self.loss);
        Ok(json!({"id": id, "details": {"sequence": "1", "creationDate": now(), "resourceOwner": id}}))
    }

    /// Answers for an organization. A deleted one still answers, but without a state.
    pub(super) fn org_get(&mut self) -> Outcome {
        let Some(org) = self.store.truth.orgs.0.get(self.owner) else {
            // ZITADEL answers for the instance's id as it does for a deleted organization, because that id has events
            // too.
            return Ok(json!({"org": {"id": self.owner, "details": {"changeDate": now()}}}));
        };
        let state = if org.get("isInactive") == true { "ORG_STATE_INACTIVE" } else { "ORG_STATE_ACTIVE" };
        let state = (org.get("isRemoved") != true).then_some(state);
        let (name, domain) = (org.name(), domain_of(org));
        Ok(json!({
            "org": {"id": org.id, "details": details(org), "state": state, "name": name, "primaryDomain": domain},
        }))
    }

    /// Searches only by domain, and only those that the caller may read.
    pub(super) fn org_search(&mut self) -> Outcome {
        let domain = &self.body["queries"][0]["domainQuery"]["domain"];
        let orgs = self.store.truth.orgs.0.values().filter(|org| *domain == domain_of(org));
        let readable = orgs.filter(|org| self.caller.authorize(&org.id, &org.id, false).is_ok());
        let rows: Vec<_> = readable.map(|org| json!({"id": org.id})).collect();
        search::page_of_v2(&rows, &self.body, self.behaviour)
    }

    pub(super) fn org_deactivate(&mut self) -> Outcome {
        self.push(Change::OrgDeactivated);
        Ok(self.written("changeDate"))
    }

    pub(super) fn org_remove(&mut self) -> Outcome {
        let users = self.store.truth.users.0.iter().filter(|(_, user)| user.org == self.owner);
        self.push(Change::OrgRemoved { users: users.map(|(id, _)| id.clone()).collect() });
        let mut answer = self.written("changeDate");
        answer["details"]["resourceOwner"] = INSTANCE.into();
        Ok(answer)
    }
}

pub(super) fn domain_of(org: &Row) -> String {
    format!("{}.localhost", org.name().replace(' ', "-"))
}
