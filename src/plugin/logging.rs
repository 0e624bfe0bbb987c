//! Writes logs to stderr, in the JSON form that the CLI merges into its own log.

use std::io::Write;

use log::{LevelFilter, Log, Metadata, Record};

struct CliLog;

impl Log for CliLog {
    /// Passes only this crate's records, since the HTTP and TLS libraries would log headers.
    fn enabled(&self, metadata: &Metadata) -> bool {
        metadata.target().starts_with(env!("CARGO_CRATE_NAME"))
    }

    fn log(&self, record: &Record) {
        if self.enabled(record.metadata()) {
            let line = serde_json::json!({
                "@level": record.level().as_str().to_lowercase(),
                "@message": record.args().to_string(),
                // The CLI takes the line for plain text unless its time has exactly six decimal places.
                "@timestamp": chrono::Utc::now().to_rfc3339_opts(chrono::SecondsFormat::Micros, true),
            });
            let _ = std::io::stderr().write_all(format!("{line}\n").as_bytes());
        }
    }

    fn flush(&self) {}
}

pub fn start(provider_name: &str) {
    let own = format!("TF_LOG_PROVIDER_{}", provider_name.to_uppercase());
    let setting = [&own, "TF_LOG_PROVIDER", "TF_LOG"]
        .into_iter()
        .find_map(|name| std::env::var(name).ok().filter(|value| !value.is_empty()));
    // As in the CLI, JSON and anything unrecognized mean TRACE.
    log::set_max_level(setting.map_or(LevelFilter::Off, |level| level.parse().unwrap_or(LevelFilter::Trace)));
    let _ = log::set_logger(&CliLog);
    // A panic's message could quote a secret, so only its place is logged.
    std::panic::set_hook(Box::new(|panic| {
        log::error!("caught a panic at {}", panic.location().map(ToString::to_string).unwrap_or_default());
    }));
}
