//! Serves many reads of one owner's IdPs from one search, once there are enough reads to make the search faster.

use std::collections::HashMap;

use super::{Idps, Selection, search::View};
use crate::zitadel::{
    Id, call_error,
    calls::Rows,
    messages::{Page, SuccessorIdp},
};

/// The number of IdPs for which single gets are as quick as a search and the get before it.
const GETS_BEFORE_SEARCH: u64 = 3;
/// The size of the first search, which covers most owners and tells how large the others are.
const FIRST_SEARCH_ROWS: u32 = 200;
/// The limit that leaves the size of the page to the server.
const ALL_ROWS: u32 = 0;
/// How many rows a search may download for each get so far. This keeps a few reads from downloading a large list.
const ROWS_PER_GET: u64 = 100;

#[derive(Default)]
pub(super) struct Snapshot {
    gets: u64,
    coverage: Coverage,
    /// The rows that have not been asked for yet. Each is used once, so asking again reaches the server.
    rows: HashMap<String, SuccessorIdp>,
    write_epoch: u64,
}

#[derive(Default)]
enum Coverage {
    #[default]
    Unsearched,
    Part {
        total: u64,
    },
    Finished,
}

impl Snapshot {
    /// Returns the limit for the next search, or `None` while single gets are still faster.
    fn next_search(&self) -> Option<u32> {
        match self.coverage {
            Coverage::Unsearched if self.gets > GETS_BEFORE_SEARCH => Some(FIRST_SEARCH_ROWS),
            Coverage::Part { total } if self.gets * ROWS_PER_GET >= total => Some(ALL_ROWS),
            _ => None,
        }
    }
}

impl Idps<'_> {
    /// Returns the IdP's row from the shared search. After `None` a get must decide, since a search can lack an IdP
    /// that exists.
    pub(super) async fn take_from_snapshot(&self, id: &Id, known_sequence: u64) -> Option<SuccessorIdp> {
        let mut snapshot = self.shared.snapshots.lock(self.owner()).await;
        if !snapshot.rows.contains_key(id.as_str()) {
            snapshot.gets += 1;
            let limit = snapshot.next_search()?;
            // The search gets one try, because reading each IdP by itself is quicker than any retry.
            let impatient = Idps { api: self.api.without_retries(), ..*self };
            impatient.fill(&mut snapshot, limit).await.ok()?;
        }
        if snapshot.write_epoch != self.api.write_epoch() {
            snapshot.rows.clear();
        }
        let row = snapshot.rows.remove(id.as_str())?;
        let is_older_than_state = row.details.as_ref()?.sequence < known_sequence;
        if is_older_than_state { None } else { Some(row) }
    }

    async fn fill(&self, snapshot: &mut Snapshot, limit: u32) -> call_error::Result<()> {
        // A search is up to date only after a get. The get before the first search also counts for the second search,
        // unless a write came between them.
        let is_caught_up = limit == ALL_ROWS && snapshot.write_epoch == self.api.write_epoch();
        snapshot.coverage = Coverage::Finished;
        snapshot.write_epoch = self.api.write_epoch();
        snapshot.rows.clear();
        if !is_caught_up {
            SuccessorIdp::catch_up(self).await?;
        }
        let Rows { rows, total } =
            SuccessorIdp::page(self, self.filters(Selection::All), Page { offset: 0, limit }).await?;
        if limit != ALL_ROWS && total > rows.len() as u64 {
            snapshot.coverage = Coverage::Part { total };
        }
        let own_rows = rows.into_iter().filter(|row| self.selects(Selection::All, row));
        snapshot.rows = own_rows.map(|row| (row.id.clone(), row)).collect();
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use zitadel_simulator::{Op, Simulator, proxy::Proxy};

    use crate::zitadel::{Connection, Credential, Endpoint, Found, Gate, Known, Owner, Settings, Zitadel};

    fn settings(name: &str) -> Settings {
        let text = || "gate".to_owned();
        Settings {
            name: name.into(),
            gate: Gate { jwt_endpoint: text(), issuer: text(), keys_endpoint: text(), header_name: text() },
            styling: Default::default(),
            auto_register: false,
            audience: None,
            options: Default::default(),
        }
    }

    /// Calls the client directly, since no CLI refreshes after a write in the same process.
    #[test]
    fn a_read_after_our_own_write_is_not_served_from_the_search_before_it() {
        let simulator = Simulator::start();
        let proxy = Proxy::start(simulator.world.port(), Default::default());
        let connection = Connection {
            url: Endpoint::public(&proxy.server.url()).unwrap(),
            connect_url: None,
            credential: Credential::Token { token: simulator.world.tokens["owner"].as_str().into(), file: None },
            credential_origin: String::new(),
            trust: Default::default(),
            client_certificate: None,
            headers: Default::default(),
            transport: Default::default(),
            timeouts: Default::default(),
            max_concurrent_writes: 1,
            stop: Default::default(),
        };
        let zitadel = Zitadel::new(connection, false).unwrap();
        let idps = zitadel.idps(&Owner::Instance);
        tokio::runtime::Runtime::new().unwrap().block_on(async {
            let mut ids = Vec::new();
            for name in ["a", "b", "c", "d", "e", "f"] {
                ids.push(idps.create(&settings(name)).await.unwrap().id);
            }
            proxy.heal();
            for id in &ids[..5] {
                idps.refresh(id, Known::default()).await.unwrap();
            }
            assert_eq!(proxy.count(|seen| seen.is(Op::SuccessorSearch)), 1);
            idps.update(idps.edit(&ids[5]).await.unwrap(), &settings("renamed")).await.unwrap();
            let found = idps.refresh(&ids[5], Known::default()).await.unwrap();
            assert!(matches!(found, Some(Found::Idp(idp)) if idp.settings.name == "renamed"));
        });
    }
}
