//! What can be said of a configuration alone.

use tf_provider::{AttributePath, Diagnostics};

use super::model::IdpState;
use crate::{
    net,
    plugin::Report,
    provider::{attribute::Text, diagnostics::AUDIENCE_VERSIONS, ids::parse_id},
    zitadel::{AutoLinking, Named, StylingType},
};

const MAX_CODE_POINTS: usize = 200;

/// Issuers that sign tokens for all their customers with the same keys.
const SHARED_ISSUERS: [(&str, &str); 4] = [
    ("https://cloud.google.com/iap", "Google IAP"),
    ("https://accounts.google.com", "Google accounts"),
    ("accounts.google.com", "Google accounts"),
    ("https://token.actions.githubusercontent.com", "GitHub Actions"),
];

pub fn validate(diags: &mut Diagnostics, config: &IdpState) {
    for (attribute, value) in config.texts() {
        check_length(diags, attribute, value);
    }
    parse_id(diags, "org_id", &config.org_id);
    check_choice(diags, "styling_type", &config.styling_type, &[StylingType::Unspecified, StylingType::Google]);
    let linking = [AutoLinking::OptionUnspecified, AutoLinking::OptionUsername, AutoLinking::OptionEmail];
    check_choice(diags, "auto_linking", &config.auto_linking, &linking);
    if diags.errors.is_empty() {
        warn_of_failing_logins(diags, config);
        warn_of_shared_issuer(diags, config);
    }
}

pub fn check_length(diags: &mut Diagnostics, attribute: &'static str, value: &Text) {
    let Some(text) = value.as_ref_option() else { return };
    let problem = match text.chars().count() {
        0 => format!("is empty. Give it 1 to {MAX_CODE_POINTS} characters."),
        count if count > MAX_CODE_POINTS => {
            format!("has {count} characters (Unicode code points), and ZITADEL takes at most {MAX_CODE_POINTS}.")
        }
        _ if text.contains('\0') => "has a NUL character, which ZITADEL cannot store. Remove it.".into(),
        _ => return,
    };
    diags.reject(AttributePath::new(attribute), format!("Invalid {attribute}"), format!("`{attribute}` {problem}"));
}

fn check_choice<T: Named>(diags: &mut Diagnostics, attribute: &'static str, value: &Text, choices: &[T]) {
    if let Some(text) = value.as_ref_option().filter(|text| T::from_name(text).is_none()) {
        let names: Vec<_> = choices.iter().map(|choice| choice.name()).collect();
        let detail = format!("ZITADEL would silently ignore {text:?}. Use one of {}.", names.join(", "));
        diags.reject(AttributePath::new(attribute), format!("Invalid {attribute}"), detail);
    }
}

fn warn_of_failing_logins(diags: &mut Diagnostics, config: &IdpState) {
    let mut warn = |attribute: &'static str, summary: &str, detail: &str| {
        diags.warn(AttributePath::new(attribute), format!("{attribute} {summary}"), detail);
    };
    let not_absolute = "ZITADEL accepts this value, but every login would fail. Write the whole URL, with https://.";
    match config.keys_endpoint.as_deref_option().map(net::absolute_url) {
        None => {}
        Some(None) => warn("keys_endpoint", "is not an absolute URL", not_absolute),
        Some(Some(url)) => {
            if net::is_exposed(&url) {
                let risk = "Anyone on the way could swap the keys, and then log in as any user. Use https.";
                warn("keys_endpoint", "uses plain http", risk);
            }
            let is_discovery = |name| url.path().contains(&format!("/.well-known/{name}"));
            if is_discovery("openid-configuration") && !url.path().contains("jwks")
                || is_discovery("oauth-authorization-server")
            {
                let fix = "ZITADEL does no discovery, so every login would fail. Use that document's `jwks_uri`.";
                warn("keys_endpoint", "is a discovery document", fix);
            }
        }
    }
    if config.jwt_endpoint.as_deref_option().is_some_and(|url| net::absolute_url(url).is_none()) {
        warn("jwt_endpoint", "is not an absolute URL", not_absolute);
    }
    if config.header_name.as_deref_option().is_some_and(|name| http::HeaderName::try_from(name).is_err()) {
        let fix = "No request can carry this header, so every login would fail. Use only letters, digits and `-`.";
        warn("header_name", "is not a legal header name", fix);
    }
}

fn warn_of_shared_issuer(diags: &mut Diagnostics, config: &IdpState) {
    let issuer = config.issuer.as_deref_option().unwrap_or_default().trim_end_matches('/');
    if let Some((_, service)) = SHARED_ISSUERS.iter().find(|(shared, _)| *shared == issuer)
        && config.audience.is_null()
    {
        let detail = format!(
            "All customers of {service} share this issuer and its keys, so a token made for anyone else's application \
             would be accepted here (CVE-2026-55669). Set `audience`, which needs {AUDIENCE_VERSIONS}."
        );
        diags.warn(AttributePath::new("issuer"), "Shared issuer without an audience", detail);
    }
}
