//! The example on the page of `jwt_idp_users`, as it is shipped, while accounts and its file change around it.

use harness::{CLI, Feature, GATE, Run, Stage, USER_ID, code_blocks, eventually, section, skip};
use serde_json::{Value, json};

const PAGE: &str = "docs/data-sources/idp_users.md";

pub fn add_example(stage: &Stage) {
    stage.copy_folder("examples/data-sources/jwt_idp_users");
    stage.run(&["get"]).ok();
}

/// Returns a stage with the example, and accounts whose rows in the file have the subjects `s0`, `s1` and so on.
fn with_people(count: usize) -> Option<(Stage, Vec<String>)> {
    if CLI.lacks(Feature::ImportAndCheckBlocks) {
        return None;
    }
    let stage = Stage::instance().in_new_org();
    stage.deploy(&[&stage.idp("gate")]).ok();
    let users = (0..count).map(|_| stage.new_user()).collect();
    stage.wait_for_accounts(count);
    add_example(&stage);
    write_rows(&stage, 0..count);
    Some((stage, users))
}

/// Returns a row's address, in another letter case than ZITADEL has it.
fn address(stage: &Stage, index: usize) -> String {
    format!("{}-{index}@Example.COM", stage.prefix.to_uppercase())
}

/// Writes the file as a spreadsheet on Windows does.
fn write_rows(stage: &Stage, indexes: impl IntoIterator<Item = usize>) {
    let rows = indexes.into_iter().map(|index| format!("{} , s{index}\r\n", address(stage, index)));
    stage.file("people.csv", format!("\u{feff}email,subject\r\n{},\r\n", rows.collect::<String>()));
}

fn add_account_with_address(stage: &Stage, index: usize, is_verified: bool) -> String {
    stage.new_user_with(json!({"email": {"email": address(stage, index).to_lowercase(), "isVerified": is_verified}}))
}

fn set_address(stage: &Stage, user: &str, email: &str, is_verified: bool) {
    let email = email.to_lowercase();
    let verification = if is_verified { json!({"email": email, "isVerified": true}) } else { json!({"email": email}) };
    stage.api.call(&format!("PUT /v2/users/human/{user}"), json!({"email": verification}));
    eventually("the search has the new address", || {
        let search = json!({"queries": [{"emailQuery": {"emailAddress": email}}]});
        stage.api.call("POST /v2/users", search).to_string().contains(user)
    });
}

#[track_caller]
fn assert_one_error(plan: Run, phrases: &[&str]) {
    let plan = plan.fails(phrases).lacks(&["destroy"]);
    assert_eq!(plan.text().matches("Error:").count(), 1, "{}", plan.stderr);
}

#[test]
fn sixty_people_are_linked_despite_a_leaver_and_a_person_who_logged_in_too_early() {
    let Some((stage, users)) = with_people(60) else { return };
    let too_early = stage.new_user();
    stage.api.link_user(&too_early, &stage.id(GATE), "s7");
    stage.wait_for_accounts(61);
    stage.apply().ok().says(&["60 added"]);
    let described = |user: &str, index: usize, words: &str| {
        let users = stage.state("data.jwt_idp_users.all")["users"].take();
        let made = &users.as_array().unwrap().iter().find(|it| it["user_id"] == user).unwrap()["creation_date"];
        format!("{}-{index} ({user}), made {}, {words}", stage.prefix, made.as_str().unwrap())
    };
    let both = [described(&users[7], 7, "not linked"), described(&too_early, 60, "linked")].join("; ");
    assert_eq!(stage.output("rows_with_several_accounts"), json!([format!("{} (s7): {both}", address(&stage, 7))]));
    assert!(stage.api.subjects_of(&users[7]).is_empty());

    for deleted in [&too_early, &users[3]] {
        stage.api.delete(&format!("/v2/users/{deleted}"));
    }
    stage.wait_for_accounts(59);
    // A change of the IdP in the same plan must not make the list unknown.
    stage.deploy(&[&stage.idp("gate").with("auto_register", true)]).ok();
    assert_eq!(stage.output("rows_without_account"), json!([address(&stage, 3)]));
    assert_eq!(stage.output("rows_with_several_accounts"), json!([]));
    for (index, user) in users.iter().enumerate().filter(|(index, _)| *index != 3) {
        assert_eq!(stage.api.subjects_of(user), [format!("s{index}")]);
    }
    stage.assert_no_changes().without_warnings().lacks(&["@", &format!("{}-", stage.prefix)]);
}

