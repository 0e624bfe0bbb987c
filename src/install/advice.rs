//! Builds the texts that tell the user of `install` what to paste and to run.

use std::path::Path;

use crate::provider::address::{NAME, SOURCE};

pub fn required_providers() -> String {
    format!(
        "Paste this into your configuration:\n\n\
         terraform {{\n  required_providers {{\n    {NAME} = {{ source = \"{SOURCE}\" }}\n  }}\n}}"
    )
}

pub fn new_block(mirror: &Path) -> String {
    let file = if cfg!(windows) { "%APPDATA%\\terraform.rc" } else { "~/.terraformrc" };
    format!(
        "To have the CLI search this directory, paste this into its own configuration: the file that\n\
         TF_CLI_CONFIG_FILE names, OpenTofu's tofurc if you have one, or else {file}.\n\n\
         provider_installation {{\n{}\n}}",
        methods(mirror)
    )
}

pub fn only_for_project(project: &Path) -> String {
    format!(
        "Both CLIs search this directory without any setting, when they run in {}.\n\
         That does not hold with -chdir, or if the binary loses its executable bit on the way to another machine.\n\
         For those cases, see \"Hosted runners\" in the guide \"Install the provider\" (docs/guides/installation.md).",
        project.display()
    )
}

pub fn add_to_block(file: &Path, mirror: &Path) -> String {
    format!(
        "{} has a provider_installation block that does not name this directory,\n\
         so the CLI will not search it. Add this to that block. If it has a `direct` or a `network_mirror` already,\n\
         give that one the `exclude` instead of adding a `direct`.\n\n{}",
        file.display(),
        methods(mirror)
    )
}

/// Returns the steps that fix a lock file which has the checksum of an older build.
///
/// `providers lock` alone would keep the old checksum beside the new one, and a cached copy of the old build would go
/// on running.
pub fn fix_lock_files(mirror: &Path) -> String {
    format!(
        "This replaced a different build. A lock file that has the old checksum now fails `init`, even with -upgrade.\n\
         To fix it, first delete this provider's block from .terraform.lock.hcl in each project. Then run this command\n\
         there, or the same with `tofu`.\n\n  \
         terraform providers lock {} {SOURCE}",
        shell_word(&format!("-fs-mirror={}", mirror.display()))
    )
}

/// Returns the two entries for a `provider_installation` block.
///
/// Without the `exclude`, the CLI also looks for this provider on the host in its source address. Without the `direct`,
/// it finds no other provider.
fn methods(mirror: &Path) -> String {
    // HCL would take `${` for the start of an expression.
    let path = serde_json::Value::from(mirror.to_string_lossy()).to_string().replace("${", "\\u0024{");
    format!(
        "  filesystem_mirror {{\n    path    = {path}\n    include = [\"{SOURCE}\"]\n  }}\n  \
         direct {{\n    exclude = [\"{SOURCE}\"]\n  }}"
    )
}

fn shell_word(text: &str) -> String {
    if cfg!(windows) {
        return format!("\"{text}\"");
    }
    if text.chars().all(|character| character.is_alphanumeric() || "-_=./".contains(character)) {
        return text.into();
    }
    format!("'{}'", text.replace('\'', "'\\''"))
}
