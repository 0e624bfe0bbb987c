//! Searches for IdPs. A search lags behind writes unless a get came first.

use std::{collections::HashMap, marker::PhantomData};

use super::{Idp, Idps};
use crate::{
    text::unicode::{fold_case, nfc},
    zitadel::{
        ApiErrorClass, Id, OperationError, Owner,
        call_error::{self, Tolerate},
        calls::{self, Rows},
        messages::{filter::Kind, *},
        paging::{self, List, ListOf},
    },
};

/// The characters by which a search is split into parts. Rare ones come first, as they select few rows. All are ASCII,
/// because beyond that the database may not fold case.
const NAME_CHARACTERS: &str = "0123456789zqxjkvbpygfwmucldrhsnioate";

#[derive(Clone, Copy)]
pub enum Selection<'a> {
    All,
    WithId(&'a Id),
    NameContaining(&'a str),
    NameInAnyCase(&'a str),
}

/// Returns the part of a name that is safe to search for.
///
/// Beyond ASCII, the server may have another spelling, and whether its database folds case depends on its locale.
fn longest_ascii_part(text: &str) -> &str {
    text.split(|c: char| !c.is_ascii()).max_by_key(|part| part.len()).unwrap_or_default()
}

fn by_name(name: &str, method: TextMethod) -> Option<Kind> {
    (!name.is_empty()).then(|| Kind::IdpNameQuery(NameFilter { name: name.into(), method: method.into() }))
}

impl Selection<'_> {
    /// Returns a filter for the server, which passes at least the rows that [`Self::admits`] accepts.
    fn filter(self) -> Option<Kind> {
        match self {
            Self::All => None,
            Self::WithId(id) => Some(Kind::IdpIdQuery(id.into())),
            Self::NameContaining(part) => by_name(longest_ascii_part(part), TextMethod::TextQueryMethodContains),
            Self::NameInAnyCase(name) if name.is_ascii() => by_name(name, TextMethod::TextQueryMethodEqualsIgnoreCase),
            Self::NameInAnyCase(name) => {
                by_name(longest_ascii_part(name), TextMethod::TextQueryMethodContainsIgnoreCase)
            }
        }
    }

    fn admits(self, id: &str, name: &str) -> bool {
        match self {
            Self::All => true,
            Self::WithId(wanted) => id == wanted.as_str(),
            Self::NameContaining(part) => nfc(name).contains(part),
            Self::NameInAnyCase(wanted) => fold_case(name) == fold_case(wanted),
        }
    }
}

/// An IdP as one of ZITADEL's two APIs lists it.
pub(super) trait View: Sized + Send {
    /// Brings the view up to date, which a get of any id does.
    fn catch_up(idps: &Idps) -> impl Future<Output = call_error::Result<()>> + Send;
    fn page(
        idps: &Idps,
        queries: Vec<Filter>,
        page: Page,
    ) -> impl Future<Output = call_error::Result<Rows<Self>>> + Send;
    fn id_name_and_owner(&self) -> (&str, &str, i32);
}

fn unused_id() -> ById {
    ById { id: "0".into() }
}

impl View for SuccessorIdp {
    async fn catch_up(idps: &Idps<'_>) -> call_error::Result<()> {
        idps.api.call(&calls::SUCCESSOR_GET, &unused_id()).await.tolerate(&[ApiErrorClass::NoSuchIdp]).map(drop)
    }

    async fn page(idps: &Idps<'_>, queries: Vec<Filter>, page: Page) -> call_error::Result<Rows<Self>> {
        idps.api.call(&calls::SUCCESSOR_SEARCH, &SuccessorSearch { query: Some(page), queries }).await
    }

    fn id_name_and_owner(&self) -> (&str, &str, i32) {
        (&self.id, &self.name, self.owner)
    }
}

impl View for DeprecatedIdp {
    async fn catch_up(idps: &Idps<'_>) -> call_error::Result<()> {
        idps.api.call(&calls::DEPRECATED_GET, &unused_id()).await.tolerate(&[ApiErrorClass::NoSuchIdp]).map(drop)
    }

    async fn page(idps: &Idps<'_>, queries: Vec<Filter>, page: Page) -> call_error::Result<Rows<Self>> {
        idps.api.call(&calls::DEPRECATED_SEARCH, &DeprecatedSearch { query: Some(page), queries }).await
    }

    fn id_name_and_owner(&self) -> (&str, &str, i32) {
        (&self.id, &self.name, self.owner)
    }
}

struct Search<'a, Row> {
    idps: Idps<'a>,
    filters: Vec<Filter>,
    view: PhantomData<fn() -> Row>,
}

