//! Runs the simulator until it is killed.

use std::{
    error::Error,
    fs,
    path::{Path, PathBuf},
    time::{SystemTime, UNIX_EPOCH},
};

use clap::Parser;
use serde_json::json;
use zitadel_simulator::{
    Simulator, Version, keys,
    web::{Front, Reply, Server},
};

/// A test server that answers like ZITADEL, on a free loopback port. It is not ZITADEL, and keeps nothing.
#[derive(Parser)]
struct Arguments {
    /// Where to write the server's address and credentials, once it listens
    #[arg(long, value_name = "FILE")]
    world: PathBuf,

    /// Imitate ZITADEL 4.0, which drops `audience` silently, instead of 4.16.1
    #[arg(long)]
    without_audience: bool,

    /// Also play the gate https://gate.example.com, and write its `keys_endpoint` and a `sample.jwt` there
    #[arg(long, value_name = "DIR")]
    gate: Option<PathBuf>,
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments = Arguments::parse();
    let simulator = Simulator::start();
    if arguments.without_audience {
        simulator.behave(|behaviour| behaviour.version = Version::Of2025);
    }
    let _gate = arguments.gate.as_deref().map(start_gate).transpose()?;
    // The file is written through a rename, so that whoever waits for it never reads half of it.
    let unfinished = arguments.world.with_added_extension("part");
    fs::write(&unfinished, serde_json::to_string_pretty(&simulator.world)?)
        .and_then(|()| fs::rename(unfinished, &arguments.world))
        .map_err(|error| format!("cannot write {}: {error}", arguments.world.display()))?;
    println!("The simulator (not a real ZITADEL) listens on {}", simulator.world.url);
    loop {
        std::thread::park();
    }
}

fn start_gate(dir: &Path) -> Result<Server, Box<dyn Error>> {
    let gate = Server::http(Front::default(), |_| async { Some(Reply::json(200, &keys::jwk_set())) });
    let now = SystemTime::now().duration_since(UNIX_EPOCH)?.as_secs();
    let token = keys::sign(&json!({
        "iss": "https://gate.example.com",
        "sub": "ada",
        "iat": now,
        "exp": now + 3600,
        "preferred_username": "ada",
        "given_name": "Ada",
        "family_name": "Example",
        "email": "ada@example.com",
        "email_verified": true,
    }));
    for (name, content) in [("keys_endpoint", format!("{}/keys", gate.url())), ("sample.jwt", token)] {
        fs::write(dir.join(name), content).map_err(|error| format!("cannot write to {}: {error}", dir.display()))?;
    }
    Ok(gate)
}
