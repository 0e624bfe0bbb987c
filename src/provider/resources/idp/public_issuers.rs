//! Warns of issuers that also sign tokens for strangers, with the same keys.

use tf_provider::value::Value;

use super::state::IdpState;
use crate::{
    plugin::{Context, Model, diagnostic_at},
    provider::support::diagnostics::AUDIENCE_VERSIONS,
    zitadel::{AutoLinking, Named},
};

struct PublicIssuer {
    issuer: &'static str,
    service: &'static str,
    /// Who can have a token signed with an audience of their own choice, if anybody can.
    any_audience_for: Option<&'static str>,
}

const GOOGLE_SERVICE_ACCOUNTS: Option<&str> = Some("any Google Cloud service account");

const PUBLIC_ISSUERS: [PublicIssuer; 5] = [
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

pub fn warn(context: &mut Context, config: &IdpState) {
    let issuer = config.issuer.as_deref_option().unwrap_or_default().trim_end_matches('/');
    let Some(PublicIssuer { service, any_audience_for, .. }) = PUBLIC_ISSUERS.iter().find(|it| it.issuer == issuer)
    else {
        return;
    };
    if config.audience.is_null() {
        let detail = format!(
            "All customers of {service} share this issuer and its keys, so a token made for anyone else's application \
             would be accepted here (CVE-2026-55669). Set `audience`, which needs {AUDIENCE_VERSIONS}."
        );
        context.warn(diagnostic_at("issuer", "Shared issuer without an audience", detail));
    }
    let fixes = settings_that_keep_strangers_out(&config.clone().planned_as_new());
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

fn settings_that_keep_strangers_out(planned: &IdpState) -> Vec<&'static str> {
    let auto_linking = planned.auto_linking.as_deref_option().and_then(AutoLinking::from_name);
    let ways_in = [
        (planned.auto_register == Value::Value(true), "set `auto_register = false`"),
        // On login v2 before 4.17.3, linking by hand takes no password.
        (planned.is_linking_allowed == Value::Value(true), "set `is_linking_allowed = false`"),
        (planned.is_creation_allowed == Value::Value(true), "set `is_creation_allowed = false`"),
        (matches!(auto_linking, Some(AutoLinking::OptionEmail | AutoLinking::OptionUsername)), "remove `auto_linking`"),
    ];
    ways_in.into_iter().filter(|(is_open, _)| *is_open).map(|(_, fix)| fix).collect()
}