impl<Row: View> List for Search<'_, Row> {
    type Row = Row;

    const OF: ListOf = ListOf::Idps;

    async fn page(&self, page: Page) -> call_error::Result<Rows<Row>> {
        Row::page(&self.idps, self.filters.clone(), page).await
    }

    fn key(row: &Row) -> String {
        let (id, _, _) = row.id_name_and_owner();
        id.into()
    }

    /// Splits the search into one for each character that a name can contain.
    fn parts(&self) -> Vec<Self> {
        let with_character = |character: char| {
            let mut filters = self.filters.clone();
            let kind = by_name(&character.to_string(), TextMethod::TextQueryMethodContainsIgnoreCase);
            filters.push(Filter { kind });
            Self { filters, ..*self }
        };
        NAME_CHARACTERS.chars().map(with_character).collect()
    }
}

impl Idps<'_> {
    /// Returns this owner's JWT IdPs, sorted by name and then by id.
    pub async fn list(&self, selection: Selection<'_>) -> Result<Vec<Idp>, OperationError> {
        let mut idps = self.in_both_views(selection).await?;
        if idps.is_empty() {
            self.org().refuse_instance_as_org().await?;
        }
        idps.sort_by(|a, b| (&a.settings.name, &a.id).cmp(&(&b.settings.name, &b.id)));
        Ok(idps)
    }

    pub(super) async fn in_both_views(&self, selection: Selection<'_>) -> Result<Vec<Idp>, OperationError> {
        let mut idps = self.jwt_idps(selection).await?;
        if self.shared.use_deprecated_api && !idps.is_empty() {
            // The records are not selected by name, because a record may still have an old one.
            let which = if let [only] = &idps[..] { Selection::WithId(&only.id) } else { Selection::All };
            let records = self.search::<DeprecatedIdp>(which).await?;
            let styling: HashMap<_, _> =
                records.into_iter().map(|record| (record.id, StylingType::from_number(record.styling_type))).collect();
            let complete = |idp: Idp| {
                let styling = styling.get(idp.id.as_str()).copied();
                idp.with_styling(styling)
            };
            idps = idps.into_iter().map(complete).collect();
        }
        Ok(idps)
    }

    pub(super) async fn jwt_idps(&self, selection: Selection<'_>) -> Result<Vec<Idp>, OperationError> {
        let rows = self.search::<SuccessorIdp>(selection).await?.into_iter();
        let jwt_rows = rows.filter(|row| row.r#type == ProviderType::Jwt as i32);
        jwt_rows.map(|row| Idp::from_successor(row, self.api.owner)).collect()
    }

    /// Returns every selected row of this owner, up to date, or else an error.
    pub(super) async fn search<Row: View>(&self, selection: Selection<'_>) -> Result<Vec<Row>, OperationError> {
        Row::catch_up(self).await?;
        let search = Search { idps: *self, filters: self.filters(selection), view: PhantomData };
        let rows: Vec<Row> = paging::all_rows(&search).await?;
        Ok(rows.into_iter().filter(|row| self.selects(selection, row)).collect())
    }

    /// Returns whether the owner is an organization and the IdP is the instance's. This needs no role on the instance.
    pub(super) async fn is_inherited(&self, id: &Id) -> call_error::Result<bool> {
        Ok(self.inherited(id).await?.is_some())
    }

    pub(super) async fn inherited(&self, id: &Id) -> call_error::Result<Option<SuccessorIdp>> {
        if *self.api.owner == Owner::Instance {
            return Ok(None);
        }
        let filters = vec![Filter { kind: Selection::WithId(id).filter() }];
        let rows = SuccessorIdp::page(self, filters, Page::default()).await?.rows;
        Ok(rows.into_iter().find(|row| row.id == id.as_str() && row.owner == OwnerType::IdpOwnerTypeSystem as i32))
    }

    pub(super) fn filters(&self, selection: Selection) -> Vec<Filter> {
        // Unfiltered, an organization's search also has the instance's IdPs.
        let own = OwnerFilter { owner_type: self.own_type().into() };
        let own = self.api.owner.org_id().map(|_| Kind::OwnerTypeQuery(own));
        selection.filter().into_iter().chain(own).map(|kind| Filter { kind: Some(kind) }).collect()
    }

    pub(super) fn selects(&self, selection: Selection, row: &impl View) -> bool {
        let (id, name, owner) = row.id_name_and_owner();
        owner == self.own_type() as i32 && selection.admits(id, name)
    }
}
