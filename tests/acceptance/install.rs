//! The `install` command, and the advice that it prints.

use std::{fs, io::Write};

use harness::{CLI, Run, Stage, provider_binary};

const REPLACED: &str = "replaced a different build";
const UNUSED: &str = "so the CLI will not search it";
/// Whatever would mean something to HCL or to a shell.
const AWKWARD_DIR: &str = "it's \"${a mirror\\ #1";

fn new_user() -> Stage {
    let stage = Stage::always_simulated();
    stage.unset_env("TF_CLI_CONFIG_FILE");
    stage.write(&[&stage.idp("gate")]);
    stage
}

fn install(stage: &Stage, arguments: &[&str]) -> Run {
    Run::of(stage.command(provider_binary()).arg("install").args(arguments)).ok()
}

fn installed_path(run: &Run) -> &str {
    run.stdout.lines().next().unwrap().strip_prefix("Installed ").unwrap()
}

fn paragraph<'a>(run: &'a Run, start: &str) -> &'a str {
    run.stdout.split("\n\n").find(|paragraph| paragraph.starts_with(start)).expect("such a paragraph is printed")
}

fn assert_it_works(stage: &Stage) {
    stage.run(&["init"]).ok();
    stage.apply().ok();
}

fn make_it_another_build(binary: &str) {
    fs::OpenOptions::new().append(true).open(binary).unwrap().write_all(b"another build").unwrap();
}

#[test]
fn it_goes_where_the_cli_finds_it_without_any_setting() {
    let stage = new_user();
    let run = install(&stage, &[]).says(&[harness::REQUIRED_PROVIDERS, "/.terraform.d/plugins/"]);
    let run = run.lacks(&[REPLACED, "provider_installation"]);
    Run::of(stage.command(installed_path(&run)).arg("install")).ok().lacks(&[REPLACED]);
    assert_it_works(&stage);
}

#[test]
#[cfg(target_os = "linux")]
fn it_leaves_opentofus_xdg_configuration_in_force() {
    for (data_home, mirror) in [(None, "home/.local/share/terraform/plugins"), (Some("data"), "data/terraform/plugins")]
    {
        let stage = new_user();
        stage.set_env("XDG_CONFIG_HOME", stage.path("config").to_str().unwrap());
        if let Some(dir) = data_home {
            stage.set_env("XDG_DATA_HOME", stage.path(dir).to_str().unwrap());
        }
        let first = install(&stage, &[]);
        assert!(installed_path(&first).starts_with(stage.path(mirror).to_str().unwrap()));
        assert!(!stage.path("home/.terraform.d").exists());
        assert_it_works(&stage);
        if CLI.is_tofu {
            stage.file("config/opentofu/credentials.tfrc.json", "not JSON");
            stage.run(&["version"]).says(&["credentials.tfrc.json"]);
        }

        make_it_another_build(installed_path(&first));
        fs::create_dir_all(stage.path("home/.terraform.d")).unwrap();
        install(&stage, &[]).says(&["/.terraform.d/plugins/", REPLACED]);
    }
}

#[test]
fn the_block_for_another_directory_works_and_leaves_other_providers_to_their_registry() {
    let stage = new_user();
    let run = install(&stage, &["--dir", AWKWARD_DIR]).lacks(&["-plugin-dir"]);
    let block = paragraph(&run, "provider_installation {");
    assert!(block.contains("direct {\n    exclude = [\"terraform.local/local/jwt\"]"));
    stage.file("home/.terraformrc", block);
    assert_it_works(&stage);
    install(&stage, &["--dir", AWKWARD_DIR]).lacks(&["provider_installation"]);
}

#[test]
fn the_command_for_a_replaced_build_mends_the_lock_file() {
    let stage = new_user();
    stage.set_env("HOME", stage.path(AWKWARD_DIR).to_str().unwrap());
    make_it_another_build(installed_path(&install(&stage, &[])));
    stage.run(&["init"]).ok();
    let run = install(&stage, &[]).says(&[REPLACED]);
    stage.run(&["init", "-upgrade"]).fails(&["doesn't match any of the checksums"]);

    let command = paragraph(&run, "  terraform providers lock").replacen("terraform", "\"$CLI\"", 1);
    let mend = || Run::of(stage.command("sh").args(["-c", &command]).env("CLI", &CLI.path));
    // It is the oldest that the tests run with. Which release lifted this is not known.
    if CLI.title.starts_with("Terraform v1.0.") {
        mend().fails(&["doesn't match any of the checksums"]);
        run.says(&["first delete this provider's block from .terraform.lock.hcl"]);
        let lock_file = stage.read(".terraform.lock.hcl");
        stage.file(".terraform.lock.hcl", lock_file.split_once("provider \"").unwrap().0);
    }
    mend().ok();
    assert_it_works(&stage);
}

#[test]
fn a_block_that_hides_the_directory_is_named_with_what_to_add() {
    let with =
        |more: &str| format!("provider_installation {{\n  filesystem_mirror {{\n path = \".\" \n}}\n{more}\n}}\n");
    let stage = new_user();
    stage.file("home/.terraformrc", "# provider_installation {}\n/* provider_installation {} */");
    install(&stage, &[]).lacks(&[UNUSED]);

    let file = stage.file("home/.terraformrc", with(""));
    let run = install(&stage, &[]).says(&[&format!("{file} has a provider_installation block"), UNUSED]);
    stage.run(&["init"]).fails(&["was not found in any of the search locations"]);
    stage.file("home/.terraformrc", with(paragraph(&run, "  filesystem_mirror {")));
    assert_it_works(&stage);
    install(&stage, &[]).lacks(&[UNUSED]);
}

#[test]
fn such_a_block_is_found_in_every_file_that_a_cli_reads() {
    for (variable, value, file) in [
        ("TF_CLI_CONFIG_FILE", "own.tfrc", "own.tfrc"),
        ("XDG_CONFIG_HOME", "config", "config/opentofu/tofurc"),
        ("XDG_CONFIG_HOME", "config", "config/opentofu/more.tfrc"),
        ("XDG_CONFIG_HOME", "config", "home/.tofurc"),
        ("XDG_CONFIG_HOME", "config", "home/.terraform.d/more.tfrc.json"),
    ] {
        let stage = new_user();
        stage.set_env(variable, stage.path(value).to_str().unwrap());
        let file = stage.file(file, r#"{"provider_installation": [{"direct": {}}]}"#);
        install(&stage, &[]).says(&[&file, UNUSED]);
    }
}
