//! Which CLI the tests drive, and what it can do.

use std::{
    env,
    io::Write,
    path::PathBuf,
    process::{self, Command},
    sync::LazyLock,
};

pub struct Cli {
    pub path: PathBuf,
    pub is_tofu: bool,
    /// The CLI's name and version, such as `Terraform v1.11.4`.
    pub title: String,
    minor: u32,
}

/// The CLI under test: the one that `TF_CLI` names, else `terraform`, else `tofu`.
pub static CLI: LazyLock<Cli> = LazyLock::new(|| {
    let chosen = env::var("TF_CLI").ok().filter(|name| !name.is_empty());
    let names = chosen.map_or(vec!["terraform".into(), "tofu".into()], |name| vec![name]);
    names.iter().find_map(|name| Cli::find(name)).unwrap_or_else(|| {
        let _ = writeln!(std::io::stderr(), "No {} found: install Terraform or OpenTofu.", names.join(" or "));
        process::exit(1)
    })
});

#[derive(Clone, Copy, Debug)]
pub enum Feature {
    DestroyPlans,
    ImportAndCheckBlocks,
    GitOpsExample,
    MockProviders,
    RemovedBlocks,
    MoveAcrossTypes,
    Identity,
    Query,
}

impl Cli {
    fn find(name: &str) -> Option<Self> {
        let path = env::split_paths(&env::var_os("PATH")?).map(|dir| dir.join(name)).find(|path| path.is_file())?;
        let output = Command::new(&path).arg("version").env_clear().env("CHECKPOINT_DISABLE", "1").output().ok()?;
        let title = String::from_utf8_lossy(&output.stdout).lines().next()?.to_owned();
        Some(Self {
            is_tofu: title.starts_with("OpenTofu"),
            minor: title.split('.').nth(1)?.parse().ok()?,
            title,
            path,
        })
    }

    pub fn has(&self, feature: Feature) -> bool {
        let (terraform, tofu) = feature.since();
        if self.is_tofu { tofu.is_some_and(|minor| self.minor >= minor) } else { self.minor >= terraform }
    }

    /// Returns true, with a note that the test was skipped, if this CLI is too old for `feature`.
    pub fn lacks(&self, feature: Feature) -> bool {
        if !self.has(feature) {
            let (terraform, tofu) = feature.since();
            let tofu = tofu.map(|minor| format!(" or OpenTofu 1.{minor}")).unwrap_or_default();
            crate::skip(&format!("Terraform 1.{terraform}{tofu}"));
        }
        !self.has(feature)
    }
}

impl Feature {
    /// Returns the first minor versions of Terraform and of OpenTofu that have this feature.
    fn since(self) -> (u32, Option<u32>) {
        match self {
            Self::DestroyPlans => (3, Some(6)),
            Self::ImportAndCheckBlocks => (5, Some(6)),
            Self::GitOpsExample => (8, Some(8)),
            Self::MockProviders => (7, Some(8)),
            Self::RemovedBlocks => (7, Some(10)),
            Self::MoveAcrossTypes => (8, Some(10)),
            Self::Identity => (12, Some(12)),
            Self::Query => (14, None),
        }
    }
}
