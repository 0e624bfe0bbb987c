//! Serves many reads of one owner from one search, once enough of them have come to pay for it.

use std::collections::HashMap;

use super::{Idps, Selection, search::View};
use crate::zitadel::{
    Id,
    calls::Rows,
    error,
    messages::{Page, Template},
};

/// Up to here single gets are as quick as a search and the get before it.
const GETS_BEFORE_SEARCH: u64 = 3;
/// The first search covers most owners, and tells how large the others are.
const FIRST_SEARCH_ROWS: u32 = 200;
/// How many rows may be downloaded for each get that has been needed so far.
const ROWS_PER_GET: u64 = 100;

#[derive(Default)]
pub(super) struct Snapshot {
    gets: u64,
    coverage: Coverage,
    /// Each row is used once, so asking again reaches the server.
    rows: HashMap<String, Template>,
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

impl Idps<'_> {
    /// `None` means that a get must decide: being absent from a search proves nothing.
    pub(super) async fn take_from_snapshot(&self, id: &Id, known_sequence: u64) -> Option<Template> {
        let mut snapshot = self.shared.snapshots.lock(self.owner()).await;
        if !snapshot.rows.contains_key(id.as_str()) {
            snapshot.gets += 1;
            let limit = match snapshot.coverage {
                Coverage::Unsearched if snapshot.gets > GETS_BEFORE_SEARCH => FIRST_SEARCH_ROWS,
                Coverage::Part { total } if snapshot.gets * ROWS_PER_GET >= total => 0,
                _ => return None,
            };
            (snapshot.coverage, snapshot.write_epoch) = (Coverage::Finished, self.api.write_epoch());
            snapshot.rows.clear();
            let Rows { rows, total } = self.fresh_page(limit).await.ok()?;
            if limit > 0 && total > rows.len() as u64 {
                snapshot.coverage = Coverage::Part { total };
            }
            let own_rows = rows.into_iter().filter(|row| self.selects(Selection::All, row));
            snapshot.rows = own_rows.map(|row| (row.id.clone(), row)).collect();
        }
        if snapshot.write_epoch != self.api.write_epoch() {
            snapshot.rows.clear();
        }
        let row = snapshot.rows.remove(id.as_str())?;
        (row.details.as_ref()?.sequence >= known_sequence).then_some(row)
    }

    async fn fresh_page(&self, limit: u32) -> error::Result<Rows<Template>> {
        Template::catch_up(self).await?;
        Template::page(self, self.filters(Selection::All), Page { offset: 0, limit }).await
    }
}
