//! A directory with its own home, CLI configuration and environment, in which the CLI runs.

use std::{
    cell::RefCell,
    collections::BTreeMap,
    env,
    fmt::Display,
    fs,
    os::unix::fs::symlink,
    path::{Path, PathBuf},
    process::Command,
};

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::{Block, CLI, Run, Running};

pub const REQUIRED_PROVIDERS: &str =
    "terraform {\n  required_providers {\n    jwt = { source = \"terraform.local/local/jwt\" }\n  }\n}\n";

/// Returns the binary that `PROVIDER_BINARY` names, or else the one that cargo has just built.
pub fn provider_binary() -> PathBuf {
    named_file("PROVIDER_BINARY")
        .unwrap_or_else(|| env::var_os("CARGO_BIN_EXE_terraform-provider-jwt").expect("run this through cargo").into())
}

/// Returns the official provider's binary, if `OFFICIAL_PROVIDER` names one.
pub fn official_provider() -> Option<PathBuf> {
    named_file("OFFICIAL_PROVIDER")
}

fn named_file(variable: &str) -> Option<PathBuf> {
    env::var_os(variable).filter(|path| !path.is_empty()).map(|path| fs::canonicalize(path).unwrap())
}

/// Environment variables that together halve the processor time of a short run of the CLI. Most tests spend their time
/// on such runs.
const SHORTCUTS: [(&str, &str); 4] = [
    ("TF_DISABLE_PLUGIN_TLS", "1"),
    ("GOMAXPROCS", "1"),
    // Go then collects garbage only near the limit, which few runs reach.
    ("GOGC", "off"),
    ("GOMEMLIMIT", "400MiB"),
];

/// The variable that has a debug build wait 2 seconds for a write to show, and not 10.
pub(crate) const SHORT_LAG: &str = "JWT_PROVIDER_TEST_SHORT_LAG";

pub struct Workspace {
    dir: TempDir,
    env: RefCell<BTreeMap<String, String>>,
}

impl Default for Workspace {
    /// Returns a workspace whose CLI finds the provider through `dev_overrides`, which needs no `init`.
    fn default() -> Self {
        let workspace = Self::bare();
        let dir = crate::literal(provider_binary().parent().unwrap().to_str());
        workspace.install_from(&format!("dev_overrides {{\n\"terraform.local/local/jwt\" = {dir}\n}}"));
        SHORTCUTS.iter().for_each(|(name, value)| workspace.set_env(name, value));
        workspace
    }
}

impl Workspace {
    /// Returns a workspace with nothing installed, and an empty home directory.
    pub fn bare() -> Self {
        let workspace = Self { dir: TempDir::new().unwrap(), env: RefCell::default() };
        fs::create_dir(workspace.path("home")).unwrap();
        workspace.set_env("PATH", &env::var("PATH").unwrap());
        workspace.set_env("HOME", workspace.path("home").to_str().unwrap());
        workspace.set_env("TF_CLI_CONFIG_FILE", &workspace.file("cli.tfrc", ""));
        workspace.set_env("CHECKPOINT_DISABLE", "1");
        workspace.set_env("TF_INPUT", "0");
        workspace.set_env("TF_CLI_ARGS", "-no-color");
        workspace.file("versions.tf", REQUIRED_PROVIDERS);
        workspace
    }

    /// Has the CLI run just as it does for users, with mutual TLS, Go's own defaults and the full time limits.
    pub fn take_no_shortcuts(&self) {
        SHORTCUTS.iter().for_each(|(name, _)| self.unset_env(name));
        self.unset_env(SHORT_LAG);
    }

    /// Sets the content of the CLI's `provider_installation` block.
    pub fn install_from(&self, method: &str) {
        self.file("cli.tfrc", format!("provider_installation {{\n{method}\n}}\n"));
    }

    /// Changes to a filesystem mirror, which needs `init`, with `official` as the official provider.
    pub fn use_mirror(&self, official: &Path) {
        let mirror = self.path("mirror");
        Run::of(Command::new(provider_binary()).args(["install", "--dir"]).arg(&mirror)).ok();
        let only_entry = |dir: PathBuf| fs::read_dir(dir).unwrap().next().unwrap().unwrap();
        let platform = only_entry(only_entry(mirror.join("terraform.local/local/jwt")).path()).file_name();
        for registry in ["registry.terraform.io", "registry.opentofu.org"] {
            let dir = mirror.join(registry).join("zitadel/zitadel/3.3.0").join(&platform);
            fs::create_dir_all(&dir).and_then(|()| symlink(official, dir.join("terraform-provider-zitadel"))).unwrap();
        }
        self.install_from(&format!("filesystem_mirror {{\npath = {}\n}}", crate::literal(mirror.to_str())));
    }

    /// Returns a workspace with only the official provider, which needs `init`.
    pub fn official(binary: &Path, port: u16, token: &str) -> Self {
        let workspace = Self::bare();
        workspace.use_mirror(binary);
        workspace.file(
            "versions.tf",
            REQUIRED_PROVIDERS.replace("jwt =", "zitadel =").replace("terraform.local/local/jwt", "zitadel/zitadel"),
        );
        workspace.point_official_at(port, token);
        workspace
    }

