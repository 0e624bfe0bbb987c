//! The incident runbook, with its own commands.

mod end_access;
mod event_log;
mod intruder;
mod leaked_key;
mod list;
mod reactivation;
mod stop;

use chrono::{SecondsFormat, Utc};
use harness::{Daemon, Run, Stage, USER_ID, code_blocks, section};
use serde_json::json;

use crate::examples::own_app::hosted_gate::HostedGate;

/// The runbook's commands, pasted into a shell that has the variables of its first section.
struct Runbook<'a>(&'a Stage);

/// A row of the script's list.
#[derive(Debug)]
struct Row {
    id: String,
    state: String,
    email: String,
    links: String,
    events: String,
}

impl<'a> Runbook<'a> {
    /// Returns `None`, with a note that the test was skipped, if a program is missing.
    fn start(stage: &'a Stage, idp_ids: &str, since: &str) -> Option<Self> {
        if ["curl", "jq", "openssl", "python3"].into_iter().any(Daemon::is_missing) {
            return None;
        }
        let variables = commands("Before you start").concat();
        for (name, value) in [("IDP_ID", idp_ids), ("SINCE", since)] {
            assert!(variables.contains(&format!("export {name}=")));
            stage.set_env(name, value);
        }
        stage.copy_folder("examples/incident");
        Some(Self(stage))
    }

    fn stop_logins(&self) -> Run {
        self.0.paste(&commands("1. Stop logins")[0])
    }

    fn list_accounts(&self) -> Run {
        self.0.paste(&commands("2. List")[0])
    }

    fn rows(&self, file: &str) -> Vec<Row> {
        let parse = |line: &str| {
            let [id, _, _, state, email, links, events] =
                line.split('\t').map(String::from).collect::<Vec<_>>().try_into().unwrap();
            Row { id, state, email, links, events }
        };
        self.0.read(file).lines().map(parse).collect()
    }

    fn row(&self, file: &str, account: &str) -> Option<Row> {
        self.rows(file).into_iter().find(|row| row.id == account)
    }

    fn end_access(&self) -> Run {
        self.0.paste(&commands("3. End")[0])
    }

    fn remove_recovery_codes(&self, account: &str) -> Run {
        self.0.paste(&commands("5. Replace")[4].replace(USER_ID, account))
    }

    fn replace_key(&self, gate: &mut HostedGate) {
        let steps = commands("5. Replace");
        let list_keys = steps[0].replace("https://gate.example.com", &gate.front.server.url());
        let old_key_id = self.0.paste(&list_keys).ok().stdout;
        let key_files = self.0.paste(&format!("{}printf %s \"$GATE_KEY_FILES\"", steps[1])).ok().stdout;
        self.0.set_env("GATE_KEY_FILES", &key_files);
        gate.restart(self.0);
        let new_key_id = self.0.paste(&list_keys).ok().stdout;
        assert!(new_key_id.lines().count() == 1 && new_key_id != old_key_id, "{old_key_id} {new_key_id}");
    }

    /// Returns the new rows that the check shows. Its `diff` exits with 1 if there are any.
    fn last_check(&self) -> String {
        let check = self.0.paste(&commands("5. Replace")[2]).says(&["Found"]);
        check.stdout.lines().filter(|line| line.starts_with('>')).collect::<Vec<_>>().join("\n")
    }

    fn unlock_accounts(&self) -> Run {
        self.0.paste(&commands("5. Replace")[3])
    }

    fn resume(&self) -> Run {
        // The command calls the functions that the stop has left in the shell.
        let stop = commands("1. Stop logins").remove(0);
        let (functions, _) = stop.trim_end().rsplit_once('\n').unwrap();
        self.0.paste(&format!("{functions}\n{}", commands("5. Replace")[5]))
    }
}

fn commands(title: &str) -> Vec<String> {
    code_blocks(&section("docs/guides/incidents.md", title), "shell")
}

fn now() -> String {
    Utc::now().to_rfc3339_opts(SecondsFormat::Micros, true)
}

/// Returns the account's state. The read also brings the view that logins use up to date.
fn state_of(stage: &Stage, account: &str) -> String {
    let user = stage.api.call("POST /zitadel.user.v2.UserService/GetUserByID", json!({"userId": account}));
    user["user"]["state"].as_str().unwrap().trim_start_matches("USER_STATE_").to_lowercase()
}
