//! What the acceptance tests and the benchmark share: a server, a proxy before it, and a directory for the CLI.

#![cfg_attr(not(test), warn(unused_crate_dependencies))]

mod api;
mod application;
mod authenticator;
mod blocks;
mod browser;
mod cli;
mod credentials;
mod daemon;
mod dex;
mod gate;
mod hcl;
mod markdown;
mod mutations;
mod new_world;
mod nginx;
mod oauth2_proxy;
mod openssl;
mod own_app;
mod person;
mod relay;
mod reverse_proxy;
mod run;
mod skip;
mod stage;
mod story;
mod workspace;

use std::time::{Duration, Instant};

pub use api::{Api, http_client, merged};
pub use application::{Application, LoginPage};
pub use authenticator::Authenticator;
pub use blocks::{GATE, check, link, user_link};
pub use browser::Browser;
pub use cli::{CLI, Feature};
pub use credentials::{every_kind, key_file};
pub use daemon::{Daemon, free_port};
pub use dex::{Dex, DexUser};
pub use gate::Gate;
pub use hcl::{Block, literal, unknown};
pub use markdown::{IDP_ID, ORG_ID, USER_ID, code_blocks, guide_blocks, section};
pub use mutations::mutations;
pub use new_world::new_world;
pub use nginx::Nginx;
pub use oauth2_proxy::OAuth2Proxy;
pub use openssl::OpenSsl;
pub use own_app::OwnApp;
pub use person::{Ending, Journey, PASSWORD, Person, Stop, person};
pub use relay::Relay;
pub use reverse_proxy::{Backends, ProxyProgram, ReverseProxy};
pub use run::{Run, Running};
pub use skip::skip;
pub use stage::Stage;
pub use story::{Story, StoryAccount, StoryLogin, StoryNames, StoryOrg, findings_tell};
pub use workspace::{REQUIRED_PROVIDERS, Workspace, official_provider, provider_binary};

pub const TRANSPORTS: [&str; 3] = ["json", "grpc", "grpc-web"];

/// Runs the cases at once, so that their waits overlap. On a real server their stages still take turns.
pub fn side_by_side<Case: Send>(cases: impl IntoIterator<Item = Case>, test: impl Fn(Case) + Sync) {
    let name = std::thread::current().name().unwrap_or_default().to_owned();
    std::thread::scope(|scope| {
        for case in cases {
            std::thread::Builder::new().name(name.clone()).spawn_scoped(scope, || test(case)).unwrap();
        }
    });
}

/// Returns a number from the environment, such as a seed or a count of rounds.
pub fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |text| text.parse().unwrap_or_else(|_| panic!("{name} must be a number")))
}

#[track_caller]
pub fn eventually(what: &str, mut is_true: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(60);
    while !is_true() {
        assert!(Instant::now() < deadline, "waited in vain until {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}
