//! The examples, and the configuration and commands in the docs. All that is applied goes to the simulator.

use std::{
    fs,
    path::{Path, PathBuf},
};

use harness::{
    CLI, Feature, GATE, Gate, IDP_ID, ORG_ID, REQUIRED_PROVIDERS, Run, Stage, USER_ID, code_blocks, link, section,
};
use serde_json::json;
use zitadel_simulator::{proxy::Seen, web::Front};

use crate::idp::official::take_over_state;

const ADOPTION: &str = "docs/guides/adoption.md";

fn files_below(dir: impl AsRef<Path>) -> Vec<PathBuf> {
    let entries = fs::read_dir(dir).unwrap().map(|entry| entry.unwrap().path());
    entries.flat_map(|path| if path.is_dir() { files_below(path) } else { vec![path] }).collect()
}

/// Returns every piece of configuration that users are shown, with where it is. The reference pages only quote the
/// examples.
fn snippets() -> Vec<(PathBuf, String)> {
    let pages = files_below("docs/guides").into_iter().chain(["README.md".into()]);
    let in_pages = pages.flat_map(|page| {
        code_blocks(&fs::read_to_string(&page).unwrap(), "terraform").into_iter().map(move |hcl| (page.clone(), hcl))
    });
    let is_example = |path: &PathBuf| {
        let has_tests_of_its_own = ["examples/gitops", "examples/own-app", "examples/data-sources/jwt_idp_users"];
        !has_tests_of_its_own.iter().any(|dir| path.starts_with(dir))
            && (path.extension().is_some_and(|it| it == "tf" || it == "hcl"))
    };
    let examples = files_below("examples").into_iter().filter(is_example);
    in_pages.chain(examples.map(|path| (path.clone(), fs::read_to_string(path).unwrap()))).collect()
}

/// Writes a snippet with what it takes for granted, and with this stage's ids and addresses.
fn complete(stage: &Stage, gate: &Gate, hcl: &str) {
    stage.file("versions.tf", if hcl.contains("required_providers") { "" } else { REQUIRED_PROVIDERS });
    let mut hcl = hcl.to_owned();
    if hcl.contains("jwt_idp.gate") && !hcl.contains("resource \"jwt_idp\" \"gate\"") {
        hcl += &fs::read_to_string("examples/resources/jwt_idp/resource.tf").unwrap();
    }
    if hcl.contains("jwt_idp_login_link.gate") && !hcl.contains("resource \"jwt_idp_login_link\" \"gate\"") {
        hcl += &link("gate", GATE, &stage.api).to_string();
    }
    let existing = stage.api.add_deprecated("Existing gate", json!({}));
    let hcl = hcl
        .replace(ORG_ID, &stage.world.orgs["tenant"])
        .replace(IDP_ID, &existing)
        .replace(USER_ID, &stage.new_user())
        .replace("https://gate.example.com/keys", &gate.keys_endpoint())
        // The login test visits `jwt_endpoint`.
        .replace("https://gate.example.com/jwt", &gate.jwt_endpoint())
        .replace("https://auth.example.com/gate/jwt", &gate.jwt_endpoint())
        .replace("https://auth.example.com", &stage.world.url);
    stage.set_env("TF_VAR_client_id", "zitadel");
    stage.set_env("TF_VAR_keys_endpoint", &gate.keys_endpoint());
    stage.file("sample.jwt", Gate::token(Gate::ISSUER, "u1"));
    stage.file(if hcl.starts_with("list ") { "main.tfquery.hcl" } else { "main.tf" }, hcl);
}

#[test]
fn every_snippet_is_valid_and_those_that_need_nothing_else_apply() {
    let (gate, mut applied) = (Gate::start(Front::default()), 0);
    for (place, hcl) in snippets() {
        let has = |text| hcl.contains(text);
        let needs = [
            (has("import {") || has("check \"") || has("postcondition"), Feature::ImportAndCheckBlocks),
            (has("moved {"), Feature::MoveAcrossTypes),
            (has("identity = {"), Feature::Identity),
            (has("list \""), Feature::Query),
        ];
        if needs.into_iter().any(|(is_used, feature)| is_used && CLI.lacks(feature)) {
            continue;
        }
        println!("{}:\n{hcl}", place.display());
        let stage = Stage::always_simulated();
        complete(&stage, &gate, &hcl);
        stage.run(&["validate"]).ok().without_warnings();
        if has("list \"") {
            stage.run(&["query"]).ok();
        } else if (has("resource \"") || has("data \"")) && !has("import {") && !has("moved {") {
            stage.apply().ok().lacks(&["assertion failed"]);
            stage.assert_no_changes();
            applied += 1;
        }
    }
    assert!(applied >= 6, "only {applied} were applied");
}

