//! The simulator against what a real ZITADEL answered. `tests/recordings/README.md` has the format.

use std::{
    collections::BTreeMap,
    fs,
    time::{Duration, Instant},
};

use harness::http_client;
use serde_json::{Value, json};
use zitadel_simulator::{Simulator, Version, World};

type Names = BTreeMap<String, String>;

fn fill(value: &Value, names: &Names) -> Value {
    let text =
        names.iter().fold(value.to_string(), |text, (name, real)| text.replace(&format!("{{{{{name}}}}}"), real));
    serde_json::from_str(&text).unwrap()
}

/// Turns times and sequence numbers into their placeholders.
fn blur(value: &mut Value, key: &str) {
    match value {
        Value::Object(fields) => fields.iter_mut().for_each(|(key, value)| blur(value, key)),
        Value::Array(items) => items.iter_mut().for_each(|item| blur(item, "")),
        Value::String(text) if key == "sequence" && text.parse::<u64>().is_ok() => *text = "{{counter}}".into(),
        Value::String(text) if chrono::DateTime::parse_from_rfc3339(text).is_ok() => *text = "{{time}}".into(),
        _ => {}
    }
}

fn in_order(mut answer: Value, step: &Value) -> Value {
    if let (Some(Value::Array(rows)), None) = (answer["body"].get_mut("result"), step["body"].get("sortingColumn")) {
        rows.sort_by_key(|row| format!("{}{}", row["id"], row["idpId"]));
    }
    answer
}

fn observe(world: &World, step: &Value, names: &mut Names) -> Value {
    let call = fill(&step["call"], names);
    let (method, path) = call.as_str().unwrap().split_once(' ').unwrap();
    let mut request = http_client().request(method.parse().unwrap(), format!("{}{path}", world.url));
    if let Some(caller) = step.get("as").map_or(Some("owner"), Value::as_str) {
        request = request.bearer_auth(&world.tokens[caller]);
    }
    for (name, value) in fill(&step["headers"], names).as_object().into_iter().flatten() {
        request = request.header(name, value.as_str().unwrap());
    }
    if let Some(body) = step.get("body") {
        request = request.json(&fill(body, names));
    }
    let response = request.send().unwrap();
    let mut answer = json!({"status": response.status().as_u16(), "body": response.json::<Value>().unwrap()});
    for (name, field) in step["capture"].as_object().into_iter().flatten() {
        names.insert(name.clone(), answer["body"][field.as_str().unwrap()].as_str().unwrap_or("missing").into());
    }
    blur(&mut answer, "");
    in_order(answer, step)
}

/// Plays the scenarios in `dir` against the simulator of `version`, and counts their steps.
fn replay(dir: &str, version: Version) -> usize {
    let simulator = Simulator::start();
    simulator.behave(|behaviour| behaviour.version = version);
    let (world, mut steps) = (&simulator.world, 0);
    let files = fs::read_dir(dir).unwrap().map(|entry| entry.unwrap().path());
    for (index, path) in files.filter(|path| path.extension().is_some_and(|it| it == "json")).enumerate() {
        let recording: Value = serde_json::from_str(&fs::read_to_string(&path).unwrap()).unwrap();
        let mut names = world.orgs.clone();
        names.extend([("run".into(), format!("run{index}x")), ("instance".into(), world.instance_id.clone())]);
        for step in recording["steps"].as_array().unwrap() {
            let deadline = Instant::now() + Duration::from_secs(if step["settles"] == true { 10 } else { 0 });
            loop {
                let seen = observe(world, step, &mut names);
                let recorded = in_order(fill(&step["answer"], &names), step);
                if seen == recorded || Instant::now() >= deadline {
                    break assert_eq!(seen, recorded, "{}: {}", path.display(), step["what"]);
                }
                std::thread::sleep(Duration::from_millis(50));
            }
            steps += 1;
        }
    }
    steps
}

#[test]
fn the_simulator_matches_every_step_recorded_on_4_16() {
    assert_eq!(replay("tests/recordings/4.16", Version::Current), 30);
}

#[test]
fn without_audience_the_simulator_matches_every_step_recorded_in_2025() {
    assert_eq!(replay("tests/recordings", Version::Of2025), 200);
}
