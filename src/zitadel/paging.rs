//! Getting every row of a list that does not fit into one answer.
//!
//! ZITADEL does not sort most lists, so a row can be on two pages and another on none. That happens when rows come and
//! go meanwhile. It also happens every time when PostgreSQL picks one query plan for the early pages and another for
//! the rest.

use std::collections::HashMap;

use super::{ApiErrorClass, OperationError, call_error, calls::Rows, messages::Page};

/// How often to go through all pages before giving up on rows that move between them.
const MAX_PASSES: usize = 5;

/// A search that ZITADEL answers in pages.
pub(super) trait List: Sized + Sync {
    type Row: Send;

    const OF: ListOf;

    fn page(&self, page: Page) -> impl Future<Output = call_error::Result<Rows<Self::Row>>> + Send;

    /// What tells one row from another.
    fn key(row: &Self::Row) -> String;

    /// Narrower searches, for rows that the pages hide. Few rows fit on one page, where order hides nothing.
    fn parts(&self) -> Vec<Self> {
        Vec::new()
    }
}

#[derive(Clone, Copy, Debug)]
pub enum ListOf {
    Idps,
    UserLinks,
    Accounts,
}

/// Every row, in the order in which they came, or an error.
pub(super) async fn all_rows<L: List>(list: &L) -> Result<Vec<L::Row>, OperationError> {
    let mut pager = Pager::<L> { limit: PageLimit::default(), rows: Vec::new(), positions: HashMap::new(), total: 0 };
    let mut has_read_parts = false;
    for pass in 1..=MAX_PASSES {
        let found_before = pager.rows.len();
        pager.read_pages(list, Scope::Whole).await?;
        if pager.has_all_rows() {
            return Ok(pager.rows);
        }
        // A pass must follow, to confirm the total, which may have changed meanwhile.
        let is_last_chance = pass == MAX_PASSES - 1;
        if !has_read_parts && (pager.rows.len() == found_before || is_last_chance) {
            pager.read_parts(list).await?;
            has_read_parts = true;
        }
    }
    Err(OperationError::PartialList { of: L::OF, found: pager.rows.len(), total: pager.total })
}

struct Pager<L: List> {
    limit: PageLimit,
    rows: Vec<L::Row>,
    /// Of each row, by its key.
    positions: HashMap<String, usize>,
    /// How many rows ZITADEL last counted in the whole list.
    total: u64,
}

#[derive(PartialEq)]
enum Scope {
    Whole,
    Part,
}

impl<L: List> Pager<L> {
    fn has_all_rows(&self) -> bool {
        self.rows.len() as u64 >= self.total
    }

    /// Goes through the pages once, or until all rows are there.
    async fn read_pages(&mut self, list: &L, scope: Scope) -> call_error::Result<()> {
        let mut offset = 0;
        loop {
            let Rows { rows, total } = self.page_that_fits(list, offset).await?;
            let is_past_the_end = rows.is_empty();
            // An offset past the end reports no total.
            if scope == Scope::Whole && (offset == 0 || !is_past_the_end) {
                self.note_total(total);
            }
            offset += rows.len() as u64;
            rows.into_iter().for_each(|row| self.keep(row));
            if is_past_the_end || offset >= total || self.has_all_rows() {
                return Ok(());
            }
        }
    }

    /// After a deletion, the deleted row would make up in the count for one that has moved to a page already read.
    fn note_total(&mut self, total: u64) {
        if total < self.total {
            self.rows.clear();
            self.positions.clear();
        }
        self.total = total;
    }

    async fn read_parts(&mut self, list: &L) -> call_error::Result<()> {
        for part in list.parts() {
            self.read_pages(&part, Scope::Part).await?;
            if self.has_all_rows() {
                break;
            }
        }
        Ok(())
    }

