//! Says which of a failed update's changes ZITADEL has.

use super::state::IdpState;
use crate::provider::support::diagnostics::listed;

pub const NOTHING_WRITTEN: &str = "Nothing was written, so the IdP is as it was before this apply.";

/// Says which of the plan's changes are live, which are not, and which are unknown. `known` is the IdP as it was last
/// seen, and `possible` is what an unconfirmed write may have made of it.
pub fn describe(prior: &IdpState, planned: &IdpState, known: &IdpState, possible: &IdpState) -> String {
    let (in_doubt, missing) = (known.differences_from(possible), known.differences_from(planned));
    let (unknown, settled): (Vec<_>, Vec<_>) =
        prior.differences_from(planned).into_iter().partition(|name| in_doubt.contains(name));
    let (not_live, live): (Vec<_>, Vec<_>) = settled.into_iter().partition(|name| missing.contains(name));

    let mut lines = Vec::new();
    if !live.is_empty() {
        lines.push(format!("These changes are live: {}.", listed(&live)));
    }
    if !not_live.is_empty() {
        lines.push(format!("These changes are not live: {}.", listed(&not_live)));
    }
    if !unknown.is_empty() {
        lines.push(format!(
            "It is unknown whether these changes are live: {}. Plan again to see what ZITADEL has.",
            listed(&unknown)
        ));
    }
    lines.join("\n")
}