#[test]
fn an_account_keeps_its_subject_whoever_has_its_old_address() {
    let Some((stage, users)) = with_people(2) else { return };
    stage.apply().ok().says(&["2 added"]);
    set_address(&stage, &users[0], &format!("married-{}@example.com", stage.prefix), true);
    stage.assert_no_changes();
    set_address(&stage, &users[1], &address(&stage, 0), true);
    stage.apply().ok().says(&["0 added, 0 changed, 0 destroyed"]);
}

#[test]
fn a_row_is_left_over_with_its_reason_unless_one_free_account_has_verified_its_address() {
    let Some((stage, users)) = with_people(3) else { return };
    stage.api.link_user(&users[0], &stage.id(GATE), "s0");
    set_address(&stage, &users[0], &address(&stage, 10), true);
    let twin = add_account_with_address(&stage, 1, true);
    let [impostor, other_impostor] = [2, 11].map(|index| add_account_with_address(&stage, index, false));
    stage.wait_for_accounts(6);
    write_rows(&stage, [0, 1, 2, 10, 11, 12]);
    stage.apply().ok().says(&["2 added"]);
    let reasons = [
        (1, "several accounts have this address"),
        (10, "the account with this address is linked by another row"),
        (11, "the address is not verified in ZITADEL"),
        (12, "no account has this address"),
    ];
    let left_over = reasons.map(|(index, reason)| format!("{} (s{index}): {reason}", address(&stage, index)));
    assert_eq!(stage.output("rows_left_over"), json!(left_over));
    assert_eq!(stage.api.subjects_of(&users[2]), ["s2"]);
    assert!([&users[1], &twin, &impostor, &other_impostor].iter().all(|user| stage.api.subjects_of(user).is_empty()));
    stage.assert_no_changes();
}

#[test]
fn a_plan_names_whose_link_changes_and_each_link_that_the_file_lacks() {
    let Some((stage, users)) = with_people(3) else { return };
    stage.api.link_user(&users[0], &stage.id(GATE), "S0");
    stage.apply().ok().without_warnings();
    let name = |index: usize| format!("{}-{index} ({})", stage.prefix, users[index]);

    write_rows(&stage, 0..2);
    let change = format!("\"{}\" = \"linked to s2\" -> \"not linked by people.csv\"", name(2));
    stage.apply().ok().says(&[&change]).lacks(&[&format!("~ \"{}\"", name(1))]);
    stage.assert_no_changes().without_warnings();

    stage.api.link_user(&users[1], &stage.id(GATE), "by-hand");
    let named = format!("The subject by-hand opens {}.", name(1));
    stage.assert_no_changes().says(&[&named]).lacks(&["The subject s1", "The subject S0"]);
}

#[test]
fn other_spellings_of_the_file_change_nothing_and_a_damaged_one_fails_once() {
    let Some((stage, _)) = with_people(2) else { return };
    stage.apply().ok().says(&["2 added"]);
    let saved = stage.read("people.csv");
    let repeated = format!("{saved}{},s0\n", address(&stage, 0).to_lowercase());
    let titled =
        |separator| format!("Staff list{separator}\nAs of May 4, by hr@example.com\n{}", saved.replace(',', separator));
    for text in [
        saved.replace("\r\n", "\r"),
        saved.replace("email,subject", "\n Email,\"SUBJECT\" \n  "),
        repeated,
        saved.replace(',', ";"),
        saved.replace(',', "\t"),
        titled(",").replace('\u{feff}', ""),
        titled(";").replace('\u{feff}', ""),
    ] {
        stage.file("people.csv", text);
        stage.assert_no_changes();
    }
    let with_row = |row: &str| format!("{saved}{row}\n");
    for (text, error) in [
        (String::new(), "has no header with the columns email and subject"),
        ("<html><body>502 Bad Gateway</body></html>\n".into(), "It starts with \"<html>"),
        ("email,subject\n".into(), "has no rows"),
        ("Staff list\nemail;subject\n;\n".into(), "has no rows"),
        (saved.replace("subject", "id").replace(',', ";"), "It starts with \"email;id\""),
        ("ada@example.com,a\nemail,subject\ngrace@example.com,g\n".into(), "Line 1 looks like a row"),
        (",leaver\nemail,subject\ngrace@example.com,g\n".into(), "Line 1 looks like a row"),
        (with_row("new@example.com;new"), "Line 5 has a different number of cells"),
        (with_row("new@example.com,\"new"), "Line 5 has a different number of cells than the header, a stray quote"),
        (with_row("new@example.com,\"two\nlines\""), "a line break in a cell"),
        (with_row("new@example.com,"), "Line 5 (new@example.com) has no subject"),
        (with_row("new@example.com,cn=new,o=x"), "Line 5 has a different number of cells"),
        (with_row("new@example.com,s1"), "Lines 3 and 5 give the subject s1 to different email addresses"),
        (with_row("new@example.com,S1"), "deleting a row would give both users one account"),
        (with_row(&format!("{},other", address(&stage, 0).to_lowercase())), "Lines 2 and 5 give"),
        (with_row("new@example.com,#N/A"), "Line 5 (new@example.com,#N/A) was damaged"),
        (with_row("new@example.com,1.08E+20"), "Line 5 (new@example.com,1.08E+20) was damaged"),
    ] {
        stage.file("people.csv", text);
        assert_one_error(stage.plan(), &[error]);
    }
}

