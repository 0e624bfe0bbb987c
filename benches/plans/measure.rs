//! How a figure is taken and printed.

use std::{
    fs,
    path::Path,
    time::{Duration, Instant},
};

use harness::{Stage, Workspace};
use zitadel_simulator::{relay, web::Server};

pub const FAR: Duration = Duration::from_millis(40);
pub const PLAN: &[&str] = &["plan", "-detailed-exitcode"];

/// Puts this round trip between the stage's provider and its server, for as long as the relay is kept.
pub fn move_away(stage: &Stage, round_trip: Duration) -> Server {
    stage.take_no_shortcuts();
    let relay = relay::distant(stage.world.port(), round_trip);
    stage.set_env("ZITADEL_URL", &format!("http://localhost:{}", relay.port));
    relay
}

pub fn median(times: impl IntoIterator<Item = f64>) -> Option<f64> {
    let mut times: Vec<_> = times.into_iter().collect();
    times.sort_by(f64::total_cmp);
    times.get(times.len() / 2).copied()
}

pub fn seconds(workspace: &Workspace, arguments: &[&str]) -> f64 {
    let started = Instant::now();
    workspace.run(arguments).ok();
    started.elapsed().as_secs_f64()
}

/// Returns the highest resident size of a plugin process during a plan, in MiB. It works only on Linux.
pub fn peak_memory(workspace: &Workspace) -> Option<f64> {
    let mut plan = workspace.start(PLAN);
    let mut peak = None;
    while plan.is_running() {
        let threads = fs::read_dir(format!("/proc/{}/task", plan.id())).into_iter().flatten().flatten();
        let children: String =
            threads.filter_map(|thread| fs::read_to_string(thread.path().join("children")).ok()).collect();
        peak = children.split_whitespace().filter_map(plugin_high_water_mark).chain(peak).max();
        std::thread::sleep(Duration::from_millis(1));
    }
    peak.map(|kib| kib as f64 / 1024.0)
}

fn plugin_high_water_mark(pid: &str) -> Option<u64> {
    // Until it has started the plugin's binary, a child shares the CLI's memory.
    let status =
        fs::read_to_string(format!("/proc/{pid}/status")).ok().filter(|it| it.starts_with("Name:\tterraform-prov"))?;
    status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse().ok()
}

pub fn megabytes(binary: &Path) -> Option<f64> {
    Some(fs::metadata(binary).ok()?.len() as f64 / 1e6)
}

pub fn row(title: &str, unit: &str, values @ [ours, official, floor]: [Option<f64>; 3]) {
    let decimals = match unit {
        " s" => 2,
        "" => 0,
        _ => 1,
    };
    let cells = values.map(|value| value.map(|value| format!("{value:.decimals$}{unit}")).unwrap_or_default());
    let ratio = |a: Option<f64>, b: Option<f64>| a.zip(b).map(|(a, b)| format!("{:.1}", a / b)).unwrap_or_default();
    println!("| {title} | {} | {} | {} |", cells.join(" | "), ratio(official, ours), ratio(ours, floor));
}

/// Prints a figure that is measured only for this provider, so the columns for comparison have no value.
pub fn own_row(title: &str, unit: &str, value: Option<f64>) {
    row(title, unit, [value, None, None]);
}
