//! Checks what ZITADEL demands of a token's claims.

use std::collections::{BTreeSet, HashMap};

use super::{
    Findings,
    claim_types::{self, UnreadClaim},
    json::{self, Json},
};
use crate::text::input::quote;

/// The leeway for a token's times. It is fixed in ZITADEL's code, as is [`MAX_AGE_SECONDS`].
const LEEWAY_SECONDS: i64 = 3;
const MAX_AGE_SECONDS: i64 = 3600;
/// The end of the year 9999.
const LAST_STORABLE_SECOND: i64 = 253_402_300_799;

const NEEDED_TO_REGISTER: [&str; 3] = ["given_name", "family_name", "email"];
const NO_USER_NAME: &str = "The token lacks `preferred_username`, which login v2 needs to register a new user \
    automatically: have the issuer add it. Login v1 uses the email address instead.";
/// The claims that login v2 writes to PostgreSQL as they are.
const STORED_AS_TEXT: [&str; 2] = ["sub", "preferred_username"];

#[derive(Default)]
pub struct Claims {
    /// The claims that are texts, by their names as ZITADEL folds them.
    texts: HashMap<String, String>,
    audiences: Vec<String>,
    expires: Option<i64>,
    issued: Option<i64>,
    /// The folded names of the claims that could not be read, which need no second finding.
    unread: BTreeSet<String>,
}

impl Claims {
    pub fn read(members: &[(String, Json)], findings: &mut Findings) -> Self {
        let mut claims = Self::default();
        for (name, value) in members {
            let field = json::fold_name(name);
            match claim_types::check(name, value) {
                Ok(()) => claims.add(field, value, findings),
                Err(_) if !claims.unread.insert(field) => {}
                Err(UnreadClaim::Mistyped { path, wanted }) => {
                    findings.problems.push(format!("ZITADEL cannot read the token's `{path}`: make it {wanted}."));
                }
                Err(UnreadClaim::Unusual) => findings.cannot_judge(&format!("the token's unusual `{name}`")),
            }
        }
        if claims.text("sub").is_some_and(|subject| subject.contains(char::REPLACEMENT_CHARACTER)) {
            findings.cannot_judge("the token's `sub`, which is not UTF-8");
        }
        claims
    }

    /// Adds one claim. It replaces an earlier claim of the same name in any letter case. A null replaces only a time
    /// claim.
    fn add(&mut self, field: String, value: &Json, findings: &mut Findings) {
        if let Some(wanted) = claim_types::wanted_in_2025(&field, value) {
            findings.warn(format!(
                "An older ZITADEL, such as 4.0, cannot read the token's `{field}` and refuses the \
                 login: make it {wanted}."
            ));
        }
        let time = || claim_types::seconds(value).filter(|seconds| *seconds != 0);
        match (field.as_str(), value) {
            ("exp", _) => self.expires = time(),
            ("iat", _) => self.issued = time(),
            ("aud", Json::Text(audience)) => self.audiences = vec![audience.clone()],
            ("aud", Json::List(list)) => self.audiences = list.iter().filter_map(Json::text).map(Into::into).collect(),
            (_, Json::Text(text)) => _ = self.texts.insert(field, text.clone()),
            _ => {}
        }
    }

    /// Returns `None` if the claim is absent or empty.
    pub fn text(&self, name: &str) -> Option<&str> {
        self.texts.get(name).map(String::as_str).filter(|text| !text.is_empty())
    }

    pub fn problems(&self, issuer: &str, audience: Option<&str>, now: i64) -> Vec<String> {
        let by_claim = [
            ("iss", self.issuer(issuer)),
            ("sub", self.subject().map(Into::into)),
            ("exp", self.expiry(now).map(Into::into)),
            ("iat", self.age(now)),
            ("aud", self.audience(audience)),
        ];
        let readable = by_claim.into_iter().filter(|(name, _)| !self.unread.contains(*name));
        let mut problems: Vec<_> = readable.filter_map(|(_, problem)| problem).collect();
        problems.extend(STORED_AS_TEXT.into_iter().filter_map(|name| self.unstorable(name)));
        problems
    }

    pub fn warn_of_registration(&self, findings: &mut Findings) {
        let missing: Vec<_> = NEEDED_TO_REGISTER.into_iter().filter(|name| self.text(name).is_none()).collect();
        if !missing.is_empty() {
            let names = missing.join("`, `");
            // Login v2 skips its form when the token has both names, so a missing email address then fails the login.
            let on_v2 = if missing == ["email"] { " on login v1, and at \"Login failed\" on login v2" } else { "" };
            findings.warn(format!(
                "The token lacks `{names}`, so auto-registration stops at a form{on_v2}: have the issuer add what is \
                 missing."
            ));
        }
        if self.text("preferred_username").is_none() {
            findings.warn(NO_USER_NAME);
        }
    }

    fn subject(&self) -> Option<&'static str> {
        self.text("sub").is_none().then_some(
            "The token has no `sub`, or an empty one. ZITADEL lets it in, and on login v1 all such tokens open one \
             shared account: have the issuer give each user a `sub`, and keep other tokens from reaching ZITADEL.",
        )
    }

    fn unstorable(&self, name: &str) -> Option<String> {
        self.text(name)?.contains('\0').then(|| {
            format!("The token's `{name}` has a NUL character, which ZITADEL cannot store: have the issuer remove it.")
        })
    }

    fn issuer(&self, expected: &str) -> Option<String> {
        let found = self.text("iss").unwrap_or_default();
        (found != expected).then(|| {
            format!(
                "The token's issuer is {}, but the IdP's is {}: unless the token is for another tenant, make `issuer` \
                 exactly the same, including any trailing slash.",
                quote(found),
                quote(expected)
            )
        })
    }

    fn expiry(&self, now: i64) -> Option<&'static str> {
        let Some(expiry) = self.expires else {
            return Some("The token has no `exp`, which current ZITADEL versions require: have the issuer add it.");
        };
        if expiry > LAST_STORABLE_SECOND {
            return Some(
                "The token's `exp` is after the year 9999, so login v2 cannot store it: have the issuer count in \
                 seconds, not milliseconds.",
            );
        }
        (expiry <= now + LEEWAY_SECONDS).then_some("The token has expired, or will within 3 s: take a fresh sample.")
    }

    fn age(&self, now: i64) -> Option<String> {
        match self.issued.map(|issued| now.saturating_sub(issued)) {
            None => {
                Some("The token has no `iat`, which current ZITADEL versions require: have the issuer add it.".into())
            }
            Some(age) if age < -LEEWAY_SECONDS => Some(format!(
                "The token's `iat` is {} s in the future, and ZITADEL allows 3 s: set the issuer's clock right.",
                age.unsigned_abs()
            )),
            Some(age) if age > MAX_AGE_SECONDS => Some(format!(
                "The token was issued {} minutes ago, and ZITADEL allows one hour: take a fresh sample, and have the \
                 issuer renew its tokens within the hour.",
                age / 60
            )),
            Some(_) => None,
        }
    }

    fn audience(&self, expected: Option<&str>) -> Option<String> {
        let expected = expected?;
        if self.audiences.iter().any(|audience| audience == expected) {
            return None;
        }
        let found: Vec<_> = self.audiences.iter().take(10).map(|audience| quote(audience)).collect();
        Some(format!(
            "The token's audience is [{}], which lacks {}: if the token is for another tenant or application, this \
             refusal is right. Otherwise have the issuer send that audience. Change `audience` only to a value that no \
             other tenant or application has.",
            found.join(", "),
            quote(expected)
        ))
    }
}
