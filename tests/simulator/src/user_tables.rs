//! The tables of users and of their links. A user's events have the user's id as their owner.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use crate::events::{Change, Event, UserLink};

#[derive(Clone)]
pub struct User {
    pub org: String,
    pub state: &'static str,
    pub name: String,
    /// The user's human profile as the API shows it, or null for a service user.
    pub human: Value,
    pub created: String,
}

#[derive(Default)]
pub struct Users(pub BTreeMap<String, User>);

impl Users {
    pub fn follow(&mut self, event: &Event) {
        match &event.change {
            Change::UserAdded(user) => drop(self.0.insert(event.owner.clone(), user.clone())),
            Change::UserStateSet(state) => {
                self.0.entry(event.owner.clone()).and_modify(|user| user.state = state);
            }
            Change::UserEmailSet(email) => {
                self.0.entry(event.owner.clone()).and_modify(|user| user.human["email"] = email.clone());
            }
            Change::UserRemoved => drop(self.0.remove(&event.owner)),
            _ => {}
        }
    }
}

#[derive(Default)]
pub struct UserLinks(pub BTreeSet<UserLink>);

impl UserLinks {
    /// Applies an event. The deprecated remove takes an IdP's user links along, and the successor's delete does not.
    pub fn follow(&mut self, event: &Event) {
        match &event.change {
            Change::UserLinked(link) => drop(self.0.insert(link.clone())),
            Change::UserUnlinked(link) => drop(self.0.remove(link)),
            Change::UserRemoved => self.0.retain(|link| link.user != event.owner),
            Change::OrgRemoved { users } => self.0.retain(|link| !users.contains(&link.user)),
            Change::ConfigRemoved { id } => self.0.retain(|link| link.idp != *id),
            _ => {}
        }
    }

    pub fn user_of(&self, idp: &str, subject: &str) -> Option<&str> {
        let subject = subject.to_lowercase();
        let link = self.0.iter().find(|link| link.idp == idp && link.subject.to_lowercase() == subject)?;
        Some(&link.user)
    }
}
