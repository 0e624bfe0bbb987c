//! Tests that compare the judgement with what Chromium met on ZITADEL's real login pages.

use std::collections::HashMap;

use harness::{Story, StoryAccount, StoryLogin, StoryNames, StoryOrg, findings_tell};

use super::outcome_of_login;
use crate::{
    login::{
        findings::Findings,
        server_trial::{
            facts::{Org, Person, Site, Version},
            server_version::ServerVersion,
            wording::report_outcomes,
        },
    },
    zitadel::{Account, AutoLinking, Claims, LoginPolicy, Named, Options, OrgId, Owner, ParseId, UserId, UserState},
};

fn names() -> StoryNames {
    StoryNames { name: "ada".into(), domain: "other.localhost".into() }
}

fn owner(is_other: bool) -> Owner {
    Owner::Org(OrgId::parse(if is_other { "2" } else { "1" }).unwrap())
}

fn org(org: &StoryOrg) -> Org {
    let settings = org.policy();
    let policy = LoginPolicy {
        is_inherited: !org.has_own_policy(),
        has_link: !org.unlinked,
        allows_external_idps: settings["allowExternalIdp"] == true,
        allows_register: settings["allowRegister"] == true,
        allows_passwords: settings["allowUsernamePassword"] == true,
        allows_domain_discovery: settings["allowDomainDiscovery"] == true,
        has_external_login_lifetime: settings["externalLoginCheckLifetime"].is_string(),
        forces_second_factor: settings["forceMfa"] == true,
        exempts_idps_from_second_factor: settings["forceMfaLocalOnly"] == true,
        has_second_factors: settings["secondFactors"][0].is_string(),
    };
    Org { is_active: !org.deactivated, has_domain_in_login_names: org.domain_in_login_names, policy }
}

fn site(story: &Story) -> Site {
    let auto_linking = story.idp.get("auto_linking").and_then(|name| AutoLinking::from_name(name.as_str()?));
    Site {
        server: ServerVersion::parse(Story::SERVER_VERSION),
        idp_owner: Owner::Instance,
        auto_register: story.option("auto_register"),
        options: Options {
            is_linking_allowed: story.option("is_linking_allowed"),
            is_creation_allowed: story.option("is_creation_allowed"),
            is_auto_update: story.option("is_auto_update"),
            auto_linking: auto_linking.unwrap_or_default(),
        },
        org: owner(false),
        is_org_named: story.login == StoryLogin::Named,
        v1_shows_default_org: story.login != StoryLogin::UnnamedWithoutDefaultOrg,
        proxy_serves_only_v2: false,
        orgs: HashMap::from([
            (Owner::Instance, org(&StoryOrg::default())),
            (owner(false), org(&story.org)),
            (owner(true), org(&story.other_org.clone().unwrap_or_default())),
        ]),
    }
}

fn account(account: &StoryAccount, site: &Site) -> Account {
    let user_name = names().fill_in(&account.user_name);
    let org = owner(account.in_other_org);
    let suffix = if site.org(&org).has_domain_in_login_names { "@org.localhost" } else { "" };
    Account {
        id: UserId::parse("7").unwrap(),
        org,
        state: match account.state.as_deref() {
            Some("lock") => UserState::Locked,
            Some("deactivate") => UserState::Inactive,
            None if account.initial => UserState::Initial,
            _ => UserState::Active,
        },
        is_service_user: account.service,
        login_names: vec![format!("{user_name}{suffix}")],
        user_name,
        email: names().fill_in(&account.email),
        is_email_verified: account.verified_later || !(account.unverified || account.initial),
        must_change_password: account.must_change_password,
    }
}

fn person(story: &Story, site: &Site) -> Person {
    let token = story.claims(&names());
    let text = |claim: &str| token[claim].as_str().unwrap_or_default().to_owned();
    let claims = Claims {
        subject: text("sub"),
        user_name: text("preferred_username"),
        given_name: text("given_name"),
        family_name: text("family_name"),
        nickname: text("nickname"),
        display_name: text("name"),
        locale: text("locale"),
        email: text("email"),
        is_email_verified: token["email_verified"] == true,
        phone: text("phone_number"),
    };
    // ZITADEL lists the newest account first.
    let accounts = || story.accounts.iter().rev();
    let is_matching = |it: &&StoryAccount| [&it.user_name, &it.email].iter().any(|text| text.starts_with('{'));
    let searches_for_anyone = claims.user_name.is_empty() && site.options.auto_linking == AutoLinking::OptionUsername;
    Person {
        linked: accounts().find(|it| it.linked).map(|it| account(it, site)),
        matching_accounts: accounts().filter(is_matching).map(|it| account(it, site)).collect(),
        any_account: accounts().find(|_| searches_for_anyone).map(|it| account(it, site)),
        domain_owners: HashMap::from([(names().domain, owner(true))]),
        claims,
    }
}

fn findings_of(story: &Story, versions: &[Version]) -> Findings {
    let site = site(story);
    let person = person(story, &site);
    let outcomes: Vec<_> =
        versions.iter().map(|version| (*version, outcome_of_login(*version, &site, &person))).collect();
    let mut findings = Findings::default();
    report_outcomes(&mut findings, &site, &outcomes);
    findings
}

#[test]
fn every_recorded_login_is_foretold_with_its_stops_or_with_what_its_page_showed() {
    assert!(Story::all().len() > 80);
    for story in Story::all() {
        for version in Version::ALL {
            let Findings { problems, warnings, .. } = findings_of(&story, &[version]);
            let recorded = story.recorded(version.name());
            let title = &story.title;
            assert!(
                findings_tell(recorded, &problems, &warnings),
                "{title}, {version}: {recorded}, {problems:?} {warnings:?}"
            );
        }
    }
}

#[test]
fn with_both_pages_what_fails_on_only_one_is_a_warning_that_names_it() {
    for story in Story::all() {
        let Findings { problems, warnings, .. } = findings_of(&story, &Version::ALL);
        let failure = |version: Version| Some((version, story.recorded(version.name()).strip_prefix("fails: ")?));
        let failures: Vec<_> = Version::ALL.into_iter().filter_map(failure).collect();
        assert_eq!(problems.is_empty(), failures.len() < 2, "{}", story.title);
        if let [(version, shown)] = failures[..] {
            let names_it = |warning: &String| warning.contains(&format!("On {version},")) && warning.contains(shown);
            assert!(warnings.iter().any(names_it), "{}: {warnings:?}", story.title);
        }
    }
}

#[test]
fn no_finding_has_the_value_of_a_claim() {
    for story in Story::all() {
        let Findings { problems, warnings, .. } = findings_of(&story, &Version::ALL);
        for finding in problems.iter().chain(&warnings) {
            let values = ["ada", "ADA", "example.com", "localhost", "Test", "xxx", "unknown", "valencia"];
            assert!(!values.iter().any(|value| finding.contains(value)), "{finding}");
        }
    }
}
