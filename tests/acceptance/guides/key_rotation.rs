//! A new key and a new host for `examples/own-app`, while logins run in a loop.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};

use harness::{Api, Daemon, GATE, OwnApp, Stage, eventually, guide_blocks, http_client};
use serde_json::{Value, json};
use zitadel_simulator::{proxy::Proxy, web::Front};

use crate::examples::own_app::with_example;

const SUCCESS_URL: &str = "https://login-test.invalid/success";

/// Starts a login as login v2 does, and takes it through the gate as far as ZITADEL's verdict.
fn log_in(api: &Api, idp: &str) {
    let urls = json!({"successUrl": SUCCESS_URL, "failureUrl": "http://localhost:1/failure"});
    let login = api.call("POST /v2/idp_intents", json!({"idpId": idp, "urls": urls}));
    let response = http_client().get(login["authUrl"].as_str().unwrap()).send().unwrap();
    let location = response.headers().get("location").map(|location| location.to_str().unwrap());
    assert!(location.is_some_and(|location| location.starts_with(SUCCESS_URL)), "{response:?}");
}

/// Runs `steps` while logins follow each other. It gets a function that waits for a few more of them.
fn while_people_log_in(stage: &Stage, steps: impl FnOnce(&dyn Fn())) {
    struct SetOnDrop<'a>(&'a AtomicBool);
    impl Drop for SetOnDrop<'_> {
        fn drop(&mut self) {
            self.0.store(true, SeqCst);
        }
    }
    let (api, idp) = (&stage.api, stage.id(GATE));
    let (count, is_over) = (AtomicUsize::new(0), AtomicBool::new(false));
    std::thread::scope(|scope| {
        let _end = SetOnDrop(&is_over);
        let logins = scope.spawn(|| {
            while !is_over.load(SeqCst) {
                log_in(api, &idp);
                count.fetch_add(1, SeqCst);
            }
        });
        steps(&|| {
            let before = count.load(SeqCst);
            eventually("three more people have logged in", || logins.is_finished() || count.load(SeqCst) >= before + 3);
        });
    });
}

#[test]
fn no_login_fails_while_the_key_and_then_the_host_change() {
    let Some(stage) = with_example(Stage::instance()) else { return };
    if Daemon::is_missing("openssl") {
        return;
    }
    stage.set_env("GATE_DEMO_USER", &stage.prefix);
    let old_host = Proxy::start(0, Front::default());
    OwnApp::set_address(&stage, &old_host.server.url());
    let start_instance = |key_files: &str| {
        stage.set_env("GATE_KEY_FILES", key_files);
        let instance = OwnApp::start_instance(&stage, &[]);
        old_host.switch_to(instance.port);
        instance
    };
    let mut instances = vec![start_instance("gate.pem")];
    stage.apply().ok();

    let commands = guide_blocks("key-rotation", "shell");
    let (sign_sample, rotation) = commands.split_last().unwrap();
    while_people_log_in(&stage, |let_some_log_in| {
        for step in [rotation, rotation].concat() {
            let variables = stage.paste(&format!("{step}echo $OLD_KEY $NEW_KEY $GATE_KEY_FILES")).ok().stdout;
            let [old_key, new_key, key_files] = variables.split_whitespace().collect::<Vec<_>>()[..] else {
                panic!("{variables}")
            };
            assert_ne!(old_key, new_key);
            stage.set_env("OLD_KEY", old_key);
            stage.set_env("NEW_KEY", new_key);
            instances.push(start_instance(key_files));
            let_some_log_in();
        }
        assert_eq!(instances.len(), 7);
        let keys: Value = http_client().get(format!("{}/keys", old_host.server.url())).send().unwrap().json().unwrap();
        assert_eq!(keys["keys"].as_array().unwrap().len(), 1);

        let new_host = instances.last().unwrap().url();
        stage.file("move.tf", &guide_blocks("key-rotation", "hcl")[0]);
        stage.paste(sign_sample).ok();
        let moved = stage.read("main.tf").replace("\"${var.gate_url}/", &format!("\"{new_host}/"));
        let sequence = stage.api.successor_idp(&stage.id(GATE)).unwrap()["details"]["sequence"].take();
        for (right, wrong, cause) in
            [("/keys\"", "/kyes\"", "404"), ("= var.gate_url\n", "= \"${var.gate_url}/\"\n", "`issuer`")]
        {
            stage.file("main.tf", moved.replace(right, wrong));
            stage.apply().fails(&["precondition failed", cause]);
        }
        assert_eq!(stage.api.successor_idp(&stage.id(GATE)).unwrap()["details"]["sequence"], sequence);
        stage.file("main.tf", moved);
        stage.apply().ok().says(&["1 changed"]);
        let_some_log_in();
        old_host.heal();
        let_some_log_in();
        assert!(old_host.seen().is_empty());
    });
}
