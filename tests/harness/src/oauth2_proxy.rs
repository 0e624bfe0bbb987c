//! The real oauth2-proxy, as a client of [`Dex`].

use crate::{
    Dex, Run, Workspace,
    daemon::{Daemon, is_listening},
};

pub struct OAuth2Proxy {
    _daemon: Daemon,
}

impl OAuth2Proxy {
    /// Starts it with a `configuration` that listens on `port`. The secrets go into its environment, and so do
    /// `variables`.
    pub fn start(
        workspace: &Workspace,
        configuration: &str,
        port: u16,
        variables: &[(&str, &str)],
    ) -> Result<Self, Run> {
        let mut command = Daemon::command(workspace, "oauth2-proxy");
        command
            .args(["--config", &workspace.file("oauth2-proxy.cfg", configuration)])
            .env("OAUTH2_PROXY_CLIENT_ID", Dex::CLIENT_ID)
            .env("OAUTH2_PROXY_CLIENT_SECRET", Dex::CLIENT_SECRET)
            .env("OAUTH2_PROXY_COOKIE_SECRET", format!("{:032x}", fastrand::u128(..)))
            .envs(variables.iter().copied());
        Ok(Self { _daemon: Daemon::start(&mut command, |_| is_listening(port))? })
    }
}
