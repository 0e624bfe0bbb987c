//! Runs the simulator until it is killed.

use std::{error::Error, fs, path::PathBuf};

use clap::Parser;
use zitadel_simulator::{Simulator, Version};

/// A test server that answers like ZITADEL, on a free loopback port. It is not ZITADEL, and keeps nothing.
#[derive(Parser)]
struct Arguments {
    /// Where to write the server's address and credentials, once it listens
    #[arg(long, value_name = "FILE")]
    world: PathBuf,

    /// Imitate the server of August 2025, which drops `audience` silently, instead of 4.16.1
    #[arg(long)]
    without_audience: bool,
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments = Arguments::parse();
    let simulator = Simulator::start();
    if arguments.without_audience {
        simulator.behave(|behaviour| behaviour.version = Version::Of2025);
    }
    // Through a rename, so that whoever waits for the file never reads half of it.
    let unfinished = arguments.world.with_added_extension("part");
    fs::write(&unfinished, serde_json::to_string_pretty(&simulator.world)?)
        .and_then(|()| fs::rename(unfinished, &arguments.world))
        .map_err(|error| format!("cannot write {}: {error}", arguments.world.display()))?;
    println!("The simulator (not a real ZITADEL) listens on {}", simulator.world.url);
    loop {
        std::thread::park();
    }
}