#[test]
fn every_idp_that_users_are_shown_relies_on_the_safe_defaults_and_has_an_audience_if_it_registers_people() {
    let pages = [files_below("docs"), files_below("examples"), vec!["README.md".into()]].concat();
    let mut idps = 0;
    for (page, text) in pages.into_iter().map(|page| (page.clone(), fs::read_to_string(page).unwrap())) {
        for rest in text.split("\nresource \"jwt_idp\" ").skip(1) {
            let block = rest.split("\n}").next().unwrap().replace(' ', "");
            let overrides = ["_allowed=true", "_allowed=false", "\nenabled=true", "\ndeletion_protection=false"];
            assert!(!overrides.iter().any(|line| block.contains(line)), "{}: {block}", page.display());
            let is_open = block.contains("\nauto_register=true") || block.contains("\nauto_register=var.auto_register");
            assert!(!is_open || block.contains("\naudience="), "{}: {block}", page.display());
            idps += 1;
        }
    }
    assert!(idps >= 8);
}

/// Runs the `terraform` commands of a section of the adoption guide.
fn follow(stage: &Stage, section: &str, id: &str) -> Run {
    let localize = |text: &str| {
        text.replace(IDP_ID, id)
            .replace(ORG_ID, &stage.world.orgs["tenant"])
            .replace("Company gate", &stage.name("gate"))
    };
    stage.provider("");
    let hcl = localize(&code_blocks(section, "terraform")[0]);
    stage.file(if hcl.starts_with("list ") { "idps.tfquery.hcl" } else { "main.tf" }, hcl);
    let commands = code_blocks(section, "shell").concat();
    // A move needs a real `init`, which `paste` leaves out.
    if commands.contains("terraform init") {
        stage.run(&["init"]).ok();
    }
    let last = stage.paste(&commands).ok();
    stage.assert_state_matches_server();
    stage.assert_no_changes();
    last
}

#[test]
fn the_adoption_guide_moves_an_idp() {
    if !CLI.lacks(Feature::MoveAcrossTypes) {
        let stage = Stage::tenant();
        let (id, _) = take_over_state(&stage, "org-id-omitted");
        follow(&stage, &section(ADOPTION, "Migrate from the official provider"), &id)
            .says(&["0 added, 1 changed, 0 destroyed"]);
        assert_eq!(stage.api.arguments(&id)["is_linking_allowed"], false);
    }
}

#[test]
fn the_adoption_guide_imports_one() {
    if !CLI.lacks(Feature::ImportAndCheckBlocks) {
        let stage = Stage::tenant();
        let id = stage.api.add_successor(&stage.name("gate"), json!({}));
        follow(&stage, &section(ADOPTION, "Import one"), &id).says(&["1 imported, 0 added, 1 changed"]);
        assert_eq!(stage.api.arguments(&id)["is_creation_allowed"], false);
        stage.api.edit_successor(&id, json!({"keysEndpoint": "idp-disabled:https://gate.example.com/keys"}));
        stage.assert_no_changes().says(&["stays disabled"]);
    }
}

#[test]
fn the_adoption_guide_imports_all() {
    if !CLI.lacks(Feature::Query) {
        let stage = Stage::tenant();
        (0..120).for_each(|index| {
            drop(stage.api.add_successor(&stage.name(&index.to_string()), json!({"providerOptions": {}})))
        });
        follow(&stage, &section(ADOPTION, "Import all"), "").says(&["120 imported, 0 added, 0 changed"]);
        assert_eq!(stage.proxy.count(Seen::is_write), 0);
    }
}

