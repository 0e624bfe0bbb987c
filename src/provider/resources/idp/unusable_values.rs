//! Finds the values that ZITADEL would take, but with which no login can work.

use tf_provider::Diagnostic;

use super::state::IdpState;
use crate::{
    net,
    plugin::{Context, Model, diagnostic_at},
    provider::support::limits,
};

const NOT_ABSOLUTE: &str =
    "ZITADEL accepts this value, but every login would fail. Write the whole URL, with https://.";

/// Warns of each value with which no login can work. A new IdP may have one, since it locks nobody out.
pub fn warn(context: &mut Context, config: &IdpState) {
    for argument in IdpState::arguments() {
        if let Some(flaw) = argument.text(config).and_then(|text| flaw(argument.name, &text)) {
            context.warn(flaw);
        }
    }
}

/// Refuses to give an enabled IdP a value with which no login can work.
pub fn refuse_lockout(context: &mut Context, prior: &IdpState, planned: &IdpState) {
    if planned.is_disabled() {
        return;
    }
    // A flaw in the name only shows on the login button.
    for argument in IdpState::arguments().filter(|argument| argument.name != "name" && argument.differs(prior, planned))
    {
        if let Some(flaw) = argument.text(planned).and_then(|text| flaw(argument.name, &text)) {
            let detail = format!("{}. {}", flaw.summary, flaw.detail);
            context.reject(diagnostic_at(argument.name, "This update would lock all users out", detail));
        }
    }
}

fn flaw(attribute: &'static str, text: &str) -> Option<Diagnostic> {
    if let Some(invisible) = limits::find_invisible_character(attribute, text) {
        return Some(invisible);
    }
    let (what, fix) = match (attribute, net::absolute_url(text)) {
        ("jwt_endpoint" | "keys_endpoint", None) => ("is not an absolute URL", NOT_ABSOLUTE),
        ("keys_endpoint", Some(url)) if is_discovery_document(url.path()) => (
            "is a discovery document",
            "ZITADEL does no discovery, so every login would fail. Use that document's `jwks_uri`.",
        ),
        ("header_name", _) if http::HeaderName::try_from(text).is_err() => (
            "is not a legal header name",
            "No request can carry this header, so every login would fail. Use only letters, digits and `-`.",
        ),
        _ => return None,
    };
    Some(diagnostic_at(attribute, format!("{attribute} {what}"), fix))
}

fn is_discovery_document(path: &str) -> bool {
    let names = ["/.well-known/openid-configuration", "/.well-known/oauth-authorization-server"];
    // Some issuers serve their keys below the document's own path.
    let leads_to_keys = |rest: &str| rest.contains("jwks") || rest.contains("keys");
    names.into_iter().any(|name| path.split_once(name).is_some_and(|(_, rest)| !leads_to_keys(rest)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_flaw_is_named() {
        for (attribute, value, cause) in [
            ("keys_endpoint", "/keys", "keys_endpoint is not an absolute URL"),
            ("keys_endpoint", "https://a.example/.well-known/openid-configuration", "is a discovery document"),
            ("keys_endpoint", "https://a.example/.well-known/oauth-authorization-server/a", "is a discovery document"),
            ("jwt_endpoint", "gate.example.com/jwt", "jwt_endpoint is not an absolute URL"),
            ("header_name", "bad header", "header_name is not a legal header name"),
            ("issuer", "\u{feff}https://gate.example.com", "Character 1 of `issuer` is U+FEFF"),
            ("audience", "app\u{200b}", "Character 4 of `audience` is U+200B"),
            ("keys_endpoint", "https://a\u{ad}.example.com/keys", "is U+00AD"),
            ("issuer", "a\u{a0}b", "is U+00A0"),
            ("name", "a\u{2060}", "is U+2060"),
        ] {
            let flaw = flaw(attribute, value).expect(value);
            assert!(format!("{} {}", flaw.summary, flaw.detail).contains(cause), "{value}: {flaw:?}");
            assert_eq!(flaw.attribute, tf_provider::AttributePath::new(attribute));
        }
    }

    #[test]
    fn a_value_that_only_resembles_a_flaw_passes() {
        for (attribute, value) in [
            ("name", "👩\u{200d}💻 ❤\u{fe0f}"),
            ("issuer", "cluster-7"),
            ("keys_endpoint", "https://a.example.com/.well-known/openid-configuration/jwks"),
            ("keys_endpoint", "https://a.example.com/.well-known/openid-configuration/keys"),
        ] {
            assert!(flaw(attribute, value).is_none(), "{value}");
        }
    }
}
