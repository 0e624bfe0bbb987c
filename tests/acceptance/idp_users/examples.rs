//! The two examples on the page of `jwt_idp_users`, as they are shipped.

use std::fs;

use harness::{CLI, Feature, Stage};
use serde_json::{Value, json};

use super::wait_for_accounts;
use crate::GATE;

fn add_example(stage: &Stage, name: &str) {
    stage.file(name, fs::read(format!("examples/data-sources/jwt_idp_users/{name}")).unwrap());
}

/// Gives a stage with the first example, and accounts whose rows in the file have the subjects `s0`, `s1` and so on.
fn with_people(count: usize) -> (Stage, Vec<String>) {
    let stage = Stage::instance().in_new_org();
    stage.deploy(&[&stage.idp("gate")]).ok();
    let users = (0..count).map(|_| stage.new_user()).collect();
    wait_for_accounts(&stage, count);
    write_rows(&stage, count);
    add_example(&stage, "data-source.tf");
    (stage, users)
}

/// Writes the file as a spreadsheet on Windows does, with the addresses in another letter case than ZITADEL has them.
fn write_rows(stage: &Stage, count: usize) {
    let rows = (0..count).map(|index| format!("{}-{index}@Example.COM , s{index}\r\n", stage.prefix.to_uppercase()));
    stage.file("people.csv", format!("\u{feff}email,subject\r\n{},\r\n", rows.collect::<String>()));
}

fn output(stage: &Stage, name: &str) -> Value {
    serde_json::from_str(&stage.run(&["output", "-json", name]).ok().stdout).unwrap()
}

fn add_second_account(stage: &Stage, index: usize) -> String {
    let account = json!({
        "organization": {"orgId": stage.api.org},
        "username": format!("{}-again-{index}", stage.prefix),
        "profile": {"givenName": "Test", "familyName": "User"},
        "email": {"email": format!("{}-{index}@example.com", stage.prefix), "isVerified": true},
    });
    stage.api.call("POST /v2/users/human", account)["userId"].as_str().unwrap().into()
}

#[test]
fn sixty_people_are_linked_despite_a_leaver_and_a_person_who_logged_in_too_early() {
    let (stage, users) = with_people(60);
    let address = |index: usize| format!("{}-{index}@Example.COM", stage.prefix.to_uppercase());
    let too_early = add_second_account(&stage, 7);
    stage.api.link_user(&too_early, &stage.id(GATE), "s7");
    wait_for_accounts(&stage, 61);
    stage.apply().ok().says(&["60 added"]);
    assert_eq!(
        output(&stage, "rows_with_several_accounts"),
        json!([format!("{}: {}, {too_early}", address(7), users[7])])
    );
    assert!(stage.api.subjects_of(&users[7]).is_empty());

    for deleted in [&too_early, &users[3]] {
        stage.api.delete(&format!("/v2/users/{deleted}"));
    }
    wait_for_accounts(&stage, 59);
    // A change of the IdP in the same plan must not make the list unknown.
    stage.deploy(&[&stage.idp("gate").with("auto_register", true)]).ok();
    assert_eq!(output(&stage, "rows_without_account"), json!([address(3)]));
    assert_eq!(output(&stage, "rows_with_several_accounts"), json!([]));
    for (index, user) in users.iter().enumerate().filter(|(index, _)| *index != 3) {
        assert_eq!(stage.api.subjects_of(user), [format!("s{index}")]);
    }
    stage.assert_no_changes();
}

#[test]
fn other_line_ends_and_spellings_of_the_column_names_change_no_link() {
    let (stage, _) = with_people(2);
    stage.apply().ok().says(&["2 added"]);
    let saved = stage.read("people.csv");
    for (old, new) in [("\r\n", "\r"), ("\r\n", "\n  \n"), ("email,subject", " Email, SUBJECT ")] {
        stage.file("people.csv", saved.replace(old, new));
        stage.assert_no_changes();
    }
    stage.file("people.csv", saved.replace(',', ";"));
    stage.plan().fails(&["does not have an attribute named \"email\""]);
}

#[test]
fn a_second_account_with_the_address_takes_no_link_away_and_gets_none() {
    let (stage, users) = with_people(2);
    let unlinked = add_second_account(&stage, 1);
    wait_for_accounts(&stage, 3);
    stage.apply().ok().says(&["1 added"]);
    assert!(stage.api.subjects_of(&unlinked).is_empty() && stage.api.subjects_of(&users[1]).is_empty());
    add_second_account(&stage, 0);
    wait_for_accounts(&stage, 4);
    stage.apply().ok().says(&["0 added, 0 changed, 0 destroyed"]);
    assert_eq!(stage.api.subjects_of(&users[0]), ["s0"]);
}

#[test]
fn the_check_names_the_links_that_the_configuration_does_not_have() {
    if CLI.lacks(Feature::ImportAndCheckBlocks) {
        return;
    }
    let (stage, users) = with_people(3);
    add_example(&stage, "unknown-links.tf");
    stage.api.link_user(&users[0], &stage.id(GATE), "S0");
    stage.apply().ok().without_warnings();

    stage.api.link_user(&users[1], &stage.id(GATE), "by-hand");
    let named = format!("The subject by-hand opens {}-1 ({}).", stage.prefix, users[1]);
    stage.plan().ok().says(&["Check block assertion failed", &named]).lacks(&["The subject s1", "The subject S0"]);
}
