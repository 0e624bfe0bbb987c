//! Times, requests, memory and size, beside the CLI's own floor and the official provider.
//!
//! It prints the table of `docs/guides/performance.md`, which also explains the method.

use std::{
    fs,
    path::Path,
    time::{Duration, Instant},
};

use harness::{Block, CLI, Stage, Workspace, literal, official_provider, provider_binary, setting};
use serde_json::json;
use zitadel_simulator::{relay, web::Server};

const FAR: Duration = Duration::from_millis(40);
const PLAN: &[&str] = &["plan", "-detailed-exitcode"];

/// The same number of resources three times: this provider's, the official provider's and the CLI's built-in ones.
struct Contest {
    stage: Stage,
    official: Option<Workspace>,
    floor: Workspace,
    _relay: Option<Server>,
}

impl Contest {
    fn new(count: usize, round_trip: Duration) -> Self {
        let stage = Stage::instance().in_new_org();
        let relay = (!round_trip.is_zero()).then(|| relay::distant(stage.world.port(), round_trip));
        let port = relay.as_ref().map_or(stage.world.port(), |relay| relay.port);
        stage.set_env("ZITADEL_URL", &format!("http://localhost:{port}"));
        stage.use_mirror(&provider_binary());
        stage.write(&[&stage.many_idps(count)]);

        let official = official_provider().map(|binary| {
            let workspace = Workspace::official(&binary, port, &stage.world.tokens["owner"]);
            let block = stage.with_gate(Block::new("resource \"zitadel_org_idp_jwt\" \"many\""), "");
            let rest = json!({
                "count": count,
                "org_id": stage.new_org().org,
                "auto_register": false,
                "styling_type": "STYLING_TYPE_UNSPECIFIED",
            });
            workspace.write(&[&block.with_all(&rest).with_expression("name", "\"IdP ${count.index}\"")]);
            workspace
        });
        let floor = Workspace::bare();
        floor.file("versions.tf", "");
        floor.write(&[&Block::new("resource \"terraform_data\" \"many\"")
            .with("count", count)
            .with_expression("input", "\"IdP ${count.index}\"")]);
        let contest = Self { stage, official, floor, _relay: relay };
        contest.workspaces().into_iter().flatten().for_each(|workspace| drop(workspace.run(&["init"]).ok()));
        contest
    }

    fn workspaces(&self) -> [Option<&Workspace>; 3] {
        [Some(&self.stage), self.official.as_ref(), Some(&self.floor)]
    }

    /// Times an apply or a destroy. The official provider writes one at a time, as it fails otherwise.
    fn change(&self, command: &str) -> [Option<f64>; 3] {
        let [ours, official, floor] = self.workspaces();
        let time = |workspace: Option<&Workspace>, parallelism| {
            Some(seconds(workspace?, &[command, "-auto-approve", parallelism]))
        };
        [time(ours, "-parallelism=10"), time(official, "-parallelism=1"), time(floor, "-parallelism=10")]
    }

    /// The median of several plans, which take turns so that noise hits all alike.
    fn plan(&self) -> [Option<f64>; 3] {
        let round = |_| self.workspaces().map(|workspace| Some(seconds(workspace?, PLAN)));
        let rounds: Vec<_> = (0..setting("RUNS", 5)).map(round).collect();
        [0, 1, 2].map(|column| {
            let mut times: Vec<_> = rounds.iter().filter_map(|round| round[column]).collect();
            times.sort_by(f64::total_cmp);
            times.get(times.len() / 2).copied()
        })
    }

    fn requests(&self) -> [Option<f64>; 3] {
        self.stage.set_env("ZITADEL_URL", &self.stage.proxy.server.url());
        let count = |workspace: &Workspace| {
            self.stage.proxy.heal();
            workspace.run(PLAN).ok();
            self.stage.proxy.seen().len() as f64
        };
        let official = self.official.as_ref().map(|workspace| {
            workspace.point_official_at(self.stage.proxy.server.port, &self.stage.world.tokens["owner"]);
            count(workspace)
        });
        [Some(count(&self.stage)), official, None]
    }
}

fn seconds(workspace: &Workspace, arguments: &[&str]) -> f64 {
    let started = Instant::now();
    workspace.run(arguments).ok();
    started.elapsed().as_secs_f64()
}

/// The highest resident size of a plugin process during a plan, in MiB. Only Linux tells.
fn peak_memory(workspace: &Workspace) -> Option<f64> {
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

fn megabytes(binary: &Path) -> Option<f64> {
    Some(fs::metadata(binary).ok()?.len() as f64 / 1e6)
}

fn row(title: &str, unit: &str, values @ [ours, official, floor]: [Option<f64>; 3]) {
    let decimals = match unit {
        " s" => 2,
        "" => 0,
        _ => 1,
    };
    let cells = values.map(|value| value.map(|value| format!("{value:.decimals$}{unit}")).unwrap_or_default());
    let ratio = |a: Option<f64>, b: Option<f64>| a.zip(b).map(|(a, b)| format!("{:.1}", a / b)).unwrap_or_default();
    println!("| {title} | {} | {} | {} |", cells.join(" | "), ratio(official, ours), ratio(ours, floor));
}

fn main() {
    let server =
        if Stage::instance().is_real() { "the server in ZITADEL_WORLD" } else { "the simulator (not ZITADEL)" };
    println!("{} against {server}, on {} cores\n", CLI.title, std::thread::available_parallelism().unwrap());
    println!("| | This provider | Official | Floor | Official ÷ this | This ÷ floor |\n|---|--:|--:|--:|--:|--:|");
    for (count, what, round_trip) in
        [(1, "1 IdP, loopback", Duration::ZERO), (100, "100 IdPs, 40 ms", FAR), (1000, "1,000 IdPs, 40 ms", FAR)]
    {
        let contest = Contest::new(count, round_trip);
        let (applied, [ours, official, _]) = (contest.change("apply"), contest.workspaces());
        row(&format!("Plan, {what}"), " s", contest.plan());
        row("… peak memory", " MiB", [ours.and_then(peak_memory), official.and_then(peak_memory), None]);
        if count == 100 {
            row(&format!("Apply, {what}"), " s", applied);
            row(&format!("Destroy, {what}"), " s", contest.change("destroy"));
        } else {
            row("… requests", "", contest.requests());
        }
    }

    let stage = Stage::instance();
    let orgs = literal((0..200).map(|_| stage.new_org().org).collect::<Vec<_>>());
    stage.deploy(&[&stage.many_idps(200).with_expression("org_id", &format!("{orgs}[count.index]"))]).ok();
    stage.proxy.heal();
    stage.assert_no_changes();
    row("Requests, 1 IdP in each of 200 organizations", "", [Some(stage.proxy.seen().len() as f64), None, None]);
    drop(stage);

    let stage = Stage::instance().in_new_org();
    stage.deploy(&[&stage.many_idps(100)]).ok();
    row("Requests, apply of 100 IdPs", "", [Some(stage.proxy.seen().len() as f64), None, None]);
    row("Binary", " MB", [megabytes(&provider_binary()), official_provider().as_deref().and_then(megabytes), None]);
}
