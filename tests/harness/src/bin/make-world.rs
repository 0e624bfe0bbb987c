//! Prints the world file for `make test-real`.

use std::{env, process::ExitCode};

const USAGE: &str = "Set THROW_AWAY_URL to http://localhost:PORT of a throw-away ZITADEL, and THROW_AWAY_TOKEN to a \
    personal access token of a user with the role IAM_OWNER there.";

fn main() -> ExitCode {
    // ZITADEL_URL and ZITADEL_ACCESS_TOKEN are never read, because they usually point at production.
    let world = match (env::var("THROW_AWAY_URL"), env::var("THROW_AWAY_TOKEN")) {
        (Ok(url), Ok(token)) => harness::new_world(&url, &token),
        _ => Err(USAGE.into()),
    };
    match world {
        Ok(world) => {
            println!("{:#}", serde_json::json!(world));
            ExitCode::SUCCESS
        }
        Err(problem) => {
            eprintln!("{problem}");
            ExitCode::FAILURE
        }
    }
}
