//! The events, and the tables that are built from them.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Map, Value};

use crate::user_tables::User;

/// An IdP's or a policy's fields, flat and by their JSON names.
pub type Fields = Map<String, Value>;

pub enum Change {
    OrgAdded {
        name: String,
    },
    OrgDeactivated,
    OrgRemoved {
        users: Vec<String>,
    },
    /// The deprecated API's events. Its change events carry only the fields that differ from its own view.
    ConfigAdded {
        id: String,
        fields: Fields,
    },
    ConfigChanged {
        id: String,
        fields: Fields,
    },
    ConfigActivated {
        id: String,
        is_active: bool,
    },
    ConfigRemoved {
        id: String,
    },
    SuccessorAdded {
        id: String,
        fields: Fields,
    },
    SuccessorChanged {
        id: String,
        fields: Fields,
    },
    SuccessorRemoved {
        id: String,
    },
    PolicySet {
        fields: Fields,
    },
    PolicyRemoved,
    Linked {
        id: String,
    },
    Unlinked {
        id: String,
    },
    UserAdded(User),
    /// A change of a user's state, with the name of the new state.
    UserStateSet(&'static str),
    /// A change of a user's email address, with the address and whether it is verified as the API shows them.
    UserEmailSet(Value),
    UserRemoved,
    UserLinked(UserLink),
    UserUnlinked(UserLink),
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct UserLink {
    pub user: String,
    pub idp: String,
    pub subject: String,
}

pub struct Event {
    /// The id of the instance, an organization or a user.
    pub owner: String,
    /// The event's number among the events of its owner.
    pub sequence: u64,
    pub time: String,
    pub change: Change,
}

#[derive(Clone)]
pub struct Row {
    pub id: String,
    pub owner: String,
    pub fields: Fields,
    pub sequence: u64,
    pub created: String,
    pub changed: String,
}

impl Row {
    pub fn get(&self, name: &str) -> &Value {
        self.fields.get(name).unwrap_or(&Value::Null)
    }

    pub fn name(&self) -> &str {
        self.get("name").as_str().unwrap_or_default()
    }
}

#[derive(Default)]
pub struct Table(pub BTreeMap<String, Row>);

impl Table {
    pub fn owned(&self, owner: &str, id: &str) -> Option<&Row> {
        self.0.get(id).filter(|row| row.owner == owner)
    }

    fn insert(&mut self, event: &Event, id: &str, fields: Fields) {
        let (owner, created, changed) = (event.owner.clone(), event.time.clone(), event.time.clone());
        self.0.insert(id.into(), Row { id: id.into(), owner, fields, sequence: event.sequence, created, changed });
    }

    fn update(&mut self, event: &Event, id: &str, fields: impl IntoIterator<Item = (String, Value)>) {
        if let Some(row) = self.0.get_mut(id) {
            row.fields.extend(fields);
            (row.sequence, row.changed) = (event.sequence, event.time.clone());
        }
    }

    pub fn drop_removed_org(&mut self, event: &Event) {
        if matches!(event.change, Change::OrgRemoved { .. }) {
            self.0.retain(|_, row| row.owner != event.owner);
        }
    }

    /// Applies an event to the deprecated view, which follows deprecated events alone.
    pub fn follow_as_records(&mut self, event: &Event) {
        match &event.change {
            Change::ConfigAdded { id, fields } => self.insert(event, id, fields.clone()),
            Change::ConfigChanged { id, fields } => self.update(event, id, fields.clone()),
            Change::ConfigActivated { id, is_active } => {
                self.update(event, id, [("isInactive".into(), (!is_active).into())])
            }
            Change::ConfigRemoved { id } => drop(self.0.remove(id)),
            _ => {}
        }
    }

    /// Applies an event to the successor's view, which follows both APIs but not deactivation.
    pub fn follow_in_successor_view(&mut self, event: &Event) {
        let translated = |fields: &Fields| -> Fields {
            let rename = |name: &str| if name == "autoRegister" { "isAutoCreation" } else { name }.to_owned();
            fields.iter().map(|(name, value)| (rename(name), value.clone())).collect()
        };
        match &event.change {
            Change::ConfigAdded { id, fields } => {
                self.insert(event, id, translated(fields));
                self.update(
                    event,
                    id,
                    ["isLinkingAllowed", "isCreationAllowed"].map(|name| (name.into(), true.into())),
                );
            }
            Change::SuccessorAdded { id, fields } => self.insert(event, id, fields.clone()),
            Change::ConfigChanged { id, fields } | Change::SuccessorChanged { id, fields } => {
                self.update(event, id, translated(fields));
            }
            Change::ConfigRemoved { id } | Change::SuccessorRemoved { id } => drop(self.0.remove(id)),
            _ => {}
        }
    }

    pub fn follow_as_policies(&mut self, event: &Event) {
        match &event.change {
            Change::PolicySet { fields } if self.0.contains_key(&event.owner) => {
                self.update(event, &event.owner, fields.clone());
            }
            Change::PolicySet { fields } => self.insert(event, &event.owner, fields.clone()),
            Change::PolicyRemoved => drop(self.0.remove(&event.owner)),
            _ => {}
        }
    }

    pub fn follow_as_orgs(&mut self, event: &Event) {
        match &event.change {
            Change::OrgAdded { name } => {
                self.insert(event, &event.owner, Fields::from_iter([("name".into(), name.clone().into())]))
            }
            Change::OrgDeactivated => self.update(event, &event.owner, [("isInactive".into(), true.into())]),
            Change::OrgRemoved { .. } => self.update(event, &event.owner, [("isRemoved".into(), true.into())]),
            _ => {}
        }
    }
}

/// Pairs of a policy's owner and an IdP.
#[derive(Default)]
pub struct Links(pub BTreeSet<(String, String)>);

impl Links {
    /// Applies an event to the write side, which goes on counting a deleted IdP as linked.
    pub fn follow(&mut self, event: &Event) {
        match &event.change {
            Change::Linked { id } => drop(self.0.insert((event.owner.clone(), id.clone()))),
            Change::Unlinked { id } => drop(self.0.remove(&(event.owner.clone(), id.clone()))),
            Change::PolicyRemoved => self.0.retain(|(owner, _)| *owner != event.owner),
            _ => {}
        }
    }

    pub fn follow_as_view(&mut self, event: &Event) {
        match &event.change {
            Change::ConfigRemoved { id } | Change::SuccessorRemoved { id } => self.0.retain(|(_, idp)| idp != id),
            Change::OrgRemoved { .. } => self.0.retain(|(owner, _)| *owner != event.owner),
            _ => self.follow(event),
        }
    }
}
