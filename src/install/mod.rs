//! The `install` command copies this binary into a filesystem mirror.

mod advice;
mod cli_config;
mod directories;

use std::{
    env::{self, consts},
    error::Error,
    fs,
    io::{self, Write},
    path::{Path, PathBuf},
};

use crate::provider::address::{NAME, SOURCE};

const VERSION: &str = env!("CARGO_PKG_VERSION");

pub fn install(chosen: Option<PathBuf>) -> Result<(), Box<dyn Error>> {
    let mirror = match &chosen {
        Some(dir) => std::path::absolute(dir).map_err(|error| format!("Cannot use --dir: {error}."))?,
        None => directories::default_mirror().ok_or("Cannot find the home directory. Name a mirror with --dir.")?,
    };
    let target = binary_in(&mirror);
    let mut earlier = fs::read(&target).ok();
    if earlier.is_none() && chosen.is_none() {
        // An earlier install may have used the platform's data directory. The new binary hides that one, so it counts
        // as replaced.
        earlier = directories::data_mirror().and_then(|other| fs::read(binary_in(&other)).ok());
    }
    copy_self(&target).map_err(|error| {
        format!("Cannot write {}: {error}. Choose a writable directory with --dir.", target.display())
    })?;

    let mut paragraphs = vec![format!("Installed {}", target.display()), advice::required_providers()];
    let blocks = cli_config::installation_blocks(&mirror);
    let hiding: Vec<_> = blocks.iter().filter(|block| !block.names_the_mirror).collect();
    paragraphs.extend(hiding.iter().map(|block| advice::add_to_block(&block.file, &mirror)));
    if blocks.is_empty() && !directories::is_searched_everywhere(&mirror) {
        paragraphs.push(match directories::project_that_searches(&mirror) {
            Some(project) => advice::only_for_project(project),
            None => advice::new_block(&mirror),
        });
    }
    if earlier.is_some() && earlier != fs::read(&target).ok() {
        paragraphs.push(advice::fix_lock_files(&mirror));
    }
    paragraphs.push("Then run `terraform init` or `tofu init`.".into());
    writeln!(io::stdout(), "{}", paragraphs.join("\n\n"))?;
    Ok(())
}

fn binary_in(mirror: &Path) -> PathBuf {
    let name = format!("terraform-provider-{NAME}_v{VERSION}{}", consts::EXE_SUFFIX);
    // The source address is split first, since it would otherwise keep its slashes in a Windows path.
    let source: PathBuf = SOURCE.split('/').collect();
    mirror.join(source).join(VERSION).join(platform()).join(name)
}

/// Returns the platform by the names that Go has for it, which the CLIs use.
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

/// Copies this binary through a rename, which is safe while the target is running, or is this very file.
fn copy_self(target: &Path) -> io::Result<()> {
    let dir = target.parent().ok_or(io::ErrorKind::InvalidInput)?;
    fs::create_dir_all(dir)?;
    let copy = tempfile::NamedTempFile::new_in(dir)?.into_temp_path();
    fs::copy(env::current_exe()?, &copy)?;
    Ok(copy.persist(target)?)
}
