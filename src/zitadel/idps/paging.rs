//! Getting every row of a search that does not fit into one answer.
//!
//! ZITADEL does not sort the rows, so one can be on two pages and another on none. That happens when IdPs come and go
//! meanwhile. It also happens every time when PostgreSQL picks one query plan for the early pages and another for the rest.

use std::collections::BTreeMap;

use super::{Idps, search::View};
use crate::zitadel::{
    Problem, Refusal,
    calls::Rows,
    error,
    messages::{Filter, NameFilter, Page, TextMethod, filter::Kind},
};

/// How often to go through all pages before giving up on rows that move between them.
const MAX_PASSES: usize = 5;
/// Rare ones come first, as they select few rows. Beyond ASCII, the database may not fold case.
const NAME_CHARACTERS: &str = "0123456789zqxjkvbpygfwmucldrhsnioate";

/// How many rows to ask for. It starts unlimited, but a row can be large: a SAML IdP's has up to 500 kB of metadata.
#[derive(Default)]
struct PageLimit(Option<u32>);

impl PageLimit {
    const FIRST: u32 = 128;

    /// False if there is no smaller page.
    fn shrink(&mut self) -> bool {
        let before = self.0;
        self.0 = Some(before.map_or(Self::FIRST, |rows| rows.div_ceil(4)));
        self.0 != before
    }

    /// So that a few large rows do not make all the others come in small pages.
    fn grow(&mut self) {
        self.0 = self.0.map(|rows| rows.saturating_mul(2).min(Self::FIRST));
    }
}

/// Every row that passes the filters, or an error.
pub(super) async fn all_rows<Row: View>(idps: &Idps<'_>, filters: &[Filter]) -> Result<Vec<Row>, Problem> {
    let mut pager = Pager { idps, limit: PageLimit::default(), found: BTreeMap::new() };
    let mut total = 0;
    let mut has_searched_by_name = false;
    for _ in 0..MAX_PASSES {
        let found_before = pager.count();
        total = pager.read_pages(filters).await?;
        if pager.count() >= total {
            return Ok(pager.found.into_values().collect());
        }
        // The next pass then confirms the total, which may have changed meanwhile.
        if pager.count() == found_before && !has_searched_by_name {
            pager.search_by_name(filters, total).await?;
            has_searched_by_name = true;
        }
    }
    Err(Problem::PartialList { found: pager.found.len(), total })
}

struct Pager<'a, Row> {
    idps: &'a Idps<'a>,
    limit: PageLimit,
    /// By id.
    found: BTreeMap<String, Row>,
}

impl<Row: View> Pager<'_, Row> {
    fn count(&self) -> u64 {
        self.found.len() as u64
    }

    /// Goes through the pages once, and gives the number of rows that ZITADEL counts.
    async fn read_pages(&mut self, filters: &[Filter]) -> error::Result<u64> {
        let mut offset = 0;
        let mut total = 0;
        loop {
            let page = self.page_that_fits(filters, offset).await?;
            // An offset past the end reports no total.
            if offset == 0 || !page.rows.is_empty() {
                total = page.total;
            }
            let is_past_the_end = page.rows.is_empty();
            offset += page.rows.len() as u64;
            self.found.extend(page.rows.into_iter().map(|row| (row.id_name_and_owner().0.to_owned(), row)));
            if is_past_the_end || offset >= total {
                return Ok(total);
            }
        }
    }

    /// Asks for the names with one character after another. Few rows fit on one page, where order hides nothing.
    async fn search_by_name(&mut self, filters: &[Filter], total: u64) -> error::Result<()> {
        for character in NAME_CHARACTERS.chars() {
            let method = TextMethod::TextQueryMethodContainsIgnoreCase.into();
            let by_name = Kind::IdpNameQuery(NameFilter { name: character.into(), method });
            let mut narrower = filters.to_vec();
            narrower.push(Filter { kind: Some(by_name) });
            self.read_pages(&narrower).await?;
            if self.count() >= total {
                break;
            }
        }
        Ok(())
    }

    async fn page_that_fits(&mut self, filters: &[Filter], offset: u64) -> error::Result<Rows<Row>> {
        loop {
            let page = Page { offset, limit: self.limit.0.unwrap_or_default() };
            let outcome = Row::page(self.idps, filters.to_vec(), page).await;
            let is_too_large = outcome.as_ref().is_err_and(|error| error.is(Refusal::TooLarge));
            if !is_too_large {
                self.limit.grow();
                return outcome;
            }
            if !self.limit.shrink() {
                return outcome;
            }
        }
    }
}
