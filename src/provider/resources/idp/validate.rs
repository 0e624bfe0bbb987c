//! Warns of a configuration that ZITADEL would take, but that nobody could safely log in with.

use super::{public_issuers, state::IdpState};
use crate::{
    net,
    plugin::{Context, Model, diagnostic_at},
    provider::support::limits,
    zitadel::{CALLBACK_PATH, CALLBACK_PATH_LOGIN_V1},
};

const NOT_ABSOLUTE: &str =
    "ZITADEL accepts this value, but every login would fail. Write the whole URL, with https://.";

pub fn warn(context: &mut Context, config: &IdpState) {
    for argument in IdpState::arguments() {
        if let Some(text) = argument.text(config) {
            limits::warn_of_invisible_characters(context, argument.name, &text);
        }
    }
    if let Some(keys_endpoint) = config.keys_endpoint.as_deref_option() {
        warn_of_keys_endpoint(context, keys_endpoint);
    }
    if config.jwt_endpoint.as_deref_option().is_some_and(|url| net::absolute_url(url).is_none()) {
        warn_at(context, "jwt_endpoint", "is not an absolute URL", NOT_ABSOLUTE);
    }
    if config.header_name.as_deref_option().is_some_and(|name| http::HeaderName::try_from(name).is_err()) {
        let fix = "No request can carry this header, so every login would fail. Use only letters, digits and `-`.";
        warn_at(context, "header_name", "is not a legal header name", fix);
    }
    public_issuers::warn(context, config);
}

/// Warns of a `jwt_endpoint` that is ZITADEL's own callback. It runs in the plan, since only then the provider's
/// address is known.
pub fn warn_of_own_callback(context: &mut Context, zitadel_url: &str, jwt_endpoint: &str) {
    let Some(url) = net::absolute_url(jwt_endpoint) else { return };
    let is_callback = [CALLBACK_PATH, CALLBACK_PATH_LOGIN_V1].contains(&url.path().trim_end_matches('/'));
    if is_callback && url.origin().ascii_serialization() == zitadel_url {
        let fix = "The browser would come back to ZITADEL without a token, so every login would fail, unless a proxy \
            in front of ZITADEL adds the token. Use the URL of the proxy that passes logins on to `callback_url`.";
        warn_at(context, "jwt_endpoint", "is ZITADEL's own callback", fix);
    }
}

fn warn_at(context: &mut Context, attribute: &'static str, what: &str, detail: &str) {
    context.warn(diagnostic_at(attribute, format!("{attribute} {what}"), detail));
}

fn warn_of_keys_endpoint(context: &mut Context, keys_endpoint: &str) {
    let Some(url) = net::absolute_url(keys_endpoint) else {
        return warn_at(context, "keys_endpoint", "is not an absolute URL", NOT_ABSOLUTE);
    };
    if net::is_exposed(&url) {
        let risk = "Anyone on the network path could swap the keys, and then log in as any user. Use https.";
        warn_at(context, "keys_endpoint", "uses plain http", risk);
    }
    let path = url.path();
    let is_oidc_discovery = path.contains("/.well-known/openid-configuration") && !path.contains("jwks");
    if is_oidc_discovery || path.contains("/.well-known/oauth-authorization-server") {
        let fix = "ZITADEL does no discovery, so every login would fail. Use that document's `jwks_uri`.";
        warn_at(context, "keys_endpoint", "is a discovery document", fix);
    }
}
