//! Ids as users write them: in arguments and in import ids.

use tf_provider::{AttributePath, Diagnostics, value::Value};

use super::attribute::Text;
use crate::{
    plugin::Report,
    zitadel::{Id, Owner},
};

/// Reports a known value that is no id. Null and unknown give `None` without an error.
pub fn parse_id(diags: &mut Diagnostics, attribute: &'static str, value: &Text) -> Option<Id> {
    let text = value.as_ref_option()?;
    Id::parse(text).or_else(|| {
        let omit = if attribute == "org_id" { " For the instance, leave `org_id` out or set it to null." } else { "" };
        let found = if text.is_empty() { "empty".into() } else { format!("{text:?}, which is not an id") };
        let detail = format!("`{attribute}` is {found}. {}{omit}", Id::RULE);
        diags.fail(AttributePath::new(attribute), format!("Invalid {attribute}"), detail)
    })
}

/// An id that must be there, as in state and in an apply.
pub fn require_id(diags: &mut Diagnostics, attribute: &'static str, value: &Text) -> Option<Id> {
    parse_id(diags, attribute, &Value::Value(value.clone().unwrap_or_default()))
}

pub fn parse_owner(diags: &mut Diagnostics, org_id: &Text) -> Option<Owner> {
    if org_id.is_null() { Some(Owner::Instance) } else { require_id(diags, "org_id", org_id).map(Owner::Org) }
}

pub fn org_id_of(owner: &Owner) -> Text {
    owner.org_id().map(Id::to_string).into()
}

pub fn import_id(id: &Id, owner: &Owner) -> String {
    owner.org_id().map_or_else(|| id.to_string(), |org| format!("{id}:{org}"))
}

pub fn parse_import_id(diags: &mut Diagnostics, text: &str) -> Option<(Id, Owner)> {
    let parsed = match text.split_once(':') {
        None => Id::parse(text).map(|id| (id, Owner::Instance)),
        Some((id, org)) => Id::parse(id).zip(Id::parse(org).map(Owner::Org)),
    };
    parsed.or_else(|| {
        let detail = format!(
            "{text:?} is not an import id. Write the IdP's id alone for the instance, or `ID:ORG_ID` for an \
             organization. {}",
            Id::RULE
        );
        diags.fail(AttributePath::root(), "Invalid import id", detail)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_import_id_is_refused_or_is_safe_and_round_trips() {
        for input in crate::arbitrary::mutations(b"284720374910238467:Org_1-a") {
            let (text, mut diags) = (String::from_utf8_lossy(&input), Diagnostics::default());
            match parse_import_id(&mut diags, &text) {
                Some((id, owner)) => {
                    assert_eq!(import_id(&id, &owner), text);
                    assert!(!text.contains(['/', '%', '.', '?', '#', ' ', '\n']));
                }
                None => assert_eq!(diags.errors.len(), 1),
            }
        }
    }
}
