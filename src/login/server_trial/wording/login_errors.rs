//! Explains the errors that end a login.

use super::{
    CREATION_CAVEAT, DEPENDS_ON, Explanation, LINKING_CAVEAT, allow_creation_or_link, claim_errors, link_the_subject,
};
use crate::{
    login::server_trial::{
        facts::{Site, Version},
        judgement::{ClaimError, FoundBy, LoginError},
    },
    text::input::hcl_string,
    zitadel::{AutoLinking, Owner},
};

const LOGIN_FAILED: &str = "sees \"Login failed\"";
const LINKING_FAILED: &str = "sees \"Failed to link identity provider\"";
const VALIDATION_FAILED: &str = "sees \"Failed to link identity provider\" with `validation_failed`";
const USE_THE_FORM: &str = "If the issuer has no `preferred_username`, new users can register with a form, which needs \
    the policy's `allowRegister`: set `auto_register = false` and `is_creation_allowed = true`";
const NO_BUTTON: &str = "finds no button for the IdP";

/// Explains an error, which is about one person's token if `is_for_token`, and otherwise about the settings alone.
pub fn describe(error: &LoginError, version: Version, site: &Site, is_for_token: bool) -> Explanation {
    let by_page = |error_id_on_v1: &str, on_v2: &str| match version {
        Version::V1 => error_page(error_id_on_v1),
        Version::V2 => on_v2.into(),
    };
    match error {
        LoginError::NoButton(org) => no_button(site, org),
        LoginError::ExternalIdpsOff(owner) => Explanation::new(
            format!("The login policy of {owner} does not allow external IdPs"),
            NO_BUTTON,
            "turn on external login (`allowExternalIdp`) in that policy",
        ),
        LoginError::ProxyServesOnlyV2 => Explanation::new(
            "The proxy at `jwt_endpoint` serves only login v2",
            "sees HTTP 400 with LOGIN-adfzz",
            "have the proxy go on to `callback_url_login_v1` when `callback_url` answers 400, as the examples do. If no \
             application uses login v1, set `login_version = \"v2\"`",
        ),
        LoginError::NoExternalLoginLifetime(owner) => Explanation::new(
            format!("The login policy of {owner} has no `externalLoginCheckLifetime`, so a login is too old at once"),
            "ends in a loop of redirects",
            "set that lifetime, for example to ZITADEL's default of 864000s",
        ),
        LoginError::NoSecondFactorToOffer(owner) => Explanation::new(
            format!("The login policy of {owner} has `forceMfa`, but allows no second factor"),
            by_page("LOGIN-5Hm8s", "is asked to set one up, with nothing to choose"),
            "add a second factor to that policy, or turn `forceMfa` off",
        ),
        LoginError::OrgDeactivated(org) => Explanation::new(
            format!("The account is in {org}, which is deactivated"),
            by_page("EVENT-Zws3s", "is refused by ZITADEL 4.17.1 and later, according to the advisory CVE-2026-105213"),
            "reactivate it",
        ),
        LoginError::AccountNotActive { account, is_locked, found_by } => Explanation::new(
            format!("The token's account, {account}, is {}", if *is_locked { "locked" } else { "deactivated" }),
            match found_by {
                FoundBy::Link => by_page("EVENT-FJ262", LOGIN_FAILED),
                FoundBy::AutoLinking => by_page("EVENT-FJ262", LINKING_FAILED),
                FoundBy::LoginName if *is_locked => "gives its login name, and sees \"User is locked\"".into(),
                FoundBy::LoginName => "gives its login name, and sees \"User is inactive\"".into(),
            },
            if *is_locked { "unlock it" } else { "reactivate it" },
        ),
        LoginError::AccountNotInitialized { account, is_email_verified, found_by } => Explanation::new(
            format!("The token's account, {account}, was never initialized (USER_STATE_INITIAL)"),
            match (version, found_by) {
                (Version::V1, FoundBy::LoginName) => "gives its login name, and is stopped at \"Activate User\"",
                (Version::V1, _) if !is_email_verified => {
                    "is stopped at \"E-Mail Verification\", for which no code is sent"
                }
                _ => "reaches the application, which gets Errors.User.NotFound in place of its tokens",
            },
            "have the user follow ZITADEL's \"Initialize User\" email. Or send the account's `email` with `isVerified` \
             set to true to `PUT /v2/users/human/ID`, and then call `POST /v2/users/ID/lock` and `/unlock`",
        ),
        LoginError::AccountOfOtherOrg { account, org } => Explanation::new(
            format!("The token's account, {account}, is in {org}, and the login names {}", site.org),
            match version {
                Version::V1 => "is treated as a new user, whose subject is already taken (V3-DKcYh)",
                Version::V2 => "sees \"You are signed in\", and is not sent on to the application",
            },
            "have the login name the account's organization or none, and set `login_org_id` to match",
        ),
        LoginError::ServiceUser(account) => Explanation::new(
            format!("The token opens account {account}, which is a service user"),
            error_page("EVENT-Lm69x"),
            format!("link the subject to a human user's account with `jwt_idp_user_link` instead, and {DEPENDS_ON}"),
        ),
        LoginError::NoWayToAccount { may_auto_register } => Explanation::new(
            no_way_to_account(site, is_for_token),
            by_page("LOGIN-3kl44", "sees \"Account Not Found\""),
            match may_auto_register {
                true => format!(
                    "turn on `auto_register` or `is_creation_allowed` {CREATION_CAVEAT}. Or {}",
                    link_the_subject()
                ),
                false => allow_creation_or_link(),
            },
        ),
        LoginError::AccountNotCreated(flaws) => Explanation::new(
            claim_errors::cause(flaws),
            by_page(flaws.first().map_or("", claim_errors::error_id), LOGIN_FAILED),
            match version == Version::V2 && flaws.contains(&ClaimError::Missing("preferred_username")) {
                true => format!("{}. {USE_THE_FORM} {CREATION_CAVEAT}", claim_errors::fix(flaws)),
                false => claim_errors::fix(flaws),
            },
        ),
        LoginError::FormRefused(flaws) => Explanation::new(
            claim_errors::cause(flaws),
            "gets a form, which answers \"Could not register user\"",
            claim_errors::fix(flaws),
        ),
        LoginError::RegistrationOff(owner) => Explanation::new(
            format!("A new account needs the form, and the login policy of {owner} has `allowRegister` off"),
            "gets a form, which answers `registerNotAllowed`",
            format!(
                "turn `allowRegister` on. Or avoid the form, with `auto_register` and a token that has `given_name`, \
                 `family_name`, `email` and `preferred_username`. Or {}",
                link_the_subject()
            ),
        ),
        LoginError::PasswordsOff(owner) => Explanation::new(
            format!("The subject can only be linked by hand, and the login policy of {owner} allows no passwords"),
            "is offered a link, which only leads back to \"External User Not Found\"",
            allow_creation_or_link(),
        ),
        LoginError::AutoLinkingWithoutLinking => Explanation::new(
            "`auto_linking` cannot link a matching account, because `is_linking_allowed` is off",
            VALIDATION_FAILED,
            format!("turn on `is_linking_allowed` {LINKING_CAVEAT}"),
        ),
        LoginError::LinkNotCreated(flaws) => Explanation::new(
            format!("`auto_linking` cannot link the account. {}", claim_errors::cause(flaws)),
            LINKING_FAILED,
            claim_errors::fix(flaws),
        ),
        LoginError::AccountsOrgLacksIdp { account, org } => Explanation::new(
            format!("The matching account, {account}, is in {org}, whose login policy does not offer the IdP"),
            match version {
                Version::V1 => "gives its login name, and sees \"User is not allowed to link\"",
                Version::V2 => VALIDATION_FAILED,
            },
            add_login_link(site, org),
        ),
    }
}