    pub fn point_official_at(&self, port: u16, token: &str) {
        let arguments = json!({"domain": "localhost", "port": port, "insecure": true, "access_token": token});
        self.file("official.tf", Block::new("provider \"zitadel\"").with_all(&arguments).to_string());
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.dir.path().join(name)
    }

    /// Writes a file, and returns its absolute path.
    pub fn file(&self, name: &str, content: impl AsRef<[u8]>) -> String {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).and_then(|()| fs::write(&path, content)).unwrap();
        path.to_str().unwrap().into()
    }

    /// Copies all that is in a folder of the repository.
    pub fn copy_folder(&self, folder: &str) {
        Run::of(Command::new("cp").args(["-R", &format!("{folder}/.")]).arg(self.dir.path())).ok();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_default()
    }

    /// Replaces the configuration, apart from the provider block.
    pub fn write(&self, blocks: &[&dyn Display]) {
        self.file("main.tf", blocks.iter().map(|block| format!("{block}\n")).collect::<String>());
    }

    pub fn provider(&self, body: &str) {
        self.file("provider.tf", format!("provider \"jwt\" {{\n{body}\n}}\n"));
    }

    pub fn set_env(&self, name: &str, value: &str) {
        self.env.borrow_mut().insert(name.into(), value.into());
    }

    pub fn unset_env(&self, name: &str) {
        self.env.borrow_mut().remove(name);
    }

    /// Returns a command that sees nothing of the tests' own environment.
    pub fn command(&self, program: impl AsRef<Path>) -> Command {
        let mut command = Command::new(program.as_ref());
        command.current_dir(&self.dir).env_clear().envs(&*self.env.borrow());
        command
    }

    pub fn start(&self, arguments: &[&str]) -> Running {
        Running::start(self.command(&CLI.path).args(arguments))
    }

    pub fn run(&self, arguments: &[&str]) -> Run {
        self.start(arguments).finish()
    }

    /// Runs commands from the docs, where `terraform` is the CLI under test. It skips `init`, and approves each apply.
    pub fn paste(&self, script: &str) -> Run {
        let terraform = r#"terraform() { case "$*" in *init) "$CLI" ${*%init} get ;; *) "$CLI" "$@" ;; esac; }"#;
        let mut shell = self.command("sh");
        shell.args(["-ec", &format!("{terraform}\n{script}")]).env("CLI", &CLI.path);
        Run::of(shell.env("TF_CLI_ARGS_apply", "-auto-approve").env("TF_CLI_ARGS_destroy", "-auto-approve"))
    }

    #[track_caller]
    pub fn output(&self, name: &str) -> Value {
        serde_json::from_str(&self.run(&["output", "-json", name]).ok().stdout).unwrap()
    }

    pub fn plan(&self) -> Run {
        self.run(&["plan"])
    }

    pub fn apply(&self) -> Run {
        self.run(&["apply", "-auto-approve"])
    }

    pub fn destroy(&self) -> Run {
        self.run(&["destroy", "-auto-approve"])
    }

    pub fn deploy(&self, blocks: &[&dyn Display]) -> Run {
        self.write(blocks);
        self.apply()
    }

    #[track_caller]
    pub fn assert_no_changes(&self) -> Run {
        self.run(&["plan", "-detailed-exitcode"]).ok()
    }

    /// Returns the planned change of the resource at `address`, as `show -json` has it.
    #[track_caller]
    pub fn planned(&self, address: &str) -> Value {
        self.run(&["plan", "-out=plan.bin"]).ok();
        let plan: Value = serde_json::from_str(&self.run(&["show", "-json", "plan.bin"]).ok().stdout).unwrap();
        plan["resource_changes"].as_array().unwrap().iter().find(|it| it["address"] == address).unwrap()["change"]
            .clone()
    }

    /// Returns every stored instance, by an address such as `jwt_idp.gate`, `data.jwt_idps.all` or `jwt_idp.many[3]`.
    pub fn instances(&self) -> BTreeMap<String, Value> {
        let state: Value = serde_json::from_str(&self.read("terraform.tfstate")).unwrap_or_default();
        let mut instances = BTreeMap::new();
        for resource in state["resources"].as_array().into_iter().flatten() {
            let mode = if resource["mode"] == "data" { "data." } else { "" };
            let address =
                format!("{mode}{}.{}", resource["type"].as_str().unwrap(), resource["name"].as_str().unwrap());
            for instance in resource["instances"].as_array().unwrap() {
                let key = instance.get("index_key").map(|key| format!("[{key}]")).unwrap_or_default();
                instances.insert(format!("{address}{key}"), instance.clone());
            }
        }
        instances
    }

    #[track_caller]
    pub fn state(&self, address: &str) -> Value {
        self.instances().remove(address).unwrap_or_else(|| panic!("{address} is not in the state"))["attributes"].take()
    }

    #[track_caller]
    pub fn id(&self, address: &str) -> String {
        self.state(address)["id"].as_str().unwrap().into()
    }

    /// Edits the state's first resource. It goes by JSON, since the two CLIs space the file's text differently.
    pub fn set_stored_attribute(&self, name: &str, value: Value) {
        let mut state: Value = serde_json::from_str(&self.read("terraform.tfstate")).unwrap();
        state["resources"][0]["instances"][0]["attributes"][name] = value;
        self.file("terraform.tfstate", state.to_string());
    }

    pub fn forget_state(&self) {
        let _ = fs::remove_file(self.path("terraform.tfstate"));
    }
}
