//! Checks the IdPs of issuers that also sign tokens for strangers, with the same keys.

use tf_provider::value::Value;

use super::state::IdpState;
use crate::{
    plugin::{Context, diagnostic_at},
    provider::support::diagnostics::AUDIENCE_VERSIONS,
};

struct PublicIssuer {
    issuer: &'static str,
    service: &'static str,
    /// Who can have a token signed with an audience of their own choice, if anybody can.
    any_audience_for: Option<&'static str>,
}

const GOOGLE_SERVICE_ACCOUNTS: Option<&str> = Some("any Google Cloud service account");

static PUBLIC_ISSUERS: [PublicIssuer; 5] = [
    PublicIssuer { issuer: "https://cloud.google.com/iap", service: "Google IAP", any_audience_for: None },
    PublicIssuer {
        issuer: "https://accounts.google.com",
        service: "Google",
        any_audience_for: GOOGLE_SERVICE_ACCOUNTS,
    },
    PublicIssuer { issuer: "accounts.google.com", service: "Google", any_audience_for: GOOGLE_SERVICE_ACCOUNTS },
    PublicIssuer {
        issuer: "https://token.actions.githubusercontent.com",
        service: "GitHub Actions",
        any_audience_for: Some("a workflow in any repository"),
    },
    PublicIssuer { issuer: "https://gitlab.com", service: "GitLab", any_audience_for: Some("any CI job") },
];

fn public_issuer_of(idp: &IdpState) -> Option<&'static PublicIssuer> {
    let issuer = idp.issuer.as_deref_option()?.trim_end_matches('/');
    PUBLIC_ISSUERS.iter().find(|public| public.issuer == issuer)
}

/// Refuses an enabled IdP that would accept the tokens of the issuer's other customers.
pub fn require_audience(context: &mut Context, planned: &IdpState) {
    if let Some(PublicIssuer { service, .. }) = public_issuer_of(planned)
        && planned.audience.is_null()
        && planned.enabled == Value::Value(true)
    {
        let detail = format!(
            "All customers of {service} share this issuer and its keys, so a token made for anyone else's application \
             would be accepted here (CVE-2026-55669). Set `audience`, which needs {AUDIENCE_VERSIONS}. Until you can, \
             set `enabled = false`."
        );
        context.reject(diagnostic_at("issuer", "Shared issuer without an audience", detail));
    }
}

pub fn warn_of_strangers(context: &mut Context, config: &IdpState) {
    let Some(PublicIssuer { service, any_audience_for, .. }) = public_issuer_of(config) else { return };
    let fixes = settings_that_keep_strangers_out(config);
    if let Some(anyone) = any_audience_for
        && !fixes.is_empty()
    {
        let detail = format!(
            "{service} signs a token with any audience for {anyone}, and ZITADEL accepts such a token whether or not \
             it came through your gate. So `audience` does not keep strangers out, and this IdP lets an unknown \
             subject have an account.\n\n\
             Let only linked users in: give each a `jwt_idp_user_link`, and {}.",
            fixes.join(", and ")
        );
        context.warn(diagnostic_at("issuer", "Anyone can get an account through this issuer", detail));
    }
}

fn settings_that_keep_strangers_out(config: &IdpState) -> Vec<&'static str> {
    let ways_in = [
        (config.auto_register == Value::Value(true), "set `auto_register = false`"),
        // On login v2 before 4.17.3, linking by hand takes no password.
        (config.is_linking_allowed == Value::Value(true), "set `is_linking_allowed = false`"),
        (config.is_creation_allowed == Value::Value(true), "set `is_creation_allowed = false`"),
        (config.has_auto_linking(), "remove `auto_linking`"),
    ];
    ways_in.into_iter().filter(|(is_open, _)| *is_open).map(|(_, fix)| fix).collect()
}
