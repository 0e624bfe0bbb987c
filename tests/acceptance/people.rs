//! The person at the browser.

use std::path::Path;

use harness::{Browser, Person, Stage};

/// Returns a person without a password. Their screenshots in `target/tmp/screenshots` start with `screenshot_name`.
pub fn person<'a>(browser: &'a Browser, stage: &'a Stage, screenshot_name: &str) -> Person<'a> {
    // Cargo sets this variable for integration tests only, so the harness cannot know it.
    let screenshots = Path::new(env!("CARGO_TARGET_TMPDIR")).join("screenshots").join(screenshot_name);
    Person { browser, api: &stage.api, email: String::new(), account: None, screenshots }
}
