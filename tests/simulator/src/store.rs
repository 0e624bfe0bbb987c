//! The event log. Writes are decided on all of it; reads come from views that lag, and can skip an event.

use std::{
    collections::HashMap,
    time::{Duration, Instant},
};

use chrono::{SecondsFormat, Utc};
use serde_json::Value;

use crate::{
    api::Settings,
    events::{Change, Event, Links, Table},
    user_tables::{UserLinks, Users},
};

/// Which of ZITADEL's tables never get a write that it has acknowledged.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Loss {
    pub deprecated: bool,
    pub successor: bool,
    pub links: bool,
}

impl Loss {
    pub const DEPRECATED: Self = Self { deprecated: true, successor: false, links: false };
    pub const SUCCESSOR: Self = Self { deprecated: false, successor: true, links: false };
    pub const ALL: Self = Self { deprecated: true, successor: true, links: true };
}

struct Logged {
    event: Event,
    at: Instant,
    loss: Loss,
}

/// A login that has been started, which ZITADEL calls an intent.
pub struct Login {
    pub idp: String,
    pub success_url: String,
    pub failure_url: String,
    /// The login's `userAgentID`, which proves that the server made its `authRequestID`.
    pub proof: String,
    pub is_used: bool,
    /// The token that retrieves the claims, and those claims.
    pub result: Option<(String, Value)>,
}

/// The state that results from the whole event log, without any lag or loss.
#[derive(Default)]
pub struct Truth {
    pub records: Table,
    pub successor_idps: Table,
    pub policies: Table,
    pub orgs: Table,
    pub links: Links,
    pub users: Users,
    pub user_links: UserLinks,
}

#[derive(Default)]
struct View<T> {
    content: T,
    position: usize,
}

impl<T> View<T> {
    fn catch_up(&mut self, log: &[Logged], lag: Duration, follow: impl Fn(&mut T, &Logged)) -> &T {
        for logged in log[self.position..].iter().take_while(|logged| logged.at.elapsed() >= lag) {
            follow(&mut self.content, logged);
            self.position += 1;
        }
        &self.content
    }
}

#[derive(Default)]
pub struct Store {
    pub truth: Truth,
    /// Pairs of an owner and a lower-case name that stay reserved although no IdP has them.
    pub unreleased_names: Vec<(String, String)>,
    pub settings: Settings,
    /// The logins that have been started, by id.
    pub logins: HashMap<String, Login>,
    log: Vec<Logged>,
    sequences: HashMap<String, u64>,
    ids: u64,
    records: View<Table>,
    successor_idps: View<Table>,
    links: View<Links>,
    user_links: View<UserLinks>,
}

pub fn now() -> String {
    Utc::now().to_rfc3339_opts(SecondsFormat::Micros, true)
}

impl Store {
    pub fn new_id(&mut self) -> String {
        self.ids += 1;
        (400_000_000_000_000_000 + self.ids * 65_537).to_string()
    }

    pub fn sequence(&self, owner: &str) -> u64 {
        self.sequences.get(owner).copied().unwrap_or_default()
    }

    pub fn push(&mut self, owner: &str, change: Change, loss: Loss) {
        let sequence = self.sequence(owner) + 1;
        self.sequences.insert(owner.into(), sequence);
        let event = Event { owner: owner.into(), sequence, time: now(), change };
        let Truth { records, successor_idps, policies, orgs, links, users, user_links } = &mut self.truth;
        records.follow_as_records(&event);
        successor_idps.follow_in_successor_view(&event);
        policies.follow_as_policies(&event);
        policies.drop_removed_org(&event);
        orgs.follow_as_orgs(&event);
        links.follow(&event);
        users.follow(&event);
        user_links.follow(&event);
        self.log.push(Logged { event, at: Instant::now(), loss });
    }

    /// Returns the deprecated view, with at least the events that are older than `lag`.
    pub fn records(&mut self, lag: Duration) -> &Table {
        self.records.catch_up(&self.log, lag, |table, Logged { event, loss, .. }| {
            if !loss.deprecated {
                table.follow_as_records(event);
                table.drop_removed_org(event);
            }
        })
    }

    pub fn successor_idps(&mut self, lag: Duration) -> &Table {
        self.successor_idps.catch_up(&self.log, lag, |table, Logged { event, loss, .. }| {
            if !loss.successor {
                table.follow_in_successor_view(event);
                table.drop_removed_org(event);
            }
        })
    }

    pub fn user_links(&mut self, lag: Duration) -> &UserLinks {
        self.user_links.catch_up(&self.log, lag, |links, Logged { event, loss, .. }| {
            if !loss.links {
                links.follow(event);
            }
        })
    }

    pub fn links(&mut self, lag: Duration) -> &Links {
        self.links.catch_up(&self.log, lag, |links, Logged { event, loss, .. }| {
            if !loss.links {
                links.follow_as_view(event);
            }
        })
    }
}