fn error_page(error_id: &str) -> String {
    format!("sees the error {error_id}")
}

fn no_way_to_account(site: &Site, is_for_token: bool) -> String {
    let rule = match site.options.auto_linking {
        AutoLinking::OptionEmail => "email address, which needs `email_verified`",
        AutoLinking::OptionUsername => "user name",
        _ if is_for_token => return "The token's subject is linked to no account, and has no way to get one".into(),
        _ => return "Only subjects that are already linked to an account can log in. Any other is refused".into(),
    };
    if is_for_token {
        format!("The token's subject is linked to no account, and `auto_linking` finds no single one by its {rule}")
    } else {
        format!("A subject without a link is refused unless `auto_linking` finds an account by its {rule}")
    }
}

fn no_button(site: &Site, org: &Owner) -> Explanation {
    if site.idp_owner != Owner::Instance && site.idp_owner != *org {
        let cause = format!("The IdP belongs to {}, so the login page of {org} cannot have it", site.idp_owner);
        return Explanation::new(cause, NO_BUTTON, "leave `login_org_id` out, or use an IdP of the instance");
    }
    let policy = site.org(org).policy;
    let cause = if site.is_org_named || policy.is_inherited || *org == Owner::Instance {
        let page = if site.is_org_named { org } else { &Owner::Instance };
        format!("The IdP is not on the login page of {page}")
    } else {
        format!(
            "A login that names no organization shows the page of the default organization. That is {org}, which has \
             a login policy of its own without the IdP"
        )
    };
    Explanation::new(cause, NO_BUTTON, add_login_link(site, org))
}

fn add_login_link(site: &Site, org: &Owner) -> String {
    let policy = site.org(org).policy;
    let arguments = match org.org_id().map(|id| hcl_string(id.as_str())) {
        Some(id) if !policy.is_inherited => format!(" with `org_id = {id}`"),
        Some(id) if site.idp_owner != Owner::Instance => {
            format!(" with `org_id = {id}` and `copy_instance_policy = true`")
        }
        _ => String::new(),
    };
    let link = (!policy.has_link).then(|| format!("add a `jwt_idp_login_link`{arguments}, and {DEPENDS_ON}"));
    let setting = (!policy.allows_external_idps).then(|| "turn on `allowExternalIdp` in that policy".to_owned());
    link.into_iter().chain(setting).collect::<Vec<_>>().join(". Also ")
}
