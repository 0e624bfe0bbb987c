//! One search for all of an owner's names, which the creates of an apply share in place of a search each.

use std::{collections::HashSet, time::Duration};

use tokio::time::Instant;

use super::{Idps, Selection, search::View};
use crate::{
    unicode::fold_case,
    zitadel::{
        call_error,
        calls::Rows,
        messages::{Page, ProviderType, Template},
    },
};

/// How long before an add a shared search may have started. The recovery of a lost answer takes an IdP with the name
/// for the add's own, so one that somebody else made since the search could be mistaken for it.
pub(super) const MAX_AGE: Duration = Duration::from_secs(2);
/// A create that has yet to queue searches again this early, so that the queue does not have to wait for a search.
const RENEWAL_AGE: Duration = Duration::from_millis(1500);
/// A search that takes longer is out of date too soon to be worth sharing.
const MAX_DURATION: Duration = Duration::from_secs(1);
/// Up to here each create asks for its own name, which downloads nothing.
const CREATES_BEFORE_SHARING: u64 = 3;
/// The first search covers most owners, and tells how large the others are.
const FIRST_SEARCH_ROWS: u32 = 200;
/// How many rows may be downloaded for each create so far.
const ROWS_PER_CREATE: u64 = 100;

#[derive(Default)]
pub(super) struct NameSearch {
    creates: u64,
    /// How many IdPs the owner has, once a search has told.
    total: Option<u64>,
    has_failed: bool,
    latest: Option<Names>,
}

struct Names {
    started: Instant,
    /// Of the JWT IdPs.
    folded: HashSet<String>,
}

impl NameSearch {
    fn pays_off(&self) -> bool {
        let is_small_enough = self.total.is_none_or(|total| total <= self.creates * ROWS_PER_CREATE);
        self.creates > CREATES_BEFORE_SHARING && is_small_enough && !self.has_failed
    }
}

impl Idps<'_> {
    /// For a new create: when the shared search started that finds `name` free. `None` leaves it to an own search.
    pub(super) async fn free_in_shared_search(&self, name: &str) -> Option<Instant> {
        self.shared.name_searches.lock(self.owner()).await.creates += 1;
        self.free_in_recent_search(name).await
    }

    /// Like [`Self::free_in_shared_search`], for a create that has asked before.
    pub(super) async fn free_in_recent_search(&self, name: &str) -> Option<Instant> {
        let mut search = self.shared.name_searches.lock(self.owner()).await;
        if search.latest.as_ref().is_none_or(|names| names.started.elapsed() > RENEWAL_AGE) {
            search.latest = None;
            if !search.pays_off() {
                return None;
            }
            // If this fails, each create asks for its own name, which is sooner than any retry.
            let impatient = Idps { api: self.api.without_retries(), ..*self };
            let outcome = impatient.renew(&mut search).await;
            search.has_failed |= outcome.is_err();
        }
        let names = search.latest.as_ref()?;
        if names.folded.contains(&fold_case(name)) { None } else { Some(names.started) }
    }

    /// It takes one page, because rows can move between several.
    async fn renew(&self, search: &mut NameSearch) -> call_error::Result<()> {
        let started = Instant::now();
        let page = if search.total.is_none() { Page { offset: 0, limit: FIRST_SEARCH_ROWS } } else { Page::default() };
        Template::catch_up(self).await?;
        let Rows { rows, total } = Template::page(self, self.filters(Selection::All), page).await?;
        let is_whole = rows.len() as u64 >= total;
        let was_cut_by_the_server = !is_whole && search.total.is_some();
        search.has_failed = was_cut_by_the_server || started.elapsed() > MAX_DURATION;
        search.total = Some(total);
        if is_whole && !search.has_failed {
            let is_own_jwt =
                |row: &&Template| row.r#type == ProviderType::Jwt as i32 && self.selects(Selection::All, *row);
            let folded = rows.iter().filter(is_own_jwt).map(|row| fold_case(&row.name)).collect();
            search.latest = Some(Names { started, folded });
        }
        Ok(())
    }
}
