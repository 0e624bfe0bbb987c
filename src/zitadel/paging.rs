//! Gets every row of a list that does not fit into one answer.
//!
//! ZITADEL does not sort most lists, so a row can be on two pages and another on none. That happens when rows come and
//! go meanwhile. It also happens every time when PostgreSQL picks one query plan for the early pages and another for
//! the rest.

use std::collections::{HashMap, HashSet};

use super::{ApiErrorClass, OperationError, call_error, calls::Rows, messages::Page};

/// The most passes through all pages. After that, the read gives up on rows that keep moving between pages.
const MAX_PASSES: usize = 5;

/// A search that ZITADEL answers in pages.
pub(super) trait List: Sized + Sync {
    type Row: Send;

    const OF: ListOf;

    fn page(&self, page: Page) -> impl Future<Output = call_error::Result<Rows<Self::Row>>> + Send;

    fn key(row: &Self::Row) -> String;

    /// Returns narrower searches that find the rows which paging misses. A search with few rows fits on one page, so
    /// their order does not matter.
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

impl ListOf {
    /// Returns the most rows that are read, so that a server which claims endless rows cannot fill the memory.
    fn max_rows(self) -> u64 {
        match self {
            Self::Idps | Self::UserLinks => 100_000,
            Self::Accounts => 1_000_000,
        }
    }
}

/// Returns every row, in the order in which they came, or an error.
pub(super) async fn all_rows<L: List>(list: &L) -> Result<Vec<L::Row>, OperationError> {
    all_rows_up_to(list, L::OF.max_rows()).await
}

/// Does what [`all_rows`] does, but fails at the first page that counts more than `max_rows`.
pub(super) async fn all_rows_up_to<L: List>(list: &L, max_rows: u64) -> Result<Vec<L::Row>, OperationError> {
    reachable_rows_up_to(list, max_rows).await?.into_whole(L::OF)
}

/// Returns the rows that the pages yield, and how many ZITADEL counts, which may be more.
pub(super) async fn reachable_rows<L: List>(list: &L) -> Result<Reached<L::Row>, OperationError> {
    reachable_rows_up_to(list, L::OF.max_rows()).await
}

async fn reachable_rows_up_to<L: List>(list: &L, max_rows: u64) -> Result<Reached<L::Row>, OperationError> {
    let mut pager = Pager::<L>::new(max_rows);
    let mut has_read_parts = false;
    for pass in 1..=MAX_PASSES {
        let found_before = pager.rows.len();
        pager.read_pages(list, Scope::Whole).await?;
        if pager.has_all_rows() && !pager.is_count_trusted {
            pager.double_check(list).await?;
            if !pager.is_count_trusted {
                continue;
            }
        }
        if pager.has_all_rows() {
            break;
        }
        // The narrower searches must run before the last pass, since that pass must confirm the total.
        let is_last_chance = pass == MAX_PASSES - 1;
        if !has_read_parts && (pager.rows.len() == found_before || is_last_chance) {
            pager.read_parts(list).await?;
            has_read_parts = true;
        }
    }
    Ok(Reached { rows: pager.rows, total: pager.total, has_started_over: pager.has_started_over })
}

pub(super) struct Reached<Row> {
    pub rows: Vec<Row>,
    total: u64,
    has_started_over: bool,
}

impl<Row> Reached<Row> {
    pub(super) fn is_whole(&self) -> bool {
        self.rows.len() as u64 >= self.total
    }

    pub(super) fn into_whole(self, of: ListOf) -> Result<Vec<Row>, OperationError> {
        if self.is_whole() {
            return Ok(self.rows);
        }
        if self.has_started_over {
            return Err(OperationError::ChangingList(of));
        }
        Err(OperationError::PartialList { of, found: self.rows.len(), total: self.total })
    }
}

struct Pager<L: List> {
    limit: PageLimit,
    max_rows: u64,
    rows: Vec<L::Row>,
    /// The index in `rows` for each row's key.
    positions: HashMap<String, usize>,
    /// The number of rows that ZITADEL last counted in the whole list.
    total: u64,
    /// Whether having `total` rows proves that none is missing. With several pages, a row that was read and then
    /// deleted can hide a missed row in the count.
    is_count_trusted: bool,
    /// Whether rows had to be dropped, because some row was deleted while the pages were read.
    has_started_over: bool,
}

#[derive(PartialEq)]
enum Scope {
    Whole,
    /// The pages are read to their end, even when the count says that no row is missing.
    WholeToTheEnd,
    Part,
}

impl<L: List> Pager<L> {
    fn new(max_rows: u64) -> Self {
        let limit = PageLimit::default();
        Self {
            limit,
            max_rows,
            rows: Vec::new(),
            positions: HashMap::new(),
            total: 0,
            is_count_trusted: false,
            has_started_over: false,
        }
    }

