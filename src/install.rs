//! The `install` command: copies this binary into a filesystem mirror.

use std::{
    env::{self, consts},
    error::Error,
    fs,
    io::{self, Write},
    path::{Path, PathBuf},
};

use crate::address::{NAME, SOURCE};

const VERSION: &str = env!("CARGO_PKG_VERSION");

pub fn install(chosen: Option<PathBuf>) -> Result<(), Box<dyn Error>> {
    let mirror = match &chosen {
        Some(dir) => std::path::absolute(dir).map_err(|error| format!("Cannot use --dir: {error}."))?,
        None => default_mirror().ok_or("Cannot find the home directory. Name a mirror with --dir.")?,
    };
    let dir = mirror.join(SOURCE).join(VERSION).join(platform());
    let target = dir.join(format!("terraform-provider-{NAME}_v{VERSION}{}", consts::EXE_SUFFIX));
    copy_self(&dir, &target).map_err(|error| {
        format!("Cannot write {}: {error}. Choose a writable directory with --dir.", target.display())
    })?;

    let mut out = io::stdout();
    writeln!(out, "Installed {}\n\nPaste this into your configuration:\n", target.display())?;
    writeln!(out, "terraform {{\n  required_providers {{\n    {NAME} = {{ source = \"{SOURCE}\" }}\n  }}\n}}\n")?;
    match chosen {
        Some(_) => writeln!(out, "Then run `terraform init` with -plugin-dir set to {}", mirror.display())?,
        None => writeln!(out, "Then run `terraform init` or `tofu init`.")?,
    }
    Ok(())
}

/// The directory that both CLIs search without being told to.
fn default_mirror() -> Option<PathBuf> {
    if cfg!(windows) {
        Some(PathBuf::from(env::var_os("APPDATA")?).join("terraform.d").join("plugins"))
    } else {
        Some(env::home_dir()?.join(".terraform.d").join("plugins"))
    }
}

/// The platform, by the names that Go gives it.
fn platform() -> String {
    let os = if consts::OS == "macos" { "darwin" } else { consts::OS };
    let arch = match consts::ARCH {
        "x86_64" => "amd64",
        "aarch64" => "arm64",
        "x86" => "386",
        other => other,
    };
    format!("{os}_{arch}")
}

/// Goes through a rename, so that it is safe while the target is running, or is this very file.
fn copy_self(dir: &Path, target: &Path) -> io::Result<()> {
    fs::create_dir_all(dir)?;
    let copy = tempfile::NamedTempFile::new_in(dir)?.into_temp_path();
    fs::copy(env::current_exe()?, &copy)?;
    Ok(copy.persist(target)?)
}
