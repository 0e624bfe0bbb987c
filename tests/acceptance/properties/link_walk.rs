//! A seeded property test: several user links go through several failed applies. A successful apply must then leave
//! exactly the links that the configuration has.

use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};

use fastrand::Rng;
use harness::{Run, Stage, setting, user_link};
use serde_json::json;
use zitadel_simulator::{proxy::Fault, web::Reply};

/// The number of independent groups of resources, accounts and subjects. Each takes its own random steps, so one run of
/// the CLI tests many sequences.
const GROUPS: usize = 8;
const RESOURCES: usize = 3;
const SUBJECTS: usize = 3;
const FAILED_APPLIES: usize = 3;
/// How many applies without faults may be needed. A link can give up waiting for its subject before the resource that
/// frees it has run.
const MAX_HEALTHY_APPLIES: usize = 3;

/// An account's id and a subject.
type Link = (String, String);

struct Walk {
    stage: Stage,
    rng: Rng,
    idp: String,
    users: [[String; 2]; GROUPS],
    /// The configuration, by resource name.
    links: BTreeMap<String, Link>,
}

impl Walk {
    fn new(stage: Stage, seed: u64) -> Self {
        stage.simulator().behave(|behaviour| behaviour.link_lag = Duration::ZERO);
        stage.provider("retry_timeout = \"0s\"");
        let idp = stage.api.add_deprecated(&stage.name("gate"), json!({}));
        let users = [(); GROUPS].map(|()| [(); 2].map(|()| stage.new_user()));
        Self { stage, rng: Rng::with_seed(seed), idp, users, links: BTreeMap::new() }
    }

    /// Chooses new links for about two thirds of the groups. There are few accounts and subjects, so links often move
    /// between resources.
    fn reconfigure(&mut self) {
        for (group, users) in self.users.iter().enumerate() {
            if self.rng.u8(..3) == 0 {
                continue;
            }
            let mut subjects: Vec<_> = (0..SUBJECTS).map(|index| format!("g{group}-s{index}")).collect();
            self.rng.shuffle(&mut subjects);
            for (resource, subject) in (0..RESOURCES).zip(subjects) {
                let name = format!("g{group}_r{resource}");
                // One account is the usual choice, so that the very same link turns up under another name.
                let user = &users[usize::from(self.rng.u8(..4) == 0)];
                if self.rng.u8(..5) == 0 {
                    self.links.remove(&name);
                } else {
                    self.links.insert(name, (user.clone(), subject));
                }
            }
        }
    }

    fn apply(&self, links: &BTreeMap<String, Link>) -> Run {
        let block =
            |(name, (user, subject)): (&String, &Link)| user_link(name, user, subject).with("idp_id", &*self.idp);
        self.stage.write(&[&links.iter().map(|link| block(link).to_string()).collect::<String>()]);
        self.stage.run(&["apply", "-auto-approve", "-parallelism=50"])
    }

    fn apply_with_typos_and_faults(&mut self) -> Run {
        let mut links = self.links.clone();
        for (user, _) in links.values_mut().filter(|_| self.rng.u8(..6) == 0) {
            *user = "typo".into();
        }
        let (mut rng, mut has_written) = (self.rng.fork(), false);
        self.stage.proxy.set(move |seen| {
            // A fault in the plan would keep the whole apply from starting.
            has_written |= seen.is_write();
            match rng.u8(..16) {
                0 if has_written => Fault::Answer(Reply::html(403, "Blocked")),
                1 if has_written => Fault::Answer(Reply::html(503, "Down")),
                2 if has_written => Fault::DropAfter,
                _ => Fault::None,
            }
        });
        let run = self.apply(&links);
        self.stage.proxy.heal();
        run
    }

    fn live_links(&self) -> BTreeSet<Link> {
        let links_of = |user: &String| {
            let subjects = self.stage.api.subjects_of(user);
            subjects.into_iter().map(|subject| (user.clone(), subject)).collect::<Vec<_>>()
        };
        self.users.iter().flatten().flat_map(links_of).collect()
    }
}

#[test]
fn a_green_apply_after_failed_ones_leaves_no_stray_link_and_no_missing_one() {
    let Some(stage) = Stage::simulated() else { return };
    let seed = setting("SEED", 1);
    let mut walk = Walk::new(stage, seed);
    let mut failures = 0;
    for round in 0..setting("SOAK_ROUNDS", 2) {
        for _ in 0..FAILED_APPLIES {
            walk.reconfigure();
            let run = walk.apply_with_typos_and_faults().lacks(&["bug in", "inconsistent"]);
            failures += usize::from(run.code != 0);
        }
        walk.reconfigure();
        let is_green = (0..MAX_HEALTHY_APPLIES).any(|_| walk.apply(&walk.links).code == 0);
        assert!(is_green, "seed {seed}, round {round}: {}", walk.apply(&walk.links).stderr);

        let (live, wanted) = (walk.live_links(), walk.links.values().cloned().collect());
        let (stray, missing): (Vec<_>, Vec<_>) =
            (live.difference(&wanted).collect(), wanted.difference(&live).collect());
        assert!(
            stray.is_empty() && missing.is_empty(),
            "seed {seed}, round {round}: {stray:?} stray, {missing:?} missing"
        );
    }
    assert!(failures > 0, "no apply has failed");
    walk.stage.assert_no_changes().without_warnings();
}
