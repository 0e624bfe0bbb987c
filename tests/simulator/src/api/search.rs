//! Filters and paging, which the lists share.

use serde_json::{Value, json};

use super::{Outcome, Refusal};
use crate::{
    Behaviour, PageOrder,
    events::{Row, Table},
    identity::INSTANCE,
    store::now,
};

/// Selects an owner's IdPs. An organization's search also covers the instance's.
pub fn select<'a>(table: &'a Table, owner: &str, is_org: bool, request: &Value) -> Result<Vec<&'a Row>, Refusal> {
    let mut rows: Vec<_> = table.0.values().filter(|row| row.owner == owner || row.owner == INSTANCE).collect();
    for filter in request["queries"].as_array().into_iter().flatten() {
        if let Some(query) = filter.get("idpIdQuery") {
            rows.retain(|row| query["id"] == row.id);
        } else if let Some(query) = filter.get("idpNameQuery") {
            rows.retain(|row| text_matches(row.name(), query, "name"));
        } else if let Some(query) = filter.get("ownerTypeQuery").filter(|_| is_org) {
            rows.retain(|row| (row.owner == INSTANCE) == (query["ownerType"] == "IDP_OWNER_TYPE_SYSTEM"));
        } else {
            return Err(Refusal::new(3, "ADMIN-VmqQu", "List.Query.Invalid"));
        }
    }
    Ok(rows)
}

/// Returns whether a name matches the query, which has its text in `field`.
pub fn text_matches(name: &str, query: &Value, field: &str) -> bool {
    let (text, method) = (query[field].as_str().unwrap_or_default(), query["method"].as_str().unwrap_or_default());
    // ZITADEL lowercases the query, and its database lowercases the column. This imitates a database in the C locale,
    // which lowercases only ASCII.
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

/// Returns a page of either IdP search.
pub fn page(
    mut rows: Vec<&Row>,
    request: &Value,
    behaviour: &Behaviour,
    rng: &mut fastrand::Rng,
    to_json: fn(&Row) -> Value,
) -> Outcome {
    if request["sortingColumn"] == "IDP_FIELD_NAME_NAME" {
        rows.sort_by_key(|row| row.name());
        if request["query"]["asc"] != true {
            rows.reverse();
        }
    } else {
        leave_unsorted(&mut rows, request, behaviour, rng);
    }
    let default_limit = behaviour.list_limits.map(|limits| limits.maximum);
    let page = cut(&rows, request, behaviour, default_limit)?;
    Ok(listing(page.iter().map(|row| to_json(row)).collect(), rows.len()))
}

pub fn page_of_v2(rows: &[Value], request: &Value, behaviour: &Behaviour) -> Outcome {
    let default_limit = behaviour.list_limits.map(|limits| limits.default);
    Ok(listing(cut(rows, request, behaviour, default_limit)?.to_vec(), rows.len()))
}

pub fn leave_unsorted<T>(rows: &mut [T], request: &Value, behaviour: &Behaviour, rng: &mut fastrand::Rng) {
    match behaviour.page_order {
        PageOrder::Shuffled => rng.shuffle(rows),
        PageOrder::ReversedOnFirstPage if number(request, "offset").is_none() => rows.reverse(),
        PageOrder::ReversedOnFirstPage | PageOrder::Stable => {}
    }
}

fn cut<'a, T>(
    rows: &'a [T],
    request: &Value,
    behaviour: &Behaviour,
    default: Option<usize>,
) -> Result<&'a [T], Refusal> {
    let limit = number(request, "limit").or(default);
    if behaviour.list_limits.is_some_and(|limits| limit > Some(limits.maximum)) {
        return Err(Refusal::new(3, "QUERY-4M0fs", "Errors.Query.LimitExceeded"));
    }
    let rest = rows.get(number(request, "offset").unwrap_or(0)..).unwrap_or_default();
    let length = limit.into_iter().chain(behaviour.page_limit).fold(rest.len(), usize::min);
    Ok(&rest[..length])
}

/// Returns `None` for 0, as for a number that is left out.
fn number(request: &Value, name: &str) -> Option<usize> {
    let value = &request["query"][name];
    value.as_u64().or_else(|| value.as_str()?.parse().ok()).filter(|it| *it > 0).map(|it| it as usize)
}

/// Returns a page with its total, which an empty page lacks.
pub fn listing(result: Vec<Value>, total: usize) -> Value {
    let total = (!result.is_empty()).then(|| total.to_string());
    json!({"details": {"totalResult": total, "viewTimestamp": now()}, "result": result})
}
