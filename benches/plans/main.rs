//! Prints the table of `docs/guides/performance.md`, which also explains the method.

mod accounts;
mod csv_example;
mod idps;
mod links;
mod measure;

use harness::{CLI, Stage, official_provider, provider_binary};

use crate::measure::{megabytes, row};

const PARTS: [(&str, fn()); 4] = [
    ("idps", idps::print_rows),
    ("links", links::print_rows),
    ("accounts", accounts::print_rows),
    ("csv", csv_example::print_rows),
];

fn main() {
    let server =
        if Stage::instance().is_real() { "the server in ZITADEL_WORLD" } else { "the simulator (not ZITADEL)" };
    println!("{} against {server}, on {} cores\n", CLI.title, std::thread::available_parallelism().unwrap());
    println!("| | This provider | Official | Floor | Official ÷ this | This ÷ floor |\n|---|--:|--:|--:|--:|--:|");
    let chosen = std::env::var("PART").unwrap_or_default();
    for (name, print_rows) in PARTS {
        if chosen.is_empty() || chosen == name {
            print_rows();
        }
    }
    row("Binary", " MB", [megabytes(&provider_binary()), official_provider().as_deref().and_then(megabytes), None]);
}
