//! Explains why ZITADEL cannot make an account from a token's claims.

use super::{DEPENDS_ON, have_the_issuer_put, link_the_subject};
use crate::login::server_trial::judgement::ClaimError;

pub fn cause(flaws: &[ClaimError]) -> String {
    let mut sentences = Vec::new();
    let missing = claims_in(flaws.iter().filter(|flaw| matches!(flaw, ClaimError::Missing(_))));
    if !missing.is_empty() {
        sentences.push(format!("The token lacks {missing}"));
    }
    sentences.extend(flaws.iter().filter_map(|flaw| match flaw {
        ClaimError::Missing(_) => None,
        ClaimError::Malformed(claim) => Some(format!("ZITADEL considers the token's `{claim}` malformed")),
        ClaimError::TooLong(claim, most) => Some(format!("The token's `{claim}` has more than {most} characters")),
        ClaimError::NameTaken(claim, account) => {
            Some(format!("The token's `{claim}` would be the new user name, and account {account} already has it"))
        }
        ClaimError::DomainTaken(claim, org) => {
            Some(format!("The token's `{claim}` would be the new user name, and its domain belongs to {org}"))
        }
    }));
    sentences.join(". ")
}

pub fn fix(flaws: &[ClaimError]) -> String {
    match flaws.iter().find(|flaw| matches!(flaw, ClaimError::NameTaken(..) | ClaimError::DomainTaken(..))) {
        Some(ClaimError::NameTaken(_, account)) => format!(
            "link the subject to account {account} with `jwt_idp_user_link`, and {DEPENDS_ON}. If that account belongs \
             to another user, change its user name"
        ),
        Some(ClaimError::DomainTaken(_, org)) => {
            format!("have the login name {org}, and set `login_org_id` to it. Or {}", link_the_subject())
        }
        _ if flaws.iter().any(|flaw| matches!(flaw, ClaimError::TooLong("sub", _))) => {
            "have the token's issuer use a shorter `sub`".into()
        }
        _ => {
            let claims = format!("a usable {}", claims_in(flaws.iter()));
            format!("{}. Or {}", have_the_issuer_put(&claims), link_the_subject())
        }
    }
}

/// Returns the id that login v1's error page shows for this flaw.
pub fn error_id(flaw: &ClaimError) -> &'static str {
    match flaw {
        ClaimError::Missing("given_name") => "USER-UCej2",
        ClaimError::Missing("family_name") => "USER-4hB7d",
        ClaimError::Missing(_) => "EMAIL-spblu",
        ClaimError::Malformed("phone_number") => "PHONE-so0wa",
        ClaimError::Malformed(_) | ClaimError::TooLong(..) => "EMAIL-599BI",
        ClaimError::NameTaken(..) => "V3-DKcYh",
        ClaimError::DomainTaken(..) => "COMMAND-SFd21",
    }
}

fn claims_in<'a>(flaws: impl Iterator<Item = &'a ClaimError>) -> String {
    let claim = |flaw: &ClaimError| match flaw {
        ClaimError::Missing(claim)
        | ClaimError::Malformed(claim)
        | ClaimError::TooLong(claim, _)
        | ClaimError::NameTaken(claim, _)
        | ClaimError::DomainTaken(claim, _) => format!("`{claim}`"),
    };
    let mut claims: Vec<_> = flaws.map(claim).collect();
    match claims.pop() {
        Some(last) if !claims.is_empty() => format!("{} and {last}", claims.join(", ")),
        last => last.unwrap_or_default(),
    }
}
