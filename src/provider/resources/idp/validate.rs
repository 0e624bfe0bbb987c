//! Checks a configuration that ZITADEL would take, but that is unsafe or does not do what it seems to.

use super::{public_issuers, state::IdpState, unusable_values};
use crate::{
    net,
    plugin::{Context, diagnostic_at},
    zitadel::{CALLBACK_PATH, CALLBACK_PATH_LOGIN_V1},
};

pub fn check(context: &mut Context, config: &IdpState) {
    unusable_values::warn(context, config);
    public_issuers::warn_of_strangers(context, config);
    if config.keys_endpoint.as_deref_option().and_then(net::absolute_url).is_some_and(|url| net::is_exposed(&url)) {
        let risk = "Anyone on the network path could swap the keys, and then log in as any user. Use https.";
        context.warn(diagnostic_at("keys_endpoint", "keys_endpoint uses plain http", risk));
    }
    if config.has_auto_linking() && config.is_linking_allowed.is_null() {
        let detail = "On login v2, `auto_linking` works only with `is_linking_allowed`, which is off by default.\n\n\
            If your users log in on login v1, write `is_linking_allowed = false`. For login v2, write \
            `is_linking_allowed = true`, but only on ZITADEL 4.17.3 or newer: on an older server, that option lets an \
            attacker take over accounts (CVE-2026-105207). A `jwt_idp_user_link` for each account needs neither option.";
        context.reject(diagnostic_at("auto_linking", "auto_linking needs is_linking_allowed to be set", detail));
    }
}

/// Warns of a `jwt_endpoint` that is ZITADEL's own callback. It runs in the plan, since only then ZITADEL's URL is
/// known.
pub fn warn_of_own_callback(context: &mut Context, zitadel_url: &str, jwt_endpoint: &str) {
    let Some(url) = net::absolute_url(jwt_endpoint) else { return };
    let is_callback = [CALLBACK_PATH, CALLBACK_PATH_LOGIN_V1].contains(&url.path().trim_end_matches('/'));
    if is_callback && url.origin().ascii_serialization() == zitadel_url {
        let fix = "The browser would come back to ZITADEL without a token, so every login would fail, unless a proxy \
            in front of ZITADEL adds the token. Use the URL of the proxy that passes logins on to `callback_url`.";
        context.warn(diagnostic_at("jwt_endpoint", "jwt_endpoint is ZITADEL's own callback", fix));
    }
}
