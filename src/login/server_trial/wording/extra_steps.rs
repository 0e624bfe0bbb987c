//! Explains the extra steps that a person meets on the way in, such as a form or a code.

use super::{DEPENDS_ON, Explanation, allow_creation_or_link, claim_errors, have_the_issuer_put, link_the_subject};
use crate::login::server_trial::{facts::Site, judgement::ExtraStep};

const FORM: &str = "fills in a form at the first login";
const CODE: &str = "enters a code from an email, which ZITADEL must be able to send";

pub fn describe(stop: &ExtraStep, site: &Site) -> Explanation {
    match stop {
        ExtraStep::Form(flaws) => {
            let (cause, fix) = match (site.auto_register, flaws.is_empty()) {
                (true, _) => (claim_errors::cause(flaws), claim_errors::fix(flaws)),
                (false, true) => ("`auto_register` is off".into(), format!("turn it on. Or {}", link_the_subject())),
                (false, false) => (
                    format!("`auto_register` is off, and turning it on is not enough. {}", claim_errors::cause(flaws)),
                    claim_errors::fix(flaws),
                ),
            };
            Explanation::new(cause, FORM, fix)
        }
        ExtraStep::FormThatLoginV2Needs(flaws) => Explanation::new(
            format!(
                "`auto_register` is off, and with it login v2 would refuse this token. {}",
                claim_errors::cause(flaws)
            ),
            FORM,
            claim_errors::fix(flaws),
        ),
        ExtraStep::CodeForNewAddress => Explanation::new(
            "The account would get an email address that the token does not mark as verified",
            CODE,
            have_the_issuer_put("`email` with `email_verified` set to true"),
        ),
        ExtraStep::CodeForAccount(account) => Explanation::new(
            format!("The email address of account {account} is not verified"),
            CODE,
            format!(
                "mark it as verified in ZITADEL. Or turn on `is_auto_update`, and {}",
                have_the_issuer_put("`email_verified`")
            ),
        ),
        ExtraStep::Password(Some(account)) => Explanation::new(
            "The subject is linked to no account, and cannot get a new one",
            format!("gives the password of an account that they have, probably account {account}"),
            link_the_subject(),
        ),
        ExtraStep::Password(None) => Explanation::new(
            "The subject is linked to no account and cannot get a new one, and no account has its user name or email \
             address",
            "gives the password of an account that they have, and does not get in without one",
            allow_creation_or_link(),
        ),
        ExtraStep::NewPassword(account) => Explanation::new(
            format!("Account {account} must change its password"),
            "gives the password and chooses a new one",
            "set a password for it in ZITADEL that need not be changed",
        ),
        ExtraStep::SecondFactor(owner) => Explanation::new(
            format!("The login policy of {owner} has `forceMfa`"),
            "gives a second factor, or sets one up",
            "turn `forceMfa` off, but only if you can do without its protection against phishing with a forwarded \
             login URL",
        ),
        ExtraStep::AsServiceUser(account) => Explanation::new(
            format!("The token opens account {account}, which is a service user"),
            "gets in as that service user, with all its roles",
            format!("link the subject to a human user's account with `jwt_idp_user_link` instead, and {DEPENDS_ON}"),
        ),
    }
}
