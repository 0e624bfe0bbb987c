//! Turns an outcome into a finding: its cause, what the person sees on which page, and the fix.
//!
//! No finding has a claim's value.

mod claim_errors;
mod extra_steps;
mod login_errors;

use super::{
    facts::{Site, Version},
    judgement::{LoginError, Outcome},
};
use crate::login::findings::Findings;

/// The end of each fix that adds a link. Without `depends_on`, a `postcondition` on the test would stop the plan that
/// adds the link.
const DEPENDS_ON: &str = "name that link in this test's `depends_on`";

/// The caveats for advice to turn on an option that attackers have used to take over accounts.
const CREATION_CAVEAT: &str = "(before ZITADEL 4.16.2, allowing creation opens CVE-2026-105215, so upgrade first)";
const LINKING_CAVEAT: &str = "(before ZITADEL 4.17.3, allowing linking opens CVE-2026-105207, so upgrade first)";

struct Explanation {
    cause: String,
    /// What the user meets, worded to follow "the user", as in "sees an error".
    experience: String,
    fix: String,
}

impl Explanation {
    fn new(cause: impl Into<String>, experience: impl Into<String>, fix: impl Into<String>) -> Self {
        Self { cause: cause.into(), experience: experience.into(), fix: fix.into() }
    }
}

/// Reports each page's outcome. An error is a problem only if no page lets the person in, and otherwise a warning.
pub fn report_outcomes(findings: &mut Findings, site: &Site, outcomes: &[(Version, Outcome)]) {
    let mut failures = Vec::new();
    let mut delays = Vec::new();
    for (version, outcome) in outcomes {
        match outcome {
            Ok(stops) => delays.extend(stops.iter().map(|stop| (*version, extra_steps::describe(stop, site)))),
            Err(error) => failures.push((*version, login_errors::describe(error, *version, site, true))),
        }
    }
    let nobody_gets_in = failures.len() == outcomes.len();
    let list = if nobody_gets_in { &mut findings.problems } else { &mut findings.warnings };
    list.extend(merge(failures));
    findings.warnings.extend(merge(delays));
}

/// Reports the errors that follow from the settings alone.
///
/// Without a token, an error in the settings may be intended, so it is only a warning. The exception is a login link in
/// a policy that allows no external IdPs, which nobody can intend.
pub fn report_settings(findings: &mut Findings, site: &Site, errors: &[(Version, LoginError)], page_count: usize) {
    let describe =
        |(version, error): &(Version, LoginError)| (*version, login_errors::describe(error, *version, site, false));
    let (hidden, others): (Vec<_>, Vec<_>) =
        errors.iter().partition(|(_, error)| matches!(error, LoginError::ExternalIdpsOff(_)));
    let list = if hidden.len() == page_count { &mut findings.problems } else { &mut findings.warnings };
    list.extend(merge(hidden.into_iter().map(describe).collect()));
    findings.warnings.extend(merge(others.into_iter().map(describe).collect()));
}

/// Turns the explanations into texts, and joins two that have the same cause and the same fix on both login pages.
fn merge(mut findings: Vec<(Version, Explanation)>) -> Vec<String> {
    let mut texts = Vec::new();
    while !findings.is_empty() {
        let (version, Explanation { cause, experience, fix }) = findings.remove(0);
        let twin = findings.iter().position(|(_, other)| other.cause == cause && other.fix == fix);
        let experience = match twin.map(|position| findings.remove(position)) {
            None => format!("On {version}, the user {experience}"),
            Some((_, twin)) if twin.experience == experience => format!("On both login pages, the user {experience}"),
            Some((other, twin)) => {
                format!("On {version}, the user {experience}. On {other}, the user {}", twin.experience)
            }
        };
        texts.push(format!("{cause}. {experience}. To fix it, {fix}."));
    }
    texts
}

/// Returns the fix for a missing claim. It names the issuer, because a gate that only forwards a token cannot add a
/// claim, and ZITADEL reads only the token.
fn have_the_issuer_put(claims: &str) -> String {
    format!(
        "have the issuer put {claims} into the token itself, since UserInfo does not count (if the gate only passes an \
         ID token on, as oauth2-proxy does, change this at the gate's issuer)"
    )
}

fn allow_creation_or_link() -> String {
    format!("turn on `is_creation_allowed` {CREATION_CAVEAT}. Or {}", link_the_subject())
}

fn link_the_subject() -> String {
    format!("link the subject to an account with `jwt_idp_user_link`, and {DEPENDS_ON}")
}
