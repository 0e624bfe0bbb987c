//! Times plans and applies of IdPs, beside the official provider and the CLI's built-in resources.

use std::time::Duration;

use harness::{Block, Stage, Workspace, literal, official_provider, provider_binary, setting};
use serde_json::json;
use zitadel_simulator::web::Server;

use crate::measure::{FAR, PLAN, median, move_away, own_row, peak_memory, row, seconds};

/// The same number of resources three times: this provider's, the official provider's and the CLI's built-in ones.
struct Contest {
    stage: Stage,
    official: Option<Workspace>,
    floor: Workspace,
    _relay: Option<Server>,
}

impl Contest {
    /// This provider's IdPs are the open kind, which is the only kind that the official provider can make.
    fn new(count: usize, round_trip: Duration) -> Self {
        let stage = Stage::instance().in_new_org();
        stage.set_env("ZITADEL_URL", &stage.world.url);
        let relay = (!round_trip.is_zero()).then(|| move_away(&stage, round_trip));
        let port = relay.as_ref().map_or(stage.world.port(), |relay| relay.port);
        stage.use_mirror(&provider_binary());
        stage.write(&[&stage.many_idps(count).with("is_linking_allowed", true).with("is_creation_allowed", true)]);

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
        for workspace in contest.workspaces().into_iter().flatten() {
            workspace.take_no_shortcuts();
            workspace.run(&["init"]).ok();
        }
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

    /// Returns the median of several plans, which take turns so that noise hits all alike.
    fn plan(&self) -> [Option<f64>; 3] {
        let round = |_| self.workspaces().map(|workspace| Some(seconds(workspace?, PLAN)));
        let rounds: Vec<_> = (0..setting("RUNS", 5)).map(round).collect();
        [0, 1, 2].map(|column| median(rounds.iter().filter_map(|round| round[column])))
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

pub fn print_rows() {
    for (count, what, round_trip) in
        [(1, "1 IdP, loopback", Duration::ZERO), (100, "100 IdPs, 40 ms", FAR), (1000, "1,000 IdPs, 40 ms", FAR)]
    {
        let contest = Contest::new(count, round_trip);
        let (applied, [ours, official, _]) = (contest.change("apply"), contest.workspaces());
        row(&format!("Plan, {what}"), " s", contest.plan());
        row("… peak memory", " MiB", [ours.and_then(peak_memory), official.and_then(peak_memory), None]);
        if count == 100 {
            row("Apply, 100 open IdPs, 40 ms", " s", applied);
            row(&format!("Destroy, {what}"), " s", contest.change("destroy"));
        } else {
            row("… requests", "", contest.requests());
        }
    }

    let as_in_readme = json!({"audience": "zitadel", "auto_register": true});
    for (what, arguments) in [("default IdPs", json!({})), ("IdPs as in the README", as_in_readme)] {
        let stage = Stage::instance().in_new_org();
        let _relay = move_away(&stage, FAR);
        stage.write(&[&stage.many_idps(100).with_all(&arguments)]);
        own_row(&format!("Apply, 100 {what}, 40 ms"), " s", Some(seconds(&stage, &["apply", "-auto-approve"])));
    }

    let stage = Stage::instance();
    let orgs = literal((0..200).map(|_| stage.new_org().org).collect::<Vec<_>>());
    stage.deploy(&[&stage.many_idps(200).with_expression("org_id", &format!("{orgs}[count.index]"))]).ok();
    stage.proxy.heal();
    stage.assert_no_changes();
    own_row("Requests, 1 IdP in each of 200 organizations", "", Some(stage.proxy.seen().len() as f64));
    drop(stage);

    let stage = Stage::instance().in_new_org();
    stage.deploy(&[&stage.many_idps(100)]).ok();
    own_row("Requests, apply of 100 default IdPs", "", Some(stage.proxy.seen().len() as f64));
}
