//! A real OIDC issuer for oauth2-proxy: Dex, with one client and some users.

use serde_json::{Value, json};

use crate::{
    Browser, Workspace,
    daemon::{Daemon, free_port, is_listening},
};

const PASSWORD: &str = "password";
const PASSWORD_BCRYPT: &str = "$2b$10$tdamzpzpyySJK04c8nQKVuJ9/TEoFwG0zjgjpO1QeBpegC92z8ZIO";

pub struct Dex {
    pub issuer: String,
    _daemon: Daemon,
}

/// A user of Dex. Their tokens have no `given_name` and no `family_name`.
pub struct DexUser {
    pub email: String,
    pub groups: Vec<String>,
}

impl Dex {
    pub const CLIENT_ID: &str = "the-gate";
    pub const CLIENT_SECRET: &str = "the-gates-secret";

    /// Starts Dex with tokens that last five minutes, as Keycloak's do.
    pub fn start(workspace: &Workspace, redirect_url: &str, users: &[DexUser]) -> Self {
        let port = free_port();
        let issuer = format!("http://localhost:{port}");
        let client = json!({"name": "Gate", "id": Self::CLIENT_ID, "secret": Self::CLIENT_SECRET, "redirectURIs": [redirect_url]});
        let configuration = json!({
            "issuer": issuer,
            "storage": {"type": "memory"},
            "web": {"http": format!("127.0.0.1:{port}")},
            "expiry": {"idTokens": "5m"},
            "oauth2": {"skipApprovalScreen": true},
            "staticClients": [client],
            "enablePasswordDB": true,
            "staticPasswords": users.iter().map(DexUser::entry).collect::<Vec<_>>(),
        });
        let file = workspace.file("dex.json", configuration.to_string());
        let daemon = Daemon::start(Daemon::command(workspace, "dex").args(["serve", &file]), |_| is_listening(port));
        Self { issuer, _daemon: daemon.unwrap_or_else(|run| panic!("{}", run.stdout)) }
    }

    pub fn keys_endpoint(&self) -> String {
        format!("{}/keys", self.issuer)
    }

    /// Waits until the browser shows Dex's form, and fills it in.
    #[track_caller]
    pub fn sign_in(&self, browser: &Browser, email: &str) {
        browser.wait_for(&self.issuer, "Log in to Your Account");
        browser.type_into("#login", email);
        browser.type_into("#password", PASSWORD);
        browser.click("#submit-login");
    }
}

impl DexUser {
    fn entry(&self) -> Value {
        let (name, _) = self.email.split_once('@').unwrap();
        json!({
            "email": self.email,
            "hash": PASSWORD_BCRYPT,
            "userID": name,
            "username": name,
            "preferredUsername": name,
            "groups": self.groups,
        })
    }
}
