//! Searching. A search lags behind writes unless a get came first, and its pages have no stable order.

use std::collections::{BTreeMap, HashMap};

use super::{Idp, Idps};
use crate::{
    unicode::{as_the_cli_spells_it, fold_case},
    zitadel::{
        Id, Owner, Problem, Refusal,
        calls::{self, Rows},
        error::{self, Tolerate},
        messages::{filter::Kind, *},
    },
};

/// How often to go through all pages before giving up on rows that move between them.
const MAX_PASSES: usize = 5;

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

/// Which of an owner's IdPs to find.
#[derive(Clone, Copy)]
pub enum Selection<'a> {
    All,
    WithId(&'a Id),
    NameContaining(&'a str),
    NameInAnyCase(&'a str),
}

/// Beyond ASCII, the server may have another spelling, and whether its database folds case depends on its locale.
fn longest_ascii_part(text: &str) -> &str {
    text.split(|c: char| !c.is_ascii()).max_by_key(|part| part.len()).unwrap_or_default()
}

impl Selection<'_> {
    /// Selects at least the rows that [`Self::admits`] does.
    fn filter(self) -> Option<Kind> {
        let by_name = |name: &str, method: TextMethod| {
            (!name.is_empty()).then(|| Kind::IdpNameQuery(NameFilter { name: name.into(), method: method.into() }))
        };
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
            Self::NameContaining(part) => as_the_cli_spells_it(name).contains(part),
            Self::NameInAnyCase(wanted) => fold_case(name) == fold_case(wanted),
        }
    }
}

/// The rows of one of the two views.
pub(super) trait View: Sized + Send {
    /// Brings the view up to date, which a get of any id does.
    fn catch_up(idps: &Idps) -> impl Future<Output = error::Result<()>> + Send;
    fn page(idps: &Idps, queries: Vec<Filter>, page: Page) -> impl Future<Output = error::Result<Rows<Self>>> + Send;
    fn id_name_and_owner(&self) -> (&str, &str, i32);
}

fn unused_id() -> ById {
    ById { id: "0".into() }
}

impl View for Template {
    async fn catch_up(idps: &Idps<'_>) -> error::Result<()> {
        idps.api.call(&calls::TEMPLATE_GET, &unused_id()).await.tolerate(&[Refusal::NoSuchIdp]).map(drop)
    }

    async fn page(idps: &Idps<'_>, queries: Vec<Filter>, page: Page) -> error::Result<Rows<Self>> {
        idps.api.call(&calls::TEMPLATE_SEARCH, &TemplateSearch { query: Some(page), queries }).await
    }

    fn id_name_and_owner(&self) -> (&str, &str, i32) {
        (&self.id, &self.name, self.owner)
    }
}

impl View for DeprecatedIdp {
    async fn catch_up(idps: &Idps<'_>) -> error::Result<()> {
        idps.api.call(&calls::DEPRECATED_GET, &unused_id()).await.tolerate(&[Refusal::NoSuchIdp]).map(drop)
    }

    async fn page(idps: &Idps<'_>, queries: Vec<Filter>, page: Page) -> error::Result<Rows<Self>> {
        idps.api.call(&calls::DEPRECATED_SEARCH, &DeprecatedSearch { query: Some(page), queries }).await
    }

    fn id_name_and_owner(&self) -> (&str, &str, i32) {
        (&self.id, &self.name, self.owner)
    }
}

impl Idps<'_> {
    /// This owner's JWT IdPs, sorted by name and then by id.
    pub async fn list(&self, selection: Selection<'_>) -> Result<Vec<Idp>, Problem> {
        let mut idps = self.in_both_views(selection).await?;
        if idps.is_empty() {
            self.refuse_instance_as_org().await?;
        }
        idps.sort_by(|a, b| (&a.settings.name, &a.id).cmp(&(&b.settings.name, &b.id)));
        Ok(idps)
    }

    pub(super) async fn in_both_views(&self, selection: Selection<'_>) -> Result<Vec<Idp>, Problem> {
        let mut idps = self.jwt_templates(selection).await?;
        if self.shared.use_deprecated_api && !idps.is_empty() {
            // A record may still have an old name, so a name cannot select them.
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

    pub(super) async fn jwt_templates(&self, selection: Selection<'_>) -> Result<Vec<Idp>, Problem> {
        let rows = self.search::<Template>(selection).await?.into_iter();
        let jwt_rows = rows.filter(|row| row.r#type == ProviderType::Jwt as i32);
        jwt_rows.map(|row| Idp::from_template(row, self.api.owner)).collect()
    }

    /// Every selected row of this owner, up to date, or an error.
    pub(super) async fn search<Row: View>(&self, selection: Selection<'_>) -> Result<Vec<Row>, Problem> {
        Row::catch_up(self).await?;
        let mut found = BTreeMap::new();
        let mut total = 0;
        let mut limit = PageLimit::default();
        for _ in 0..MAX_PASSES {
            let mut offset = 0;
            loop {
                let page = self.page_that_fits::<Row>(selection, offset, &mut limit).await?;
                // An offset past the end reports no total.
                if offset == 0 || !page.rows.is_empty() {
                    total = page.total;
                }
                let is_last = page.rows.is_empty();
                offset += page.rows.len() as u64;
                found.extend(page.rows.into_iter().map(|row| (row.id_name_and_owner().0.to_owned(), row)));
                if found.len() as u64 >= total {
                    return Ok(found.into_values().filter(|row| self.selects(selection, row)).collect());
                }
                if is_last || offset >= total {
                    break;
                }
            }
        }
        Err(Problem::PartialList { found: found.len(), total })
    }

    async fn page_that_fits<Row: View>(
        &self,
        selection: Selection<'_>,
        offset: u64,
        limit: &mut PageLimit,
    ) -> error::Result<Rows<Row>> {
        loop {
            let page = Page { offset, limit: limit.0.unwrap_or_default() };
            let outcome = Row::page(self, self.filters(selection), page).await;
            let is_too_large = outcome.as_ref().is_err_and(|error| error.is(Refusal::TooLarge));
            if !is_too_large {
                limit.grow();
                return outcome;
            }
            if !limit.shrink() {
                return outcome;
            }
        }
    }

    /// Whether this is an organization, and the IdP is the instance's. Needs no role on the instance.
    pub(super) async fn is_inherited(&self, id: &Id) -> error::Result<bool> {
        Ok(self.inherited(id).await?.is_some())
    }

    pub(super) async fn inherited(&self, id: &Id) -> error::Result<Option<Template>> {
        if *self.api.owner == Owner::Instance {
            return Ok(None);
        }
        let filters = vec![Filter { kind: Selection::WithId(id).filter() }];
        let rows = Template::page(self, filters, Page::default()).await?.rows;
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