#[test]
fn the_troubleshooting_page_quotes_only_text_that_the_provider_has() {
    let is_product = |path: &PathBuf| !path.ends_with("tests.rs");
    let sources = files_below("src").into_iter().filter(is_product).map(|path| fs::read_to_string(path).unwrap());
    let source =
        sources.collect::<String>().split_whitespace().filter(|word| *word != "\\").collect::<Vec<_>>().join(" ");
    let page = fs::read_to_string("docs/guides/troubleshooting.md").unwrap();
    let first_cells = page.lines().filter(|line| line.starts_with("| `")).map(|row| row.split(" | ").next().unwrap());
    let quotes: Vec<_> = first_cells.flat_map(|cell| cell.split('`').skip(1).step_by(2)).collect();
    assert!(quotes.len() > 30);
    assert_eq!(quotes.into_iter().filter(|quote| !source.contains(quote)).collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn every_link_between_pages_leads_to_a_file_and_a_heading() {
    let pages = [files_below("docs"), files_below("examples"), files_below("tests/recordings")].concat();
    let top_level = ["README.md", "ARCHITECTURE.md", "CONTRIBUTING.md"].map(PathBuf::from);
    let anchor = |heading: &str| {
        let kept =
            heading.trim_start_matches(['#', ' ']).replace(|it: char| !it.is_alphanumeric() && !" -_".contains(it), "");
        kept.to_lowercase().replace(' ', "-")
    };
    let mut followed = 0;
    for page in pages.into_iter().chain(top_level).filter(|path| path.extension().is_some_and(|it| it == "md")) {
        let text = fs::read_to_string(&page).unwrap();
        let links = text.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        for link in links.filter(|link| !link.starts_with("http") && !link.starts_with("#nested")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let content = fs::read_to_string(&target).unwrap_or_default();
            let has_heading =
                heading.is_empty() || content.lines().any(|it| it.starts_with('#') && anchor(it) == heading);
            assert!(target.exists() && has_heading, "{}: {link}", page.display());
            followed += 1;
        }
    }
    assert!(followed > 50);
}

/// A registry publishes only `docs`, and serves its index one level higher than the repository does.
#[test]
fn no_page_has_a_link_that_a_registry_would_break() {
    assert!(!fs::read_to_string("templates/index.md.tmpl").unwrap().contains("]("));
    let leaves_docs = |page: &PathBuf| fs::read_to_string(page).unwrap().contains("](../../");
    let pages = [files_below("docs"), files_below("templates")].concat().into_iter();
    let broken: Vec<_> = pages.filter(leaves_docs).collect();
    assert!(broken.is_empty(), "{broken:?}");
}

fn pages() -> impl Iterator<Item = (PathBuf, String)> {
    let files = [files_below("docs"), files_below("examples"), vec!["README.md".into()]].concat().into_iter();
    let pages = files.filter(|path| path.extension().is_some_and(|it| it == "md"));
    pages.map(|page| (page.clone(), fs::read_to_string(page).unwrap()))
}

#[test]
fn no_curl_command_hides_an_error() {
    let mut commands = 0;
    for (page, text) in pages() {
        for command in code_blocks(&text, "shell").concat().split("curl ").skip(1) {
            let words: Vec<_> = command.lines().next().unwrap().split(' ').collect();
            let is_short_option = |word: &&&str| word.starts_with('-') && !word.starts_with("--");
            let letters: String = words.iter().filter(is_short_option).copied().collect();
            let hides_body = letters.contains(['f', 'o']) || words.contains(&"--fail");
            assert!(!hides_body && letters.contains('s') == letters.contains('S'), "{}: {command}", page.display());
            commands += 1;
        }
    }
    assert!(commands >= 8);
}

#[test]
fn every_guide_has_a_group_and_a_row_in_the_readme() {
    let readme = section("README.md", "Documentation");
    for (page, text) in pages().filter(|(page, _)| page.starts_with("docs/guides")) {
        let front_matter = |key: &str| text.split(&format!("\n{key}: \"")).nth(1)?.split('"').next();
        let row = format!("| [{}]({})", front_matter("page_title").unwrap(), page.display());
        let (above, _) = readme.split_once(&row).unwrap_or_else(|| panic!("the README lacks {row}"));
        let mut groups = above.lines().rev().filter_map(|line| Some(line.split('|').nth(1)?.trim()));
        assert_eq!(groups.find(|group| !group.is_empty()), front_matter("subcategory"), "{}", page.display());
    }
}

#[test]
fn every_pointer_in_a_diagnostic_leads_to_a_heading_of_that_guide() {
    let source = files_below("src").into_iter().map(|path| fs::read_to_string(path).unwrap()).collect::<String>();
    let words =
        source.replace("\\\"", "\"").split_whitespace().filter(|word| *word != "\\").collect::<Vec<_>>().join(" ");
    let parts: Vec<_> = words.split("\" in the guide \"").collect();
    assert!(parts.len() > 2);
    for pair in parts.windows(2) {
        let (heading, (title, rest)) = (pair[0].rsplit('"').next().unwrap(), pair[1].split_once("\" (").unwrap());
        let guide = fs::read_to_string(rest.split(')').next().unwrap()).unwrap();
        assert!(guide.contains(&format!("\n# {title}\n")), "{title}");
        assert!(guide.lines().any(|line| line.starts_with("## ") && line.ends_with(heading)), "{heading}");
    }
}
