//! The world file: a server to test against, real or simulated.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::Value;

#[derive(Clone, Serialize, Deserialize)]
pub struct World {
    pub url: String,
    pub instance_id: String,
    /// The ids of the organizations `home` and `tenant`.
    pub orgs: BTreeMap<String, String>,
    /// The access tokens of the callers `owner`, `viewer`, `nobody` and `tenant_owner`.
    pub tokens: BTreeMap<String, String>,
    pub key: Value,
    pub client_id: String,
    pub client_secret: String,
    pub system_api: Option<SystemUser>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct SystemUser {
    pub user: String,
    pub key: String,
}

impl World {
    /// Returns the server that `ZITADEL_WORLD` names, if it names one.
    pub fn from_environment() -> Option<Self> {
        let path = std::env::var("ZITADEL_WORLD").ok().filter(|path| !path.is_empty())?;
        let text = std::fs::read_to_string(&path).unwrap_or_else(|error| panic!("ZITADEL_WORLD={path}: {error}"));
        Some(serde_json::from_str(&text).unwrap_or_else(|error| panic!("{path} is no world file: {error}")))
    }

    pub fn port(&self) -> u16 {
        let port = self.url.strip_prefix("http://localhost:").and_then(|port| port.parse().ok());
        port.expect("a world's url is http://localhost:PORT")
    }
}
