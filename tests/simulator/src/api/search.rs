//! Filters and paging, which both IdP searches share.

use serde_json::{Value, json};

use super::Refusal;
use crate::{
    Behaviour, PageOrder,
    events::{Row, Table},
    identity::INSTANCE,
    store::now,
};

/// An organization's search also covers the instance's IdPs.
pub fn select<'a>(table: &'a Table, owner: &str, is_org: bool, request: &Value) -> Result<Vec<&'a Row>, Refusal> {
    let mut rows: Vec<_> = table.0.values().filter(|row| row.owner == owner || row.owner == INSTANCE).collect();
    for filter in request["queries"].as_array().into_iter().flatten() {
        if let Some(query) = filter.get("idpIdQuery") {
            rows.retain(|row| query["id"] == row.id);
        } else if let Some(query) = filter.get("idpNameQuery") {
            rows.retain(|row| name_matches(row.name(), query));
        } else if let Some(query) = filter.get("ownerTypeQuery").filter(|_| is_org) {
            rows.retain(|row| (row.owner == INSTANCE) == (query["ownerType"] == "IDP_OWNER_TYPE_SYSTEM"));
        } else {
            return Err(Refusal::new(3, "ADMIN-VmqQu", "List.Query.Invalid"));
        }
    }
    Ok(rows)
}

fn name_matches(name: &str, query: &Value) -> bool {
    let (text, method) = (query["name"].as_str().unwrap_or_default(), query["method"].as_str().unwrap_or_default());
    // The server folds the query, and its database the column: here one in the C locale, which knows only ASCII.
    let (name, text) = match method.ends_with("_IGNORE_CASE") {
        true => (name.to_ascii_lowercase(), text.to_lowercase()),
        false => (name.to_owned(), text.to_owned()),
    };
    match method.trim_start_matches("TEXT_QUERY_METHOD_").trim_end_matches("_IGNORE_CASE") {
        "STARTS_WITH" => name.starts_with(&text),
        "CONTAINS" => name.contains(&text),
        "ENDS_WITH" => name.ends_with(&text),
        _ => name == text,
    }
}

pub fn page(
    mut rows: Vec<&Row>,
    request: &Value,
    behaviour: &Behaviour,
    rng: &mut fastrand::Rng,
    to_json: fn(&Row) -> Value,
) -> Value {
    let query = &request["query"];
    let number = |value: &Value| value.as_u64().or_else(|| value.as_str()?.parse().ok()).map(|it| it as usize);
    let offset = number(&query["offset"]).unwrap_or(0);
    if request["sortingColumn"] == "IDP_FIELD_NAME_NAME" {
        rows.sort_by_key(|row| row.name());
        if query["asc"] != true {
            rows.reverse();
        }
    } else {
        match behaviour.page_order {
            PageOrder::Shuffled => rng.shuffle(&mut rows),
            PageOrder::ReversedOnFirstPage if offset == 0 => rows.reverse(),
            PageOrder::ReversedOnFirstPage | PageOrder::Stable => {}
        }
    }
    let limits = number(&query["limit"]).filter(|limit| *limit > 0).into_iter().chain(behaviour.page_limit);
    let page = rows.iter().skip(offset).take(limits.min().unwrap_or(usize::MAX));
    listing(page.map(|row| to_json(row)).collect(), rows.len())
}

/// The total is taken from the returned rows, so an empty page has none.
pub fn listing(result: Vec<Value>, total: usize) -> Value {
    let total = (!result.is_empty()).then(|| total.to_string());
    json!({"details": {"totalResult": total, "viewTimestamp": now()}, "result": result})
}
