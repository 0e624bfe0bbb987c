//! Users and their links.

use serde_json::{Value, json};

use super::{Call, NO_SUCH_IDP, Outcome, Refusal, orgs::domain_of, search};
use crate::{
    events::{Change, UserLink},
    identity::INSTANCE,
    store::now,
    user_tables::User,
};

const NO_SUCH_USER: &str = "User could not be found";
const ACTIVE: &str = "USER_STATE_ACTIVE";

impl Call<'_> {
    pub(super) fn user_add(&mut self) -> Outcome {
        let org = self.body["organization"]["orgId"].as_str().unwrap_or(self.caller.own_org()).to_owned();
        let email = &self.body["email"];
        let human = json!({
            "email": {"email": email["email"], "isVerified": email["isVerified"]},
            "passwordChangeRequired": self.body["password"]["changeRequired"],
            "passwordChanged": self.body["password"].is_object().then(now),
        });
        self.add_user(org, "username", ACTIVE, human)
    }

    pub(super) fn service_user_add(&mut self) -> Outcome {
        self.add_user(self.owner.into(), "userName", ACTIVE, Value::Null)
    }

    pub(super) fn user_import(&mut self) -> Outcome {
        let email = &self.body["email"];
        let is_initialized = self.body["password"].is_string() && email["isEmailVerified"] == true;
        let state = if is_initialized { ACTIVE } else { "USER_STATE_INITIAL" };
        let human = json!({
            "email": {"email": email["email"], "isVerified": is_initialized},
            "passwordChanged": self.body["password"].is_string().then(now),
        });
        self.add_user(self.owner.into(), "userName", state, human)
    }

    fn add_user(&mut self, org: String, name_field: &str, state: &'static str, human: Value) -> Outcome {
        self.caller.authorize(&org, &org, true)?;
        let id = self.chosen_or_new_id("userId");
        let name = self.body[name_field].as_str().unwrap_or_default().to_owned();
        self.store.push(&id, Change::UserAdded(User { org, state, name, human, created: now() }), self.loss);
        Ok(json!({"userId": id}))
    }

    pub(super) fn user_update(&mut self) -> Outcome {
        self.change_user(Change::UserEmailSet(self.body["email"].clone()))
    }

    pub(super) fn user_deactivate(&mut self) -> Outcome {
        if self.store.truth.users.0.get(&self.id).is_some_and(|user| user.state == "USER_STATE_INITIAL") {
            return Err(Refusal::new(9, "COMMAND-gvx4kct9r2", "User with state initial can only be deleted"));
        }
        self.change_user(Change::UserStateSet("USER_STATE_INACTIVE"))
    }

    /// Returns only the one permission that the provider looks for.
    pub(super) fn permissions_get(&mut self) -> Outcome {
        let may_read = self.caller.authorize(self.owner, self.owner, false).is_ok();
        Ok(json!({"result": may_read.then_some(["user.read"])}))
    }

    pub(super) fn user_get(&mut self) -> Outcome {
        let not_found = || Refusal::new(5, "QUERY-Dfbg2", NO_SUCH_USER);
        let user = self.permitted_user(false, not_found())?;
        if !self.has_live_org(&user) {
            return Err(not_found());
        }
        Ok(json!({"user": self.user_json(&self.id, &user)}))
    }

    /// Lists only the accounts that the caller may read, with the highest id or the newest account first.
    pub(super) fn user_search(&mut self) -> Outcome {
        let filters = self.body["queries"].as_array().cloned().unwrap_or_default();
        let may_read = |org: &str| self.caller.authorize(org, org, false).is_ok();
        let is_counted = |user: &User| {
            let is_visible = self.behaviour.counts_hidden_accounts || may_read(&user.org);
            is_visible && self.has_live_org(user) && filters.iter().all(|it| passes(user, it))
        };
        let mut users: Vec<_> = self.store.truth.users.0.iter().filter(|(_, user)| is_counted(user)).collect();
        if self.body["sortingColumn"] == "USER_FIELD_NAME_CREATION_DATE" {
            users.sort_by_key(|(_, user)| &user.created);
        }
        let rows: Vec<_> = users.into_iter().rev().map(|(id, user)| self.user_json(id, user)).collect();
        let mut page = search::page_of_v2(&rows, &self.body, self.behaviour)?;
        let is_shown = |row: &Value| may_read(row["details"]["resourceOwner"].as_str().unwrap());
        page["result"].as_array_mut().unwrap().retain(is_shown);
        Ok(page)
    }

    /// Returns whether the user's organization exists. Reads do not show the accounts of a deleted one, while writes
    /// still accept them.
    fn has_live_org(&self, user: &User) -> bool {
        self.store.truth.orgs.0.get(&user.org).is_none_or(|org| org.get("isRemoved") != true)
    }

    fn user_json(&self, id: &str, user: &User) -> Value {
        let kind = if user.human.is_null() { json!({"machine": {}}) } else { json!({"human": user.human}) };
        let org = self.store.truth.orgs.0.get(&user.org).filter(|org| self.has_domain_in_login_names(&org.id));
        let login_name = org.map_or(user.name.clone(), |org| format!("{}@{}", user.name, domain_of(org)));
        let mut answer = json!({
            "userId": id,
            "details": {"resourceOwner": user.org, "creationDate": user.created},
            "state": user.state,
            "username": user.name,
            "loginNames": [login_name],
        });
        answer.as_object_mut().unwrap().extend(kind.as_object().unwrap().clone());
        answer
    }

    pub(super) fn change_user(&mut self, change: Change) -> Outcome {
        self.permitted_user(true, Refusal::new(5, "COMMAND-bd4ir1mblj", NO_SUCH_USER))?;
        Ok(self.push_to_user(change))
    }

    pub(super) fn user_link_add(&mut self) -> Outcome {
        let user = self.permitted_user(true, Refusal::new(9, "COMMAND-vzktar7b7f", NO_SUCH_USER))?;
        let link = self.link_of(&self.body["idpLink"]["idpId"], &self.body["idpLink"]["userId"]);
        let truth = &self.store.truth;
        if truth
            .successor_idps
            .owned(&user.org, &link.idp)
            .or(truth.successor_idps.owned(INSTANCE, &link.idp))
            .is_none()
        {
            return Err(Refusal::new(9, "COMMAND-39nf2", NO_SUCH_IDP));
        }
        if truth.user_links.user_of(&link.idp, &link.subject).is_some() {
            return Err(Refusal::new(6, "V3-DKcYh", "External IDP already taken"));
        }
        Ok(self.push_to_user(Change::UserLinked(link)))
    }

    pub(super) fn user_link_search(&mut self) -> Outcome {
        let listed = self.store.user_links(self.behaviour.link_lag).0.iter().filter(|link| link.user == self.id);
        let describe = |link: &UserLink| json!({"idpId": link.idp, "userId": link.subject, "userName": link.subject});
        let mut rows: Vec<_> = listed.map(describe).collect();
        if let Some(user) = self.store.truth.users.0.get(&self.id).filter(|_| !rows.is_empty()) {
            self.caller.authorize(&user.org, &user.org, false)?;
        }
        search::leave_unsorted(&mut rows, &self.body, self.behaviour, self.rng);
        search::page_of_v2(&rows, &self.body, self.behaviour)
    }

    pub(super) fn user_link_remove(&mut self) -> Outcome {
        let link = self.link_of(&self.body["idpId"], &self.body["linkedUserId"]);
        let no_such_link = Refusal::new(5, "COMMAND-1M9xR", "External IDP not found");
        if !self.store.truth.user_links.0.contains(&link) {
            return Err(no_such_link);
        }
        self.permitted_user(true, no_such_link)?;
        Ok(self.push_to_user(Change::UserUnlinked(link)))
    }

    fn permitted_user(&self, is_write: bool, if_missing: Refusal) -> Result<User, Refusal> {
        let user = self.store.truth.users.0.get(&self.id).ok_or(if_missing)?;
        self.caller.authorize(&user.org, &user.org, is_write)?;
        Ok(user.clone())
    }

    fn link_of(&self, idp: &Value, subject: &Value) -> UserLink {
        let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
        UserLink { user: self.id.clone(), idp: text(idp), subject: text(subject) }
    }

    fn push_to_user(&mut self, change: Change) -> Value {
        self.store.push(&self.id, change, self.loss);
        json!({"details": {"changeDate": now()}})
    }
}

fn passes(user: &User, filter: &Value) -> bool {
    if let Some(query) = filter.get("userNameQuery") {
        search::text_matches(&user.name, query, "userName")
    } else if let Some(query) = filter.get("emailQuery") {
        search::text_matches(user.human["email"]["email"].as_str().unwrap_or_default(), query, "emailAddress")
    } else if let Some(alternatives) = filter["orQuery"]["queries"].as_array() {
        alternatives.iter().any(|alternative| passes(user, alternative))
    } else {
        filter["organizationIdQuery"]["organizationId"] == user.org
    }
}
