//! What `git add -A` takes from a copy of an example.

use std::fs;

use harness::{Daemon, Run, Workspace};

/// The files that the guides have their readers make, and that hold a key, a token, a session or users' data.
const SECRETS: [&str; 12] = [
    "gate.pem",
    "gate-20270101-120000.pem",
    "headers.txt",
    "user.jwt",
    "terraform.tfstate",
    "terraform.tfstate.backup",
    "terraform.tfstate.d/acme/terraform.tfstate",
    ".terraform/terraform.tfstate",
    ".env",
    "accounts.tsv",
    "locked.txt",
    "last-check.tsv",
];

#[test]
fn a_copy_of_an_example_commits_its_own_files_and_no_secret() {
    if Daemon::is_missing("git") {
        return;
    }
    for example in ["own-app", "own-host", "relay", "gitops", "incident"] {
        let workspace = Workspace::bare();
        let folder = format!("examples/{example}");
        workspace.copy_folder(&folder);
        for name in SECRETS.into_iter().chain(["terraform.tfvars", "disabled.auto.tfvars", ".terraform.lock.hcl"]) {
            workspace.file(name, "");
        }
        let added = Run::of(workspace.command("sh").args(["-ec", "git init -q; git add -A; git ls-files"])).ok().stdout;
        let is_added = |name: &str| added.lines().any(|line| line == name);
        assert_eq!(SECRETS.into_iter().filter(|name| is_added(name)).collect::<Vec<_>>(), [""; 0], "{example}");
        let own_files = fs::read_dir(&folder).unwrap().map(Result::unwrap).filter(|entry| entry.path().is_file());
        for name in own_files.map(|entry| entry.file_name().into_string().unwrap()) {
            assert!(is_added(&name), "{example}: {name}");
        }
        // A stop that is not committed would be undone by the next apply from a clone.
        assert!(is_added("terraform.tfvars") && is_added("disabled.auto.tfvars") && is_added(".terraform.lock.hcl"));
    }
}