    fn has_all_rows(&self) -> bool {
        self.rows.len() as u64 >= self.total
    }

    /// Goes through the pages once, or until all rows are there.
    async fn read_pages(&mut self, list: &L, scope: Scope) -> Result<(), OperationError> {
        let (mut offset, mut keys_of_this_pass) = (0, HashSet::new());
        loop {
            let page = self.page_that_fits(list, offset).await?;
            if page.total > self.max_rows {
                return Err(OperationError::TooManyRows { of: L::OF, total: page.total, max_rows: self.max_rows });
            }
            let is_past_the_end = page.rows.is_empty();
            // An offset past the end reports no total.
            if scope != Scope::Part && (offset == 0 || !is_past_the_end) {
                self.note_total(page.total);
            }
            if scope != Scope::Part && offset == 0 && page.rows.len() as u64 >= page.total {
                // One answer shows the list at one moment, so nothing that was read before can add to it.
                self.forget_rows();
                self.is_count_trusted = true;
            }
            offset += page.rows.len() as u64;
            let keys_before = keys_of_this_pass.len();
            keys_of_this_pass.extend(page.rows.iter().map(L::key));
            // A server or a cache that ignores the offset would give the same page until the offset reaches the total.
            let adds_nothing = keys_of_this_pass.len() == keys_before;
            page.rows.into_iter().for_each(|row| self.keep(row));
            let may_stop_early = scope != Scope::WholeToTheEnd && self.has_all_rows();
            if adds_nothing || offset >= page.total || may_stop_early {
                return Ok(());
            }
        }
    }

    /// Reads the pages again. If that brings more rows than ZITADEL counts, one was deleted, and the list starts over.
    async fn double_check(&mut self, list: &L) -> Result<(), OperationError> {
        self.is_count_trusted = true;
        self.read_pages(list, Scope::WholeToTheEnd).await?;
        if self.rows.len() as u64 > self.total {
            self.start_over();
        }
        Ok(())
    }

    fn note_total(&mut self, total: u64) {
        // A lower total means that a row was deleted, and it may be one that has been read.
        if total < self.total {
            self.start_over();
        }
        self.total = total;
    }

    fn start_over(&mut self) {
        self.has_started_over = true;
        self.forget_rows();
    }

    fn forget_rows(&mut self) {
        self.rows.clear();
        self.positions.clear();
        self.is_count_trusted = false;
    }

