//! A seeded soak test: random changes to 50 IdPs while a fifth of all requests fail.

use std::{fmt::Display, time::Duration};

use fastrand::Rng;
use harness::{Block, Run, Stage, TRANSPORTS, setting};
use serde_json::{Value, json};
use zitadel_simulator::{
    Loss,
    proxy::{Fault, Seen},
    web::Reply,
};

use crate::properties::convergence::random_arguments;

const IDPS: usize = 50;
const MAX_APPLIES: usize = 10;
const REQUEST_TIMEOUT: Duration = Duration::from_secs(2);

fn random_fault(rng: &mut Rng, seen: &Seen) -> Fault {
    let reply = Reply::html([429, 502, 503, 504][rng.usize(..4)], "Injected");
    let rejection = json!({"code": 2, "message": "\"events2_pkey\" (SQLSTATE 23505)"});
    match rng.u8(..100) {
        0..=5 => Fault::Answer(reply),
        6..=11 => Fault::AnswerAfter(reply),
        12..=14 => Fault::Drop,
        15..=17 => Fault::DropAfter,
        18 if seen.is_write() && seen.header("content-type") == "application/json" => {
            Fault::Answer(Reply::json(500, &rejection))
        }
        18 => Fault::DropAfter,
        19 => Fault::DelayAnswer(REQUEST_TIMEOUT * 2),
        _ => Fault::None,
    }
}

/// Returns each resource address whose error offers an import, with the import id.
fn offered_imports(run: &Run) -> Vec<(String, String)> {
    let between = |text: &str, start: &str, end: char| Some(text.split_once(start)?.1.split_once(end)?.0.to_owned());
    let offer = |error| {
        Some((
            format!("jwt_idp.{}", between(error, "with jwt_idp.", ',')?),
            between(error, "to = jwt_idp.this id = \"", '"')?,
        ))
    };
    run.text().split("Error: ").filter_map(offer).collect()
}

fn soak(stage: Stage, uses_deprecated_api: bool) {
    let seed = setting("SEED", 1);
    let (mut rng, has_audience) = (Rng::with_seed(seed), stage.has_audience());
    stage.set_env("ZITADEL_REQUEST_TIMEOUT", &format!("{}s", REQUEST_TIMEOUT.as_secs()));
    stage.set_env("ZITADEL_USE_DEPRECATED_API", &uses_deprecated_api.to_string());
    let mut fault_rng = rng.fork();
    let simulator = (!stage.is_real()).then(|| stage.simulator().clone());
    stage.proxy.set(move |seen| {
        let fault = random_fault(&mut fault_rng, seen);
        // An add is lost only if its answer gets through. Without the id in that answer, nobody could find the lost
        // IdP.
        if let Some(simulator) = simulator.as_ref().filter(|_| seen.is_add() && matches!(fault, Fault::None)) {
            let loss = [Loss::DEPRECATED, Loss::SUCCESSOR, Loss::ALL].get(fault_rng.usize(..60));
            simulator.behave(|behaviour| behaviour.losses.extend(loss));
        }
        fault
    });

    let mut wanted: Vec<Option<Value>> = vec![None; IDPS];
    for round in 0..setting("SOAK_ROUNDS", 3) {
        stage.set_env("ZITADEL_TRANSPORT", TRANSPORTS[round as usize % TRANSPORTS.len()]);
        for (index, idp) in wanted.iter_mut().enumerate() {
            let arguments =
                random_arguments(&mut rng, &stage.name(&format!("i{index}")), uses_deprecated_api, has_audience);
            match rng.u8(..10) {
                0 if round > 0 => *idp = None,
                1..=5 if round > 0 => {}
                _ => *idp = Some(arguments),
            }
        }
        let declared =
            || wanted.iter().enumerate().filter_map(|(index, idp)| Some((format!("i{index}"), idp.as_ref()?)));
        let blocks: Vec<Block> = declared().map(|(label, arguments)| stage.idp(&label).with_all(arguments)).collect();
        stage.write(&blocks.iter().map(|block| block as &dyn Display).collect::<Vec<_>>());

        for applies in 1.. {
            let run = stage.apply();
            if run.code == 0 {
                break;
            }
            assert!(applies < MAX_APPLIES, "seed {seed}, round {round}: {}", run.stderr);
            let run = run.lacks(&["inconsistent", "hit a bug", "invalid"]);
            for (address, import_id) in offered_imports(&run) {
                stage.run(&["import", &address, &import_id]).ok();
            }
        }
        stage.assert_state_matches_server();
        assert_eq!(stage.instances().len(), blocks.len());
        for (label, arguments) in declared() {
            assert_eq!(&stage.api.arguments(&stage.id(&format!("jwt_idp.{label}"))), arguments);
        }
    }
    stage.assert_no_changes();
}

#[test]
fn none_lost_and_none_doubled_with_the_deprecated_api() {
    soak(Stage::tenant(), true);
}

#[test]
fn none_lost_and_none_doubled_with_the_successor() {
    soak(Stage::instance(), false);
}
