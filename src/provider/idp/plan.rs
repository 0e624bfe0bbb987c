//! Planning, and the warnings about what costs or hands over accounts.

use serde_json::Value as Json;
use tf_provider::{AttributePath, Diagnostics, value::Value};

use super::model::{IdpState, Private};
use crate::{
    plugin::Report,
    provider::attribute::Text,
    zitadel::{AutoLinking, Named, Origin, StylingType},
};

const USERS_LOSE_LINKS: &str = "Users' links hang on the IdP's id, so everyone who logs in with it is disconnected, \
    and a new IdP does not bring them back.";

/// `uses_deprecated_api` is `None` while it is unknown.
pub fn create(diags: &mut Diagnostics, config: IdpState, uses_deprecated_api: Option<bool>) -> IdpState {
    let mut planned = config.with_defaults();
    planned.fixed_results().into_iter().for_each(|result| *result = Value::Unknown);
    (planned.sequence, planned.change_date) = (Value::Unknown, Value::Unknown);
    let nothing = IdpState::default();
    check_white_space(diags, &nothing, &planned, false);
    check_styling(diags, &planned, uses_deprecated_api, None);
    warn_of_auto_linking(diags, &nothing, &planned);
    planned
}

/// Returns the planned state, and the attributes that force a replacement.
pub fn update(
    diags: &mut Diagnostics,
    prior: &IdpState,
    private: &Private,
    config: IdpState,
    uses_deprecated_api: Option<bool>,
) -> (IdpState, Vec<AttributePath>) {
    if let Some(cause) = replacement(diags, prior, private, &config) {
        // The CLI goes on to plan the new IdP as a create, and keeps only that call's errors.
        let planned = create(&mut Diagnostics::default(), config, uses_deprecated_api);
        return (planned, vec![AttributePath::new(cause)]);
    }
    let mut planned =
        IdpState { sequence: prior.sequence.clone(), change_date: prior.change_date.clone(), ..config.clone() };
    planned = planned.with_defaults();
    for (result, stored) in planned.fixed_results().into_iter().zip(prior.clone().fixed_results()) {
        *result = stored.take();
    }
    for (text, (_, stored)) in planned.texts_mut().into_iter().zip(prior.texts()) {
        if is_reformatted_json(stored, text) {
            *text = stored.clone();
        }
    }
    check_styling(diags, &planned, uses_deprecated_api, private.origin);
    if planned == *prior {
        return (planned, Vec::new());
    }

    (planned.sequence, planned.change_date) = (Value::Unknown, Value::Unknown);
    planned.fixed_results().into_iter().filter(|result| result.is_null()).for_each(|result| *result = Value::Unknown);
    let needs_successor =
        uses_deprecated_api == Some(false) || !planned.has_options_of(prior) || planned.audience != prior.audience;
    check_white_space(diags, prior, &planned, needs_successor);
    warn_of_new_issuer(diags, prior, &planned);
    warn_of_loosening(diags, prior, &config);
    warn_of_auto_linking(diags, prior, &planned);
    (planned, Vec::new())
}

pub fn destroy(diags: &mut Diagnostics, prior: &IdpState, private: &Private) {
    if !private.is_leftover {
        let detail = format!(
            "This plan destroys {}. {USERS_LOSE_LINKS} To keep it and only stop managing it, use a `removed` block or \
             `terraform state rm`.",
            prior.describe()
        );
        diags.warn(AttributePath::root(), "Destroying an IdP disconnects its users", detail);
    }
}

/// Refuses a change between the instance and an organization. `org` is the IdP's organization, if it has one.
pub fn refuse_level_change(diags: &mut Diagnostics, prior: &IdpState, org: Option<&str>) {
    let (owner, fix) = match org {
        Some(org) => ("an organization", format!("Write this to keep it:\n\n  org_id = {org:?}")),
        None => ("the instance", "Leave `org_id` out, or write this, to keep it:\n\n  org_id = null".into()),
    };
    let detail = format!(
        "{} belongs to {owner}, and ZITADEL cannot move an IdP between the instance and an organization. {fix}\n\n\
         For a new IdP at the other level, declare another resource.",
        prior.describe()
    );
    diags.reject(AttributePath::new("org_id"), "An IdP cannot change its level", detail);
}

fn replacement(
    diags: &mut Diagnostics,
    prior: &IdpState,
    private: &Private,
    config: &IdpState,
) -> Option<&'static str> {
    let idp = prior.describe();
    if private.is_leftover {
        let detail = format!(
            "{idp} was deleted through the successor API, so nobody can log in with it, but a leftover record keeps \
             its name taken. This plan removes that record and creates the IdP anew, with a new id."
        );
        diags.warn(AttributePath::root(), "The IdP was deleted outside Terraform", detail);
        return Some("id");
    }
    match (&prior.org_id, &config.org_id) {
        (Value::Value(old), Value::Value(new)) if old != new => {
            let detail = format!(
                "{idp} belongs to organization {old}, so it must be destroyed and made anew in {new}. \
                 {USERS_LOSE_LINKS} If that is not meant, write org_id = {old:?}."
            );
            diags.warn(AttributePath::new("org_id"), "Replacing an IdP disconnects its users", detail);
            Some("org_id")
        }
        (_, Value::Unknown) => {
            let detail = format!(
                "This plan assumes that {idp} keeps its owner. If `org_id` turns out different, the apply stops before \
                 it writes to this IdP, and the CLI reports an inconsistent final plan. Then plan again."
            );
            diags.warn(AttributePath::new("org_id"), "org_id is not known yet", detail);
            None
        }
        _ => None,
    }
}