#[test]
fn a_file_in_another_encoding_than_utf_8_fails_with_the_way_to_save_it() {
    let Some((stage, users)) = with_people(1) else { return };
    let text = format!("email;subject\r\n{};\"René; \"\"R\"\" O’Neil\"\r\n", address(&stage, 0));
    stage.file("people.csv", &text);
    stage.apply().ok();
    assert_eq!(stage.api.subjects_of(&users[0]), ["René; \"R\" O’Neil"]);

    let windows_1252 = text.chars().map(|it| if it == '’' { 0x92 } else { u8::try_from(it).unwrap() }).collect();
    let utf_16 = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    for bytes in [windows_1252, utf_16] {
        stage.file("people.csv", bytes);
        assert_one_error(stage.plan(), &["not valid UTF-8", "Save the file as \"CSV UTF-8\""]);
    }
    stage.file("people.csv", text.replace('é', "Ã©"));
    assert_one_error(stage.plan(), &["Line 2", "was damaged"]);
}

#[test]
fn a_subject_that_a_spreadsheet_has_rewritten_replaces_no_link_until_it_is_confirmed() {
    let Some((stage, users)) = with_people(1) else { return };
    let write_subject =
        |subject: &str| stage.file("people.csv", format!("email;subject\n{};{subject}\n", address(&stage, 0)));
    write_subject("0042");
    stage.apply().ok();
    let damaged = [
        "42",
        "318234567890123000",
        "3182345678901230",
        "'318234567890123456",
        "\"=\"\"42\"\"\"",
        "NULL",
        "None",
        "\\N",
        "0042\u{200b}",
        "\u{1b}[32m0042\u{1b}[0m",
        "42.0",
        "42,00",
        "1,234,567",
        "3.18235E+17",
        "3/1/2026",
        "1-Mar",
    ];
    let rows: String = damaged.iter().map(|subject| format!(";{subject}\n")).collect();
    stage.file("people.csv", format!("email;subject\n{rows}"));
    let plan = stage.plan();
    assert_eq!(plan.text().matches("was damaged").count(), damaged.len(), "{}", plan.stderr);
    assert_one_error(plan, &["confirmed_subjects in terraform.tfvars"]);

    write_subject(damaged[1]);
    stage.file("terraform.tfvars", format!("confirmed_subjects = [\"{}\"]", damaged[1]));
    stage.apply().ok();
    assert_eq!(stage.api.subjects_of(&users[0]), [damaged[1]]);
    stage.file("terraform.tfvars", "");
    stage.assert_no_changes();
}

fn move_links(stage: &Stage, moves: Value) -> Run {
    let command = code_blocks(&section(PAGE, "Link existing users from a CSV file"), "shell").pop().unwrap();
    let shown = json!({"CgNhZGESBWxvY2Fs": USER_ID}).to_string();
    assert!(command.contains(&shown));
    stage.paste(&command.replace(&shown, &moves.to_string()))
}

#[test]
fn the_pages_command_moves_the_links_of_swapped_rows_and_of_a_second_account() {
    let Some((stage, users)) = with_people(3) else { return };
    let second_account = add_account_with_address(&stage, 2, true);
    stage.api.link_user(&second_account, &stage.id(GATE), "s2");
    stage.wait_for_accounts(4);
    let right = stage.read("people.csv");
    stage.file("people.csv", right.replace(" s0", " s_").replace(" s1", " s0").replace(" s_", " s1"));
    stage.apply().ok();
    stage.file("people.csv", right);
    stage.apply().ok();
    assert_eq!(stage.output("rows_with_several_accounts").as_array().unwrap().len(), 3);

    move_links(&stage, json!({"S0": users[0]})).fails(&["in no row of people.csv"]);
    move_links(&stage, json!({"s0": users[0], "s1": users[1], "s2": users[2]})).ok();
    stage.apply().ok().says(&["0 added, 0 changed, 0 destroyed"]);
    for (index, user) in users.iter().enumerate() {
        assert_eq!(stage.api.subjects_of(user), [format!("s{index}")]);
    }
    assert!(stage.api.subjects_of(&second_account).is_empty());
}

