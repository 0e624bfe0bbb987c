//! The check and a real ZITADEL must agree on generated logins. `tests/recordings/README.md` has the settings.

use std::{
    collections::HashSet,
    sync::{Arc, Mutex},
};

use fastrand::Rng;
use harness::{setting, skip};
use zitadel_simulator::web::{Front, Reply, Server};

use super::{
    case::{Case, Release},
    generate,
    zitadel::Zitadel,
};

#[test]
fn a_real_server_agrees_on_generated_logins() {
    let Some(mut zitadel) = Zitadel::from_environment() else { return skip("a real ZITADEL") };
    let published = Arc::new(Mutex::new(Vec::new()));
    let served = published.clone();
    let gate = Server::http(Front::default(), move |_| {
        let reply = Reply::new(200, "application/json", served.lock().unwrap().clone());
        async { Some(reply) }
    });
    let idp = zitadel.add_idp(&gate.url());
    let release = zitadel.release(&idp);

    let mut rng = Rng::with_seed(setting("SEED", 1));
    let mut cases = Vec::new();
    let mut disagreements = Vec::new();
    for _ in 0..setting("CASES", 500) {
        let mut case = generate::case(&mut rng, chrono::Utc::now().timestamp());
        *published.lock().unwrap() = case.keys();
        let outcome = zitadel.log_in(&idp, &case.header_value);
        case.accepted = outcome.is_ok();
        case.subject = outcome.clone().ok();
        disagreements.extend(case.disagreement(release).map(|it| format!("{it}\n    The server: {outcome:?}")));
        cases.push(case);
    }
    let accepted = cases.iter().filter(|case| case.accepted).count();
    println!("{release:?}: {} cases, {accepted} accepted, {} disagreements", cases.len(), disagreements.len());
    if let Ok(path) = std::env::var("RECORD") {
        std::fs::write(path, recording(&cases, release)).unwrap();
    }
    assert!(disagreements.is_empty(), "{}", disagreements.join("\n"));
    assert!(accepted * 5 > cases.len(), "so few logins pass that a refusal says little");
}

/// Returns the cases to record: every disagreement, and the first case of each kind.
fn recording(cases: &[Case], release: Release) -> String {
    let mut kinds = HashSet::new();
    let mut lines = String::new();
    for case in cases {
        let is_new = kind(case, release).is_some_and(|kind| kinds.insert(kind));
        if is_new || case.disagreement(release).is_some() {
            lines += &(serde_json::to_string(case).unwrap() + "\n");
        }
    }
    lines
}

/// Returns the kind of a case, or `None` unless the case is small and tests only one rule.
fn kind(case: &Case, release: Release) -> Option<String> {
    if case.what.contains(generate::AND) || case.header_value.len() + case.keys().len() > 8000 {
        return None;
    }
    let problems = case.predicted_findings().problems.concat();
    let topic = case.what.split(": ").next()?;
    if release == Release::August2025 {
        let is_telling = problems.is_empty() && topic.starts_with("claim");
        return is_telling.then(|| format!("{topic} {}", case.accepted));
    }
    let unquoted: String = problems.split('"').step_by(2).collect();
    Some(format!("{topic} {} {}", case.accepted, unquoted.replace(char::is_numeric, "").to_lowercase()))
}

#[test]
fn generated_logins_go_both_ways_and_no_finding_quotes_the_token() {
    let mut rng = Rng::with_seed(setting("SEED", 1));
    let mut passed = 0;
    for _ in 0..1000 {
        let case = generate::case(&mut rng, 1_800_000_000);
        let findings = case.predicted_findings();
        let text = format!("{findings:?}");
        let mut parts = case.header_value.split('.').filter(|part| part.len() > 20);
        assert!(!parts.any(|part| text.contains(part)), "{}: {text}", case.what);
        passed += usize::from(findings.problems.is_empty());
    }
    assert!((200..800).contains(&passed), "{passed}");
}
