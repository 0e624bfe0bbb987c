//! The `install` command, and the advice that it prints.

use std::{fs, io::Write, path::Path};

use harness::{CLI, Daemon, Run, Stage, code_blocks, provider_binary, section};

const REPLACED: &str = "replaced a different build";
const BLOCK: &str = "provider_installation";
const DELETE_THE_BLOCK: &str = "first delete this provider's block from .terraform.lock.hcl";
const UNUSED: &str = "so the CLI will not search it";
/// A directory name with the characters that are special to HCL or to a shell.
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

/// Runs a script in which `terraform` is the CLI that the tests drive.
fn run_in_shell(stage: &Stage, script: &str) {
    let script = format!("terraform() {{ \"$CLI\" \"$@\"; }}\n{script}");
    Run::of(stage.command("sh").args(["-ec", &script]).env("CLI", &CLI.path)).ok();
}

fn delete_block_from_lock_file(stage: &Stage) {
    let lock_file = stage.read(".terraform.lock.hcl");
    stage.file(".terraform.lock.hcl", lock_file.split_once("provider \"").unwrap().0);
}

fn make_it_another_build(binary: &str) {
    fs::OpenOptions::new().append(true).open(binary).unwrap().write_all(b"another build").unwrap();
}

#[test]
fn it_goes_where_the_cli_finds_it_without_any_setting() {
    let stage = new_user();
    let run = install(&stage, &[]).says(&[harness::REQUIRED_PROVIDERS, "/.terraform.d/plugins/"]);
    let run = run.lacks(&[REPLACED, BLOCK]);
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
    install(&stage, &["--dir", AWKWARD_DIR]).lacks(&[BLOCK]);
}

#[test]
fn a_directory_that_the_cli_searches_by_itself_gets_no_block() {
    let stage = new_user();
    let project = fs::canonicalize(stage.path("")).unwrap();
    install(&stage, &["--dir", "terraform.d/plugins"])
        .says(&[&format!("when they run in {}.", project.display())])
        .lacks(&[BLOCK]);
    assert_it_works(&stage);

    let in_home = stage.path("home/.terraform.d/plugins/");
    install(&stage, &["--dir", in_home.to_str().unwrap()]).lacks(&[BLOCK, "when they run in"]);
}

#[test]
fn the_steps_for_hosted_runners_work_without_an_executable_bit_and_with_chdir() {
    if Daemon::is_missing("zip") {
        return;
    }
    let stage = new_user();
    let installed = install(&stage, &["--dir", "unpacked"]);
    let binary = Path::new(installed_path(&installed));
    let platform = binary.parent().unwrap().file_name().unwrap().display();
    let zip = format!("terraform-provider-jwt_{}_{platform}.zip", env!("CARGO_PKG_VERSION"));
    Run::of(stage.command("zip").args(["-0j", &zip]).arg(binary)).ok();
    let steps = code_blocks(&section("docs/guides/installation.md", "Hosted runners"), "shell").remove(0);
    stage.paste(&steps).ok();
    assert_it_works(&stage);

    stage.paste(&format!("mkdir infra; mv *.tf infra; cp *.zip infra; cd infra\n{steps}")).ok();
    stage.run(&["-chdir=infra", "init"]).ok();
    stage.run(&["-chdir=infra", "plan"]).ok().says(&["1 to add"]);
}

#[test]
fn the_command_for_a_replaced_build_fixes_the_lock_file() {
    let stage = new_user();
    stage.set_env("HOME", stage.path(AWKWARD_DIR).to_str().unwrap());
    make_it_another_build(installed_path(&install(&stage, &[])));
    stage.run(&["init"]).ok();
    let run = install(&stage, &[]).says(&[REPLACED]);
    stage.run(&["init", "-upgrade"]).fails(&["doesn't match any of the checksums"]);

    let command = paragraph(&run, "  terraform providers lock").to_owned();
    run.says(&[DELETE_THE_BLOCK]);
    delete_block_from_lock_file(&stage);
    run_in_shell(&stage, &command);
    assert_it_works(&stage);
}

/// The CLI runs no provider here, so a line of text stands in for each build.
#[test]
fn the_guides_steps_bring_a_rebuilt_zip_into_use_despite_the_plugin_cache() {
    if Daemon::is_missing("zip") {
        return;
    }
    let stage = new_user();
    let mirror = stage.path("dist/mirror");
    stage.file("home/.terraformrc", format!("{BLOCK} {{\nfilesystem_mirror {{\npath = {mirror:?}\n}}\n}}\n"));
    fs::create_dir(stage.path("cache")).unwrap();
    stage.set_env("TF_PLUGIN_CACHE_DIR", stage.path("cache").to_str().unwrap());
    let platform = installed_path(&install(&stage, &["--dir", "unused"])).rsplit('/').nth(1).unwrap().to_owned();
    let publish = |build: &str| {
        stage.file("terraform-provider-jwt_v0.1.0", build);
        let dir = "dist/mirror/terraform.local/local/jwt";
        let zip = format!("zip {dir}/terraform-provider-jwt_0.1.0_$platform.zip terraform-provider-jwt_v0.1.0");
        let platforms = format!("darwin_arm64 {platform}");
        run_in_shell(&stage, &format!("mkdir -p {dir}; for platform in {platforms}; do {zip}; done"));
    };
    let build_in_use = || {
        stage.run(&["init"]).ok();
        stage.read(&format!(
            ".terraform/providers/terraform.local/local/jwt/0.1.0/{platform}/terraform-provider-jwt_v0.1.0"
        ))
    };
    publish("old");
    assert_eq!(build_in_use(), "old");

    publish("new");
    let guide = section("docs/guides/installation.md", "Update the lock file");
    assert!(guide.replace(['`', '*'], "").replace('\n', " ").contains(DELETE_THE_BLOCK));
    delete_block_from_lock_file(&stage);
    // Terraform 1.0 also needs the cached copy deleted. It is the oldest CLI that the tests run with, and it is not
    // known which later release stopped needing that.
    if CLI.title.starts_with("Terraform v1.0.") {
        assert!(guide.contains("`terraform.local` from that cache"));
        fs::remove_dir_all(stage.path("cache/terraform.local")).unwrap();
    }
    run_in_shell(&stage, &code_blocks(&guide, "shell")[0].replace("linux_amd64", &platform));
    assert_eq!(build_in_use(), "new");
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