/// `-generate-config-out` writes a string that happens to be JSON as `jsonencode(…)`, which changes its spelling.
fn is_reformatted_json(stored: &Text, configured: &Text) -> bool {
    let parse = |text: &Text| {
        let text = text.as_deref_option().filter(|text| text.trim_start().starts_with(['{', '[']))?;
        serde_json::from_str::<Json>(text).ok()
    };
    parse(stored).zip(parse(configured)).is_some_and(|(stored, configured)| is_same_json(&stored, &configured))
}

/// Equality, except that `2.0` is `2`.
fn is_same_json(a: &Json, b: &Json) -> bool {
    match (a, b) {
        (Json::Number(a), Json::Number(b)) if a.is_f64() || b.is_f64() => a.as_f64() == b.as_f64(),
        (Json::Array(a), Json::Array(b)) => a.len() == b.len() && a.iter().zip(b).all(|(a, b)| is_same_json(a, b)),
        (Json::Object(a), Json::Object(b)) => {
            a.len() == b.len() && a.iter().all(|(key, a)| b.get(key).is_some_and(|b| is_same_json(a, b)))
        }
        _ => a == b,
    }
}

/// A padded value that is already stored may stay, unless this change goes through the successor, which trims it.
fn check_white_space(diags: &mut Diagnostics, prior: &IdpState, planned: &IdpState, needs_successor: bool) {
    for ((attribute, value), (_, stored)) in planned.texts().into_iter().zip(prior.texts()) {
        let is_padded = value.as_deref_option().is_some_and(|text| text.trim() != text);
        let is_written = value != stored || needs_successor && attribute != "audience";
        if is_padded && is_written {
            let detail = format!(
                "`{attribute}` starts or ends with white space. ZITADEL would trim it silently, or keep it where it \
                 makes logins fail. Remove it, for example with trimspace()."
            );
            diags.reject(AttributePath::new(attribute), format!("White space around {attribute}"), detail);
        }
    }
}

fn check_styling(
    diags: &mut Diagnostics,
    planned: &IdpState,
    uses_deprecated_api: Option<bool>,
    origin: Option<Origin>,
) {
    let obstacle = match (uses_deprecated_api, origin) {
        _ if planned.styling_type.as_deref_option() != Some(StylingType::Google.name()) => return,
        (Some(false), _) => "`use_deprecated_api` is false",
        (_, Some(Origin::Successor)) => "the successor API made this IdP",
        _ => return,
    };
    let detail = format!("Only the deprecated API can hold a styling type, and {obstacle}. Remove `styling_type`.");
    diags.reject(AttributePath::new("styling_type"), "STYLING_TYPE_GOOGLE is not possible here", detail);
}

fn warn_of_new_issuer(diags: &mut Diagnostics, prior: &IdpState, planned: &IdpState) {
    if planned.issuer != prior.issuer {
        let detail = format!(
            "The issuer of {} {}. Users' links stay, so the new issuer's subjects inherit them: whoever has the same \
             `sub` there gets that account. If it is another population of users, declare another IdP instead.",
            prior.describe(),
            if planned.issuer.is_unknown() { "may change" } else { "changes" }
        );
        diags.warn(AttributePath::new("issuer"), "A new issuer inherits the users' links", detail);
    }
}

/// What was tightened outside Terraform is loosened again by an argument that the configuration merely lacks.
fn warn_of_loosening(diags: &mut Diagnostics, prior: &IdpState, config: &IdpState) {
    let idp = prior.describe();
    if let (Value::Value(audience), Value::Null) = (&prior.audience, &config.audience) {
        let detail = format!(
            "{idp} would accept tokens that its issuer made for any other application (CVE-2026-55669). To keep the \
             check, write audience = {audience:?}."
        );
        diags.warn(AttributePath::new("audience"), "Clearing audience turns its check off", detail);
    }
    for (attribute, stored, configured, effect) in [
        ("is_linking_allowed", prior.is_linking_allowed, config.is_linking_allowed, "link to existing accounts"),
        ("is_creation_allowed", prior.is_creation_allowed, config.is_creation_allowed, "create accounts"),
    ] {
        if stored == Value::Value(false) && configured.is_null() {
            let detail = format!("Users of {idp} could then {effect}. To keep it off, write {attribute} = false.");
            diags.warn(AttributePath::new(attribute), format!("The default turns {attribute} on"), detail);
        }
    }
}

fn warn_of_auto_linking(diags: &mut Diagnostics, prior: &IdpState, planned: &IdpState) {
    let claim = match planned.auto_linking.as_deref_option().and_then(AutoLinking::from_name) {
        _ if planned.auto_linking == prior.auto_linking => return,
        Some(AutoLinking::OptionEmail) => "e-mail address",
        Some(AutoLinking::OptionUsername) => "user name",
        _ => return,
    };
    let detail = format!(
        "A token of {} with the {claim} of an existing account is linked to that account. Use this only if the issuer \
         verifies that claim and users cannot choose it.",
        planned.describe()
    );
    diags.warn(AttributePath::new("auto_linking"), "auto_linking can hand over existing accounts", detail);
}
