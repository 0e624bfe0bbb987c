//! Finds where Terraform and OpenTofu look for providers and for their own configuration.

use std::{
    env, fs,
    path::{Path, PathBuf},
};

/// Returns a directory that both CLIs search without being told to.
pub fn default_mirror() -> Option<PathBuf> {
    let classic = classic_dir()?;
    // Once `~/.terraform.d` exists, OpenTofu ignores its configuration under XDG_CONFIG_HOME, login tokens included.
    if !classic.exists() && xdg_config_dir().is_some() {
        return data_mirror();
    }
    Some(classic.join("plugins"))
}

/// Returns the platform's place for Terraform's data, which OpenTofu searches too.
pub fn data_mirror() -> Option<PathBuf> {
    if cfg!(windows) {
        return None;
    }
    if cfg!(target_os = "macos") {
        return Some(env::home_dir()?.join("Library/Application Support/io.terraform/plugins"));
    }
    let data_home = match variable("XDG_DATA_HOME") {
        Some(dir) if dir.is_absolute() => dir,
        _ => env::home_dir()?.join(".local/share"),
    };
    Some(data_home.join("terraform/plugins"))
}

/// Returns whether both CLIs search this directory without being told to, wherever they run.
pub fn is_searched_everywhere(mirror: &Path) -> bool {
    let searched = [classic_dir().map(|dir| dir.join("plugins")), data_mirror()];
    searched.into_iter().flatten().any(|dir| dir == mirror)
}

/// Returns the project whose `terraform.d/plugins` this is. Both CLIs search that when they run in the project.
pub fn project_that_searches(mirror: &Path) -> Option<&Path> {
    mirror.ancestors().nth(2).filter(|_| mirror.ends_with("terraform.d/plugins"))
}

/// Returns every file that one of the CLIs would read its configuration from. Not all of them need exist.
pub fn config_files() -> Vec<PathBuf> {
    if let Some(only) = variable("TF_CLI_CONFIG_FILE").or_else(|| variable("TERRAFORM_CONFIG")) {
        return vec![only];
    }
    let (Some(home), Some(classic)) = (settings_home(), classic_dir()) else { return Vec::new() };
    let names = if cfg!(windows) { ["terraform.rc", "tofu.rc"] } else { [".terraformrc", ".tofurc"] };
    let mut files = names.map(|name| home.join(name)).to_vec();
    if !files.iter().any(|file| file.exists()) {
        files.extend(xdg_config_dir().map(|dir| dir.join("tofurc")));
    }
    let dir = if classic.exists() { Some(classic) } else { xdg_config_dir() };
    for entry in dir.and_then(|dir| fs::read_dir(dir).ok()).into_iter().flatten().flatten() {
        let name = entry.file_name().to_string_lossy().into_owned();
        if name.ends_with(".tfrc") || name.ends_with(".tfrc.json") {
            files.push(entry.path());
        }
    }
    files
}

fn settings_home() -> Option<PathBuf> {
    if cfg!(windows) { variable("APPDATA") } else { env::home_dir() }
}

fn classic_dir() -> Option<PathBuf> {
    Some(settings_home()?.join(if cfg!(windows) { "terraform.d" } else { ".terraform.d" }))
}

fn xdg_config_dir() -> Option<PathBuf> {
    if cfg!(windows) { None } else { Some(variable("XDG_CONFIG_HOME")?.join("opentofu")) }
}

fn variable(name: &str) -> Option<PathBuf> {
    env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from)
}