    async fn page_that_fits(&mut self, list: &L, offset: u64) -> call_error::Result<Rows<L::Row>> {
        loop {
            let outcome = list.page(Page { offset, limit: self.limit.rows.unwrap_or_default() }).await;
            let may_try_again = match &outcome {
                Err(error) if error.is(ApiErrorClass::TooLarge) => self.limit.shrink(),
                Err(error) if error.is(ApiErrorClass::LimitTooHigh) => self.limit.shrink_for_good(),
                _ => {
                    self.limit.grow();
                    false
                }
            };
            if !may_try_again {
                return outcome;
            }
        }
    }

    fn keep(&mut self, row: L::Row) {
        let position = *self.positions.entry(L::key(&row)).or_insert(self.rows.len());
        match self.rows.get_mut(position) {
            Some(older) => *older = row,
            None => self.rows.push(row),
        }
    }
}

/// How many rows to ask for. At first the server decides, but a row can be large: a SAML IdP's has up to 500 kB.
struct PageLimit {
    rows: Option<u32>,
    most: u32,
}

impl Default for PageLimit {
    fn default() -> Self {
        Self { rows: None, most: 128 }
    }
}

impl PageLimit {
    /// False if there is no smaller page.
    fn shrink(&mut self) -> bool {
        let before = self.rows;
        self.rows = Some(before.map_or(self.most, |rows| rows.div_ceil(4)));
        self.rows != before
    }

    /// For the server's maximum, which its refusal does not name.
    fn shrink_for_good(&mut self) -> bool {
        let is_smaller = self.shrink();
        self.most = self.rows.unwrap_or(self.most);
        is_smaller
    }

    /// So that a few large rows do not make all the others come in small pages.
    fn grow(&mut self) {
        self.rows = self.rows.map(|rows| rows.saturating_mul(2).min(self.most));
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Mutex;

    use super::*;

    /// Answers each request with the next total and page of its script. Its one part has the row 9.
    struct Scripted(Mutex<Vec<(u64, &'static [u8])>>);

    impl List for Scripted {
        type Row = u8;

        const OF: ListOf = ListOf::Idps;

        async fn page(&self, _: Page) -> call_error::Result<Rows<u8>> {
            let (total, rows) = self.0.lock().unwrap().remove(0);
            Ok(Rows { rows: rows.to_vec(), total })
        }

        fn key(row: &u8) -> String {
            row.to_string()
        }

        fn parts(&self) -> Vec<Self> {
            vec![Self(Mutex::new(vec![(1, &[9])]))]
        }
    }

    /// The outcome, and how many pages were not asked for.
    async fn read(total: u64, pages: &[&'static [u8]]) -> (Result<Vec<u8>, OperationError>, usize) {
        let list = Scripted(Mutex::new(pages.iter().map(|page| (total, *page)).collect()));
        let outcome = all_rows(&list).await;
        (outcome, list.0.lock().unwrap().len())
    }

    #[tokio::test]
    async fn a_row_that_is_deleted_between_two_pages_hides_no_other() {
        let list = Scripted(Mutex::new(vec![(4, &[1, 2]), (3, &[4]), (3, &[2, 3])]));
        assert_eq!(all_rows(&list).await.unwrap(), [4, 2, 3]);
    }

    #[tokio::test]
    async fn the_parts_are_read_and_confirmed_even_if_every_pass_finds_something() {
        let (outcome, unread) = read(5, &[&[1; 5], &[2; 5], &[3; 5], &[4; 5], &[1; 5]]).await;
        assert_eq!((outcome.unwrap(), unread), (vec![1, 2, 3, 4, 9], 0));
    }

    #[tokio::test]
    async fn a_list_fails_only_after_its_parts_were_read() {
        let (outcome, _) = read(7, &[&[1; 7], &[2; 7], &[3; 7], &[4; 7], &[5; 7]]).await;
        assert!(matches!(outcome, Err(OperationError::PartialList { found: 6, total: 7, .. })));
    }

    #[tokio::test]
    async fn a_later_pass_ends_once_every_row_is_there() {
        let (outcome, unread) = read(4, &[&[1, 2], &[2, 3], &[4, 1], &[2, 3]]).await;
        assert_eq!((outcome.unwrap(), unread), (vec![1, 2, 3, 4], 1));
    }
}