#[test]
fn the_link_that_keeps_an_offboarded_user_out_is_marked_and_does_not_move() {
    let Some((stage, users)) = with_people(1) else { return };
    let shared_account = stage.new_user();
    stage.api.call(&format!("POST /v2/users/{shared_account}/deactivate"), json!({}));
    stage.api.link_user(&shared_account, &stage.id(GATE), "s0");
    stage.wait_for_accounts(2);
    eventually("the list has the state", || stage.apply().ok().text().contains(", linked, cannot log in"));
    move_links(&stage, json!({"s0": users[0]})).fails(&["keeps a blocked user out"]);
    assert_eq!(stage.api.subjects_of(&shared_account), ["s0"]);
}

#[test]
fn a_plan_shows_who_cannot_log_in_and_who_was_reactivated() {
    let Some((stage, users)) = with_people(2) else { return };
    let initial = stage.new_initial_user();
    let set_state = |user: &str, verb: &str, state: &str| {
        stage.api.call(&format!("POST /v2/users/{user}/{verb}"), json!({}));
        let search = json!({"queries": [{"organizationIdQuery": {"organizationId": stage.api.org}}]});
        eventually("the search has the state", || {
            let found = stage.api.call("POST /v2/users", search.clone())["result"].take();
            found.as_array().into_iter().flatten().any(|it| it["userId"] == user && it["state"] == state)
        });
    };
    set_state(&users[1], "deactivate", "USER_STATE_INACTIVE");
    stage.wait_for_accounts(3);
    stage.apply().ok();
    let name = |index: usize, user: &str| format!("{}-{index} ({user})", stage.prefix);
    let accounts = json!({
        name(0, &users[0]): "linked to s0",
        name(1, &users[1]): "linked to s1 (USER_STATE_INACTIVE, cannot log in)",
        name(2, &initial): "not linked by people.csv (USER_STATE_INITIAL, cannot log in)",
    });
    assert_eq!(stage.output("accounts"), accounts);

    if !stage.is_real() {
        return skip("a real ZITADEL, to reactivate an account");
    }
    set_state(&users[1], "reactivate", "USER_STATE_ACTIVE");
    let change = "\"linked to s1 (USER_STATE_INACTIVE, cannot log in)\" -> \"linked to s1\"";
    stage.run(&["plan", "-detailed-exitcode"]).exits(2).says(&[change]);
}

#[test]
fn the_last_link_goes_with_the_examples_files() {
    let Some((stage, users)) = with_people(1) else { return };
    stage.apply().ok();
    write_rows(&stage, []);
    for name in ["data-source.tf", "outputs.tf", "unknown-links.tf"] {
        std::fs::remove_file(stage.path(name)).unwrap();
    }
    stage.apply().ok().says(&["1 destroyed"]);
    assert!(stage.api.subjects_of(&users[0]).is_empty());
}

#[test]
fn the_pages_commands_link_everybody_again_after_the_idp_was_deleted_through_either_api() {
    for view in ["/idps", "/idps/templates"] {
        let Some((stage, users)) = with_people(2) else { return };
        stage.apply().ok();
        stage.api.delete(&format!("{view}/{}", stage.id(GATE)));
        stage.plan().fails(&["Invalid for_each argument"]);
        stage.paste(&code_blocks(&section(PAGE, "Recover after the IdP was deleted"), "shell")[0]).ok();
        assert_eq!(stage.state("jwt_idp_user_link.people[\"s1\"]")["idp_id"], Value::from(stage.id(GATE)));
        assert_eq!(stage.api.subjects_of(&users[1]), ["s1"]);
        stage.assert_no_changes();
    }
}

#[test]
fn the_module_passes_its_own_tests() {
    if !CLI.lacks(Feature::MockProviders) {
        let stage = Stage::always_simulated();
        stage.copy_folder("examples/data-sources/jwt_idp_users");
        stage.run(&["-chdir=people-file", "test"]).ok().says(&["7 passed"]);
    }
}
