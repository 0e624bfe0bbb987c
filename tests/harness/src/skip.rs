//! Rust's test runner counts a test that returns early as passed, so skips are reported beside it.

use std::{env, fs::File, io::Write};

/// Notes that the calling test leaves out some or all of its work, for want of `needs`.
///
/// `tools/run-tests` counts the notes in the file `SKIP_LOG`. What `NEVER_SKIP_FOR` lists fails the test instead.
pub fn skip(needs: &str) {
    let is_required = env::var("NEVER_SKIP_FOR").is_ok_and(|list| list.split(',').any(|entry| entry == needs));
    assert!(!is_required, "this test needs {needs}, which NEVER_SKIP_FOR says must be there");
    let test = std::thread::current().name().unwrap_or_default().to_owned();
    match env::var_os("SKIP_LOG") {
        Some(path) => {
            let mut log = File::options().create(true).append(true).open(path).unwrap();
            log.write_all(format!("{needs}\t{test}\n").as_bytes()).unwrap();
        }
        // A direct write goes past the test runner, which hides what a passing test prints.
        None => drop(std::io::stderr().write_all(format!("SKIPPED {test}: it needs {needs}\n").as_bytes())),
    }
}
