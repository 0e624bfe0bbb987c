//! Parses ids as users write them, in arguments and in import ids.

use crate::{
    plugin::{Result, Text, diagnostic, diagnostic_at},
    text::input::quote,
    zitadel::{Id, OrgId, Owner, ParseId},
};

pub fn parse_id<T: ParseId>(attribute: &'static str, text: &str) -> Result<T> {
    T::parse(text).ok_or_else(|| {
        let omit = if attribute == "org_id" { " For the instance, leave `org_id` out or set it to null." } else { "" };
        let found = if text.is_empty() { "empty".into() } else { format!("{}, which is not an id", quote(text)) };
        let detail = format!("`{attribute}` is {found}. {}{omit}", T::RULE);
        diagnostic_at(attribute, format!("Invalid {attribute}"), detail)
    })
}

/// Parses an id that must be there, as it must in the state and in an apply.
pub fn require_id<T: ParseId>(attribute: &'static str, value: &Text) -> Result<T> {
    parse_id(attribute, value.as_deref_option().unwrap_or_default())
}

pub fn parse_owner(org_id: &Text) -> Result<Owner> {
    if org_id.is_null() {
        return Ok(Owner::Instance);
    }
    Ok(Owner::Org(require_id("org_id", org_id)?))
}

pub fn org_id_of(owner: &Owner) -> Text {
    owner.org_id().map(OrgId::to_string).into()
}

pub fn import_id(id: &Id, owner: &Owner) -> String {
    match owner {
        Owner::Instance => id.to_string(),
        Owner::Org(org) => format!("{id}:{org}"),
    }
}

pub fn parse_import_id(text: &str) -> Result<(Id, Owner)> {
    split_import_id(text).ok_or_else(|| {
        let detail = format!(
            "{} is not an import id. Write the IdP's id alone for the instance, or `ID:ORG_ID` for an organization. {}",
            quote(text),
            Id::RULE
        );
        diagnostic("Invalid import id", detail)
    })
}

fn split_import_id(text: &str) -> Option<(Id, Owner)> {
    match text.split_once(':') {
        None => Some((Id::parse(text)?, Owner::Instance)),
        Some((id, org)) => Some((Id::parse(id)?, Owner::Org(OrgId::parse(org)?))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_import_id_is_refused_or_is_safe_and_round_trips() {
        for input in harness::mutations(b"284720374910238467:Org_1-a") {
            let text = String::from_utf8_lossy(&input);
            match parse_import_id(&text) {
                Ok((id, owner)) => {
                    assert_eq!(import_id(&id, &owner), text);
                    assert!(!id.as_str().contains(['/', '%', '.', '?', '#', ' ', '\n']));
                    assert!(http::HeaderValue::try_from(&*text).is_ok_and(|header| header.to_str().is_ok()));
                }
                Err(error) => assert_eq!(error.summary, "Invalid import id"),
            }
        }
    }

    #[test]
    fn what_is_no_import_id_is_refused_with_the_right_form() {
        for id in ["1:", ":1", "1:2 ", "1:ö", "../1", "1%2F_deactivate", "1?x", "1 ", "é", &"1".repeat(201)] {
            let error = parse_import_id(id).unwrap_err();
            assert!(error.summary == "Invalid import id" && error.detail.contains("`ID:ORG_ID`"), "{id}: {error:?}");
        }
    }
}
