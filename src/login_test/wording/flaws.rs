//! Why a token's claims make no account, in words.

use super::{DEPENDS_ON, link_the_subject};
use crate::login_test::judgement::Flaw;

pub fn cause(flaws: &[Flaw]) -> String {
    let mut sentences = Vec::new();
    let missing = claims_in(flaws.iter().filter(|flaw| matches!(flaw, Flaw::Missing(_))));
    if !missing.is_empty() {
        sentences.push(format!("The token lacks {missing}"));
    }
    sentences.extend(flaws.iter().filter_map(|flaw| match flaw {
        Flaw::Missing(_) => None,
        Flaw::Malformed(claim) => Some(format!("ZITADEL takes the token's `{claim}` for malformed")),
        Flaw::TooLong(claim, most) => Some(format!("The token's `{claim}` has more than {most} characters")),
        Flaw::NameTaken(claim, account) => {
            Some(format!("The token's `{claim}` would be the new user name, and account {account} already has it"))
        }
        Flaw::DomainTaken(claim, org) => {
            Some(format!("The token's `{claim}` would be the new user name, and its domain belongs to {org}"))
        }
    }));
    sentences.join(". ")
}

pub fn fix(flaws: &[Flaw]) -> String {
    match flaws.iter().find(|flaw| matches!(flaw, Flaw::NameTaken(..) | Flaw::DomainTaken(..))) {
        Some(Flaw::NameTaken(_, account)) => format!(
            "link the subject to account {account} with `jwt_idp_user_link`, and {DEPENDS_ON}. If that account is \
             someone else's, change its user name"
        ),
        Some(Flaw::DomainTaken(_, org)) => {
            format!("have the login name {org}, and set `login_org_id` to it. Or {}", link_the_subject())
        }
        _ if flaws.iter().any(|flaw| matches!(flaw, Flaw::TooLong("sub", _))) => {
            "have the gate send a shorter `sub`".into()
        }
        _ => format!("have the gate send a usable {}. Or {}", claims_in(flaws.iter()), link_the_subject()),
    }
}

/// The id on login v1's error page.
pub fn error_id(flaw: &Flaw) -> &'static str {
    match flaw {
        Flaw::Missing("given_name") => "USER-UCej2",
        Flaw::Missing("family_name") => "USER-4hB7d",
        Flaw::Missing(_) => "EMAIL-spblu",
        Flaw::Malformed("phone_number") => "PHONE-so0wa",
        Flaw::Malformed(_) | Flaw::TooLong(..) => "EMAIL-599BI",
        Flaw::NameTaken(..) => "V3-DKcYh",
        Flaw::DomainTaken(..) => "COMMAND-SFd21",
    }
}

fn claims_in<'a>(flaws: impl Iterator<Item = &'a Flaw>) -> String {
    let claim = |flaw: &Flaw| match flaw {
        Flaw::Missing(claim)
        | Flaw::Malformed(claim)
        | Flaw::TooLong(claim, _)
        | Flaw::NameTaken(claim, _)
        | Flaw::DomainTaken(claim, _) => format!("`{claim}`"),
    };
    let mut claims: Vec<_> = flaws.map(claim).collect();
    match claims.pop() {
        Some(last) if !claims.is_empty() => format!("{} and {last}", claims.join(", ")),
        last => last.unwrap_or_default(),
    }
}
