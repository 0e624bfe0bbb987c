//! Injects each fault at each request of each change of a link, and then tries each way to recover. No link may be
//! forgotten.

mod cases;
mod links;

use std::{
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

use harness::{Run, Stage, eventually};
use serde_json::json;
use zitadel_simulator::{
    proxy::{Fault, Seen},
    web::Reply,
};

use self::cases::{Case, Change, WAYS_ON, WayOn};

#[derive(Clone, Copy, PartialEq)]
enum Trouble {
    None,
    Refusal,
    LastingOutage,
    LostAnswer,
    LostAnswerBeforeOutage,
    CtrlC,
}

struct Matrix {
    stage: Stage,
    cases: Vec<Case>,
}

impl Matrix {
    fn new(stage: Stage, changes: &[Change], requests: impl Fn(Change) -> usize) -> Self {
        if !stage.is_real() {
            stage.simulator().behave(|behaviour| {
                (behaviour.link_lag, behaviour.search_lag) = (Duration::ZERO, Duration::ZERO);
                (behaviour.rejection_odds, behaviour.loss_odds) = (0.0, 0.0);
            });
        }
        let idps = ["old", "new"].map(|label| stage.api.add_deprecated(&stage.name(label), json!({})));
        let mut cases = Vec::new();
        for change in changes {
            for request in 0..requests(*change) {
                cases.extend(WAYS_ON.map(|way_on| Case::new(&stage, &idps, *change, request, way_on)));
            }
        }
        let matrix = Self { stage, cases };
        matrix.write(|_| WayOn::OldConfiguration);
        matrix.stage.apply().ok();
        matrix
    }

    fn write(&self, way_on: impl Fn(&Case) -> WayOn) {
        let blocks =
            self.cases.iter().enumerate().filter_map(|(index, case)| {
                Some(case.link_in(way_on(case))?.block(&format!("case{index}")).to_string())
            });
        self.stage.write(&[&blocks.collect::<String>()]);
    }

    /// Applies the new configuration. It returns the run, and how many requests each case has made.
    fn change_with(&self, trouble: Trouble) -> (Run, Vec<usize>) {
        self.write(|_| WayOn::NewConfiguration);
        // A held answer keeps its turn to write, so every case needs a turn of its own.
        let writes = if trouble == Trouble::CtrlC { 100 } else { 1 };
        // Only an outage has to be waited out. Any other fault must not fail for want of time on a busy machine.
        let is_outage = matches!(trouble, Trouble::LastingOutage | Trouble::LostAnswerBeforeOutage);
        let retry_timeout = if is_outage { "2s" } else { "5m" };
        self.stage.provider(&format!(
            "retry_timeout = \"{retry_timeout}\"\nrequest_timeout = \"5m\"\nmax_concurrent_writes = {writes}"
        ));
        let is_released = Arc::new(AtomicBool::new(false));
        let counts = self.inject(trouble, is_released.clone());
        let apply = self.stage.start(&["apply", "-auto-approve", "-refresh=false", "-parallelism=100"]);
        if trouble == Trouble::CtrlC {
            eventually("every case has reached its request", || {
                self.cases.iter().zip(counts.lock().unwrap().iter()).all(|(case, count)| *count > case.request)
            });
            apply.interrupt();
            let log = || self.stage.read("provider.log");
            eventually("the provider has been told to stop", || log().contains("Stop called"));
            is_released.store(true, Ordering::SeqCst);
        }
        let run = apply.finish();
        self.stage.proxy.heal();
        self.stage.provider("");
        let counts = counts.lock().unwrap().clone();
        (run, counts)
    }

    fn inject(&self, trouble: Trouble, is_released: Arc<AtomicBool>) -> Arc<Mutex<Vec<usize>>> {
        let holders = |case: &Case| case.links().map(|link| link.holder().to_owned()).collect::<Vec<_>>();
        let targets: Vec<_> = self.cases.iter().map(|case| (holders(case), case.request)).collect();
        let counts = Arc::new(Mutex::new(vec![0; targets.len()]));
        let counted = counts.clone();
        self.stage.proxy.set(move |seen| {
            let Some(index) = targets.iter().position(|(holders, _)| is_about(seen, holders)) else {
                return Fault::None;
            };
            let count = &mut counted.lock().unwrap()[index];
            let (is_due, is_past) = (*count == targets[index].1, *count > targets[index].1);
            *count += 1;
            let outage = Fault::Answer(Reply::html(503, "Down"));
            match trouble {
                Trouble::Refusal if is_due => Fault::Answer(Reply::html(403, "Blocked")),
                Trouble::LastingOutage if is_due || is_past => outage,
                Trouble::LostAnswer | Trouble::LostAnswerBeforeOutage if is_due => Fault::DropAfter,
                Trouble::LostAnswerBeforeOutage if is_past => outage,
                Trouble::CtrlC if is_due => Fault::HoldAnswer(is_released.clone()),
                _ => Fault::None,
            }
        });
        counts
    }

    /// Asserts that whatever an error says of a link is true, and returns the number of such statements.
    fn assert_errors_are_true(&self, run: &Run) -> usize {
        let text = run.text();
        let mut statements = 0;
        for case in &self.cases {
            for (link, (words, is_live)) in case.links().flat_map(|link| STATEMENTS.map(|it| (link, it))) {
                if text.contains(&format!("The {} {words}.", link.name())) {
                    let what = format!("{}: the {} {words}", case.title(), link.name());
                    eventually(&what, || link.is_live(&self.stage) == is_live);
                    statements += 1;
                }
            }
        }
        statements
    }

    fn assert_each_way_on_leaves_only_its_link(&self) {
        self.write(|case| case.way_on);
        self.stage.apply().ok();
        self.stage.assert_no_changes().without_warnings();
        for case in &self.cases {
            for link in case.links() {
                let is_wanted = case.link_in(case.way_on).is_some_and(|wanted| wanted.name() == link.name());
                assert_eq!(link.is_live(&self.stage), is_wanted, "{}: the {}", case.title(), link.name());
                assert_eq!(link.remove_by_hand(&self.stage), is_wanted, "{}: the event log", case.title());
            }
        }
    }
}

const STATEMENTS: [(&str, bool); 3] = [("is live", true), ("is removed", false), ("was not created", false)];

fn is_about(seen: &Seen, holders: &[String]) -> bool {
    let text = format!("{} {} {}", seen.path, seen.header("x-zitadel-orgid"), String::from_utf8_lossy(&seen.body));
    holders.iter().any(|holder| text.contains(holder))
}

fn run_matrix(trouble: Trouble) {
    for changes in [Change::OF_LOGIN_LINKS, Change::OF_USER_LINKS] {
        let matrix = Matrix::new(Stage::instance(), changes, Change::requests);
        matrix.stage.set_env("TF_LOG_PROVIDER", "INFO");
        matrix.stage.set_env("TF_LOG_PATH", matrix.stage.path("provider.log").to_str().unwrap());
        let (run, counts) = matrix.change_with(trouble);
        assert!(
            matrix.cases.iter().zip(counts).all(|(case, count)| count > case.request),
            "every case has met its fault"
        );
        let statements = matrix.assert_errors_are_true(&run);
        match trouble {
            Trouble::LostAnswer => drop(run.ok()),
            Trouble::CtrlC => drop(run.fails(&["Interrupt received"])),
            _ => assert!(statements > 0 && run.code == 1, "{}", run.stderr),
        }
        matrix.assert_each_way_on_leaves_only_its_link();
    }
}

#[test]
fn the_matrix_covers_every_request() {
    let Some(stage) = Stage::simulated() else { return };
    let matrix = Matrix::new(stage, &[Change::OF_LOGIN_LINKS, Change::OF_USER_LINKS].concat(), |_| 1);
    let (run, counts) = matrix.change_with(Trouble::None);
    run.ok();
    assert_eq!(counts, matrix.cases.iter().map(|case| case.change.requests()).collect::<Vec<_>>());
}

#[test]
fn a_refusal_leaves_no_unknown_link() {
    run_matrix(Trouble::Refusal);
}

#[test]
fn a_lasting_outage_leaves_no_unknown_link() {
    run_matrix(Trouble::LastingOutage);
}

#[test]
fn a_lost_answer_fails_nothing() {
    run_matrix(Trouble::LostAnswer);
}

#[test]
fn a_lost_answer_before_an_outage_leaves_no_unknown_link() {
    run_matrix(Trouble::LostAnswerBeforeOutage);
}

#[test]
fn ctrl_c_leaves_no_unknown_link() {
    run_matrix(Trouble::CtrlC);
}
