//! The attributes of an IdP.

use tf_provider::schema::{Attribute, Schema};

use crate::provider::{
    attribute::{self, Computed, Optional, OptionalComputed, Required, flag, text},
    diagnostics::AUDIENCE_VERSIONS,
};

pub fn resource() -> Schema {
    attribute::schema(
        "A JWT identity provider of a ZITADEL instance or organization. Every argument but `org_id` changes in place.",
        attributes().map(|(name, mut attribute, rules)| {
            attribute.description.content = format!("{} {rules}", attribute.description.content).trim_end().into();
            (name, attribute)
        }),
    )
}

/// The same attributes, as a data source returns them.
pub fn results() -> impl Iterator<Item = (&'static str, Attribute)> {
    attributes().map(|(name, attribute, _)| (name, Attribute { constraint: Computed, ..attribute }))
}

/// Each with its meaning, and then the default and limits that matter only when writing it.
fn attributes() -> impl Iterator<Item = (&'static str, Attribute, String)> {
    let length = "1 to 200 characters.";
    [
        (
            "name",
            text(Required, "The name on the login button."),
            "1 to 200 characters, and unique among the owner's JWT IdPs in any letter case.",
        ),
        (
            "jwt_endpoint",
            text(Required, "Where the browser is sent to log in: the gate's relay to `callback_url`."),
            length,
        ),
        (
            "issuer",
            text(Required, "The exact `iss` of the tokens. It need not be a URL, and a trailing slash matters."),
            length,
        ),
        (
            "keys_endpoint",
            text(
                Required,
                "The URL of the JWK set that the ZITADEL server fetches at each login. Since 4.15.2 the server refuses \
                 private and loopback addresses, unless its operator takes them off `ZITADEL_HTTPCLIENT_DENYLIST`.",
            ),
            length,
        ),
        ("header_name", text(Required, "The request header that carries the token."), length),
        (
            "org_id",
            text(Optional, "The organization that owns the IdP, or null for the instance."),
            "Default: null. Another organization replaces the IdP, and a change to or from null is an error.",
        ),
        (
            "audience",
            text(Optional, "What tokens must carry in `aud`. Null accepts any audience."),
            &format!("{length} Default: null. Needs {AUDIENCE_VERSIONS}."),
        ),
        (
            "styling_type",
            text(
                OptionalComputed,
                "The look of the login button: `STYLING_TYPE_UNSPECIFIED` or `STYLING_TYPE_GOOGLE`.",
            ),
            "Default: `STYLING_TYPE_UNSPECIFIED`. Only the deprecated API can hold the other.",
        ),
        (
            "auto_register",
            flag(
                OptionalComputed,
                "Whether a first login creates an account. The successor API calls it `isAutoCreation`.",
            ),
            "Default: `false`.",
        ),
        (
            "is_linking_allowed",
            flag(OptionalComputed, "Whether users may link their identity to an existing account by hand."),
            "Default: `true`.",
        ),
        (
            "is_creation_allowed",
            flag(OptionalComputed, "Whether users may create an account by hand."),
            "Default: `true`.",
        ),
        (
            "is_auto_update",
            flag(OptionalComputed, "Whether each login updates the account from the token."),
            "Default: `false`.",
        ),
        (
            "auto_linking",
            text(
                OptionalComputed,
                "How a first login is matched to an existing account: `AUTO_LINKING_OPTION_USERNAME`, \
                 `AUTO_LINKING_OPTION_EMAIL`, or `AUTO_LINKING_OPTION_UNSPECIFIED` for not at all.",
            ),
            "Default: `AUTO_LINKING_OPTION_UNSPECIFIED`.",
        ),
        ("id", text(Computed, "The IdP's id, which users' links hang on."), ""),
        ("resource_owner", text(Computed, "The id of the instance or organization that owns the IdP."), ""),
        ("sequence", text(Computed, "The number of the IdP's last event, counted over all events of its owner."), ""),
        ("creation_date", text(Computed, "When the IdP was created, in RFC 3339."), ""),
        ("change_date", text(Computed, "When the IdP was last changed, in RFC 3339."), ""),
        (
            "callback_url",
            text(Computed, "Where the gate must relay the request for login v2 and custom login pages."),
            "",
        ),
        ("callback_url_login_v1", text(Computed, "Where the gate must relay the request for login v1."), ""),
    ]
    .map(|(name, attribute, rules)| (name, attribute, rules.to_owned()))
    .into_iter()
}