    async fn read_parts(&mut self, list: &L) -> Result<(), OperationError> {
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
    /// Lowers the limit, or returns `false` if there is no smaller page.
    fn shrink(&mut self) -> bool {
        let before = self.rows;
        self.rows = Some(before.map_or(self.most, |rows| rows.div_ceil(4)));
        self.rows != before
    }

    /// Lowers the limit permanently, to find the server's maximum by trying. The server's refusal does not name that
    /// maximum.
    fn shrink_for_good(&mut self) -> bool {
        let is_smaller = self.shrink();
        self.most = self.rows.unwrap_or(self.most);
        is_smaller
    }

    /// Raises the limit again, so that a few large rows do not make all the others come in small pages.
    fn grow(&mut self) {
        self.rows = self.rows.map(|rows| rows.saturating_mul(2).min(self.most));
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Mutex;

    use super::*;

    /// A list that answers each request with the next total and page of its script. Its one part has the row 9.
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

    /// Returns the outcome, and how many pages were not asked for.
    async fn read(total: u64, pages: &[&'static [u8]]) -> (Result<Vec<u8>, OperationError>, usize) {
        let list = Scripted(Mutex::new(pages.iter().map(|page| (total, *page)).collect()));
        let outcome = all_rows(&list).await;
        (outcome, list.0.lock().unwrap().len())
    }

    #[tokio::test]
    async fn a_list_of_one_page_takes_one_request() {
        let (outcome, unread) = read(2, &[&[1, 2], &[1, 2]]).await;
        assert_eq!((outcome.unwrap(), unread), (vec![1, 2], 1));
    }

    #[tokio::test]
    async fn a_row_that_is_deleted_between_two_pages_hides_no_other() {
        let list = Scripted(Mutex::new(vec![(4, &[1, 2]), (3, &[4]), (3, &[2, 3]), (3, &[2, 3]), (3, &[4])]));
        assert_eq!(all_rows(&list).await.unwrap(), [4, 2, 3]);
    }

    #[tokio::test]
    async fn a_deletion_and_an_addition_between_two_pages_hide_no_row() {
        let (during, after): ([&[u8]; 2], [&[u8]; 2]) = ([&[1, 2], &[4, 5]], [&[2, 3], &[4, 5]]);
        let (outcome, unread) = read(4, &[during, after, after, after].concat()).await;
        assert_eq!((outcome.unwrap(), unread), (vec![2, 3, 4, 5], 0));
    }

    #[tokio::test]
    async fn a_row_that_is_added_during_the_double_check_is_fetched_without_another() {
        let pages: [(u64, &[u8]); 5] = [(3, &[3, 2]), (3, &[1]), (3, &[3, 2]), (4, &[2, 1]), (4, &[4, 3])];
        assert_eq!(all_rows(&Scripted(Mutex::new(pages.into()))).await.unwrap(), [3, 2, 1, 4]);
    }

    #[tokio::test]
    async fn the_parts_are_read_and_confirmed_even_if_every_pass_finds_something() {
        let passes: [&[u8]; 2] = [&[1; 4], &[1]];
        let later = [[&[2; 4][..], &[2]], [&[3; 4], &[3]], [&[4; 4], &[4]]].concat();
        let (outcome, unread) = read(5, &[&passes[..], &later, &passes[..1], &passes].concat()).await;
        assert_eq!((outcome.unwrap(), unread), (vec![1, 2, 3, 4, 9], 0));
    }

    #[tokio::test]
    async fn a_list_fails_only_after_its_parts_were_read() {
        let passes: [[&[u8]; 2]; 5] =
            [[&[1; 6], &[1]], [&[2; 6], &[2]], [&[3; 6], &[3]], [&[4; 6], &[4]], [&[5; 6], &[5]]];
        let (outcome, _) = read(7, &passes.concat()).await;
        assert!(matches!(outcome, Err(OperationError::PartialList { found: 6, total: 7, .. })));
    }

    #[tokio::test]
    async fn a_list_that_keeps_losing_rows_is_not_blamed_on_its_pages() {
        let shrinking =
            (0..MAX_PASSES as u64).flat_map(|pass| [(20 - 2 * pass, &[1, 2][..]), (19 - 2 * pass, &[3]), (0, &[])]);
        let outcome = all_rows(&Scripted(Mutex::new(shrinking.collect()))).await;
        assert!(matches!(outcome, Err(OperationError::ChangingList(_))), "{outcome:?}");
    }

    #[tokio::test]
    async fn a_pass_ends_at_a_page_that_adds_nothing() {
        let (outcome, unread) = read(100_000, &[&[1, 2][..]; 2 * MAX_PASSES + 1]).await;
        assert!(matches!(outcome, Err(OperationError::PartialList { found: 3, .. })), "{outcome:?}");
        assert_eq!(unread, 1);
    }

    #[tokio::test]
    async fn a_total_over_the_limit_fails_at_the_first_page() {
        let (outcome, unread) = read(100_001, &[&[1], &[2]]).await;
        assert!(matches!(outcome, Err(OperationError::TooManyRows { max_rows: 100_000, .. })), "{outcome:?}");
        assert_eq!(unread, 1);
    }

    #[tokio::test]
    async fn a_later_pass_ends_once_every_row_is_there() {
        let (outcome, unread) = read(4, &[&[1, 2], &[2, 3], &[4, 1], &[1, 2], &[3, 4], &[1, 2]]).await;
        assert_eq!((outcome.unwrap(), unread), (vec![1, 2, 3, 4], 1));
    }
}
