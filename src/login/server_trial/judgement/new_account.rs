//! Finds what ZITADEL would refuse when it makes an account from a token's claims.

use crate::{
    login::server_trial::facts::{Person, Site, without_domain},
    text::unicode::fold_case,
    zitadel::{Account, Claims, Owner, UserId},
};

/// The longest text that ZITADEL's API accepts. It limits login v2, which uses that API, but not login v1.
const MAX_CHARACTERS: usize = 200;
const MAX_LOCALE_CHARACTERS: usize = 10;

/// A flaw of a token. It names the claim that is at fault, and never its value.
#[derive(Clone, Debug, PartialEq)]
pub enum ClaimError {
    Missing(&'static str),
    Malformed(&'static str),
    TooLong(&'static str, usize),
    NameTaken(&'static str, UserId),
    DomainTaken(&'static str, Owner),
}

/// Returns the flaws in the order in which login v1 finds them, since its error page shows only the first.
pub fn flaws_for_v1(site: &Site, person: &Person) -> Vec<ClaimError> {
    let claims = &person.claims;
    let mut flaws = flaws_of_profile(claims, is_address_for_v1);
    let has_domain_in_login_names = site.org(&site.org).has_domain_in_login_names;
    let user_name = if has_domain_in_login_names { without_domain(&claims.user_name) } else { &claims.user_name };
    flaws.extend(match user_name.trim() {
        "" => flaw_of_user_name(site, person, &site.org, "email", &claims.email),
        user_name => flaw_of_user_name(site, person, &site.org, "preferred_username", user_name),
    });
    flaws
}

pub fn flaws_for_v2(site: &Site, person: &Person, org: &Owner) -> Vec<ClaimError> {
    let claims = &person.claims;
    let mut flaws = flaws_of_link(claims);
    flaws.extend(flaws_of_profile(claims, is_address_for_v2));
    let limited = [
        ("given_name", &claims.given_name, MAX_CHARACTERS),
        ("family_name", &claims.family_name, MAX_CHARACTERS),
        ("name", &claims.display_name, MAX_CHARACTERS),
        ("nickname", &claims.nickname, MAX_CHARACTERS),
        ("email", &claims.email, MAX_CHARACTERS),
        ("locale", &claims.locale, MAX_LOCALE_CHARACTERS),
    ];
    flaws.extend(limited.into_iter().filter_map(|(claim, text, most)| too_long(claim, text, most)));
    flaws.extend(flaw_of_user_name(site, person, org, "preferred_username", claims.user_name.trim()));
    flaws
}

/// Returns the flaws that keep login v2 from creating a user link. The link also stores the user name.
pub fn flaws_of_link(claims: &Claims) -> Vec<ClaimError> {
    let mut flaws = Vec::from_iter(missing("preferred_username", &claims.user_name));
    flaws.extend(overlong_parts_of_link(claims));
    flaws
}

/// Returns the flaws that the user cannot fix in login v2's form. That form uses the email address as the user name.
pub fn flaws_of_v2_form(site: &Site, person: &Person, org: &Owner) -> Vec<ClaimError> {
    let mut flaws = Vec::from_iter(flaw_of_user_name(site, person, org, "email", &person.claims.email));
    flaws.extend(overlong_parts_of_link(&person.claims));
    flaws
}

fn overlong_parts_of_link(claims: &Claims) -> impl Iterator<Item = ClaimError> {
    let parts = [("sub", &claims.subject), ("preferred_username", &claims.user_name)];
    parts.into_iter().filter_map(|(claim, text)| too_long(claim, text, MAX_CHARACTERS))
}

fn flaws_of_profile(claims: &Claims, is_address: fn(&str) -> bool) -> Vec<ClaimError> {
    let flaws = [
        missing("email", &claims.email).or((!is_address(&claims.email)).then_some(ClaimError::Malformed("email"))),
        missing("given_name", &claims.given_name),
        missing("family_name", &claims.family_name),
        (!claims.phone.is_empty() && !may_be_phone_number(&claims.phone))
            .then_some(ClaimError::Malformed("phone_number")),
    ];
    flaws.into_iter().flatten().collect()
}

/// Returns why the new account cannot have this user name.
///
/// Where login names get the organization's domain, a user name need only be free in that organization. Elsewhere it is
/// the login name itself, and must be free in the whole instance.
fn flaw_of_user_name(site: &Site, person: &Person, org: &Owner, claim: &'static str, name: &str) -> Option<ClaimError> {
    let is_per_org = site.org(org).has_domain_in_login_names;
    if let Some(owner) = person.owner_of_domain_in(name).filter(|owner| !is_per_org && *owner != org) {
        return Some(ClaimError::DomainTaken(claim, owner.clone()));
    }
    let has_the_name = |account: &&Account| {
        let competes = if is_per_org { account.org == *org } else { account.login_names.contains(&account.user_name) };
        competes && fold_case(&account.user_name) == fold_case(name)
    };
    person.matching_accounts.iter().find(has_the_name).map(|account| ClaimError::NameTaken(claim, account.id.clone()))
}

fn missing(claim: &'static str, text: &str) -> Option<ClaimError> {
    text.trim().is_empty().then_some(ClaimError::Missing(claim))
}

fn too_long(claim: &'static str, text: &str, most: usize) -> Option<ClaimError> {
    (text.chars().count() > most).then_some(ClaimError::TooLong(claim, most))
}

/// Returns whether login v1 takes the address: words with single dots between them, on both sides of one `@`. Quoted
/// parts count as malformed.
pub fn is_address_for_v1(address: &str) -> bool {
    let is_in_word =
        |letter: char| !letter.is_ascii() || letter.is_ascii_graphic() && !"()<>[]:;@\\,\"".contains(letter);
    let is_dotted = |text: &str| text.split('.').all(|word| !word.is_empty() && word.chars().all(is_in_word));
    address.trim().split_once('@').is_some_and(|(local, domain)| is_dotted(local) && is_dotted(domain))
}

/// Returns whether login v2 takes the address. Beyond login v1's rules, it needs a short local part and a host in
/// ASCII.
fn is_address_for_v2(address: &str) -> bool {
    let is_label = |label: &str| {
        let is_plain = label.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-');
        is_plain && label.len() <= 63 && label.trim_matches('-') == label
    };
    let (local, domain) = address.trim().split_once('@').unwrap_or_default();
    is_address_for_v1(address) && local.len() <= 64 && domain.split('.').all(is_label)
}

/// Returns whether ZITADEL may take the number, as it does nearly any run of digits. Country codes are not judged.
fn may_be_phone_number(text: &str) -> bool {
    (2..=20).contains(&text.chars().filter(|character| character.is_numeric()).count())
}
