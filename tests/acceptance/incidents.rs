//! The incident runbook, with its own commands.

mod leaked_key;
mod script;

use harness::{Daemon, Run, Stage, code_blocks, http_client, section};
use serde_json::json;
use zitadel_simulator::{proxy::Fault, web::Reply};

use crate::{
    GATE,
    own_app::{
        hosted_gate::{HostedGate, claims},
        with_example,
    },
};

/// The runbook's commands, pasted into a shell that has the variables of its first section.
struct Runbook<'a>(&'a Stage);

impl<'a> Runbook<'a> {
    /// Returns `None`, with a note that the test was skipped, if a program is missing.
    fn start(stage: &'a Stage, idp_id: &str, since: &str) -> Option<Self> {
        if ["curl", "jq", "openssl", "python3"].into_iter().any(Daemon::is_missing) {
            return None;
        }
        let variables = commands("Before you start").concat();
        for (name, value) in [("IDP_ID", idp_id), ("ORG_ID", stage.api.org.as_deref().unwrap_or("")), ("SINCE", since)]
        {
            assert!(variables.contains(&format!("export {name}=")));
            stage.set_env(name, value);
        }
        stage.copy_folder("examples/incident");
        Some(Self(stage))
    }

    fn stop_logins(&self) -> Run {
        self.0.paste(&commands("1. Stop logins")[0])
    }

    fn check_the_stop(&self) -> Run {
        self.0.paste(&commands("1. Stop logins")[1])
    }

    fn list_accounts(&self) -> Run {
        self.0.paste(&commands("2. List")[0])
    }

    fn end_access(&self) -> Run {
        self.0.paste(&commands("3. End")[0])
    }

    fn replace_key(&self, gate: &mut HostedGate) {
        let steps = commands("4. Replace");
        let list_keys = steps[0].replace("https://gate.example.com", &gate.front.server.url());
        let old_key_id = self.0.paste(&list_keys).ok().stdout;
        let key_files = self.0.paste(&format!("{}printf %s \"$GATE_KEY_FILES\"", steps[1])).ok().stdout;
        self.0.set_env("GATE_KEY_FILES", &key_files);
        gate.restart(self.0);
        let new_key_id = self.0.paste(&list_keys).ok().stdout;
        assert!(new_key_id.lines().count() == 1 && new_key_id != old_key_id, "{old_key_id} {new_key_id}");
    }

    fn resume(&self) {
        self.0.paste("rm disabled.auto.tfvars").ok();
        self.0.apply().ok().says(&["Warning: This plan enables a disabled IdP"]);
    }

    fn unlock_accounts(&self) -> Run {
        self.0.paste(&commands("4. Replace")[2])
    }
}

fn commands(title: &str) -> Vec<String> {
    code_blocks(&section("docs/guides/incidents.md", title), "shell")
}

/// Returns a token of the gate's present key that expires in a year.
fn forge_token(stage: &Stage, subject: &str) -> String {
    let script = "import gate, json, jwt, sys
token = gate.sign(json.loads(sys.argv[1]))
claims = jwt.decode(token, options={'verify_signature': False})
claims['exp'] += 365 * 86400
print(jwt.encode(claims, gate.KEYS[0], 'RS256', headers=jwt.get_unverified_header(token)), end='')";
    Run::of(stage.command("python").args(["-c", script, &claims(subject).to_string()])).ok().stdout
}

/// Starts a login as login v2 does, and returns the URL that ZITADEL redirects to once it has judged the token.
fn bring_token(stage: &Stage, token: &str, success_url: &str) -> String {
    let urls = json!({"successUrl": success_url, "failureUrl": "http://localhost:1/failure"});
    let login = stage.api.call("POST /v2/idp_intents", json!({"idpId": stage.id(GATE), "urls": urls}));
    call_back(stage, login["authUrl"].as_str().unwrap(), token)
}

/// Takes the token to login v2's callback, past the gate that the login has sent the browser to.
fn call_back(stage: &Stage, gate_url: &str, token: &str) -> String {
    let (_, parameters) = gate_url.split_once('?').unwrap();
    let request = http_client().get(format!("{}/idps/jwt?{parameters}", stage.world.url));
    request.header("x-gate-token", token).send().unwrap().headers()["location"].to_str().unwrap().into()
}

#[test]
fn the_pasted_command_changes_nothing_else_and_no_saved_plan_undoes_it() {
    for (stage, _) in Stage::both_levels_and_modes() {
        let idp = stage.idp("gate").with_all(&json!({
            "name": stage.name("\"it's\" $HOME \\n ä"),
            "audience": stage.has_audience().then_some("app"),
            "auto_register": true,
            "is_linking_allowed": false,
            "is_auto_update": true,
            "auto_linking": "AUTO_LINKING_OPTION_EMAIL",
        }));
        stage.deploy(&[&idp]).ok();
        let Some(runbook) = Runbook::start(&stage, &stage.id(GATE), "") else { return };
        stage.write(&[&idp.with("header_name", "x-other")]);
        stage.run(&["plan", "-out=saved"]).ok();
        let mut expected = stage.api.arguments(&stage.id(GATE));
        expected["enabled"] = false.into();

        assert_eq!(runbook.check_the_stop().stdout, "https://gate.example.com/keys\n");
        for _ in 0..2 {
            runbook.stop_logins().ok().says(&["details"]);
            assert_eq!(runbook.check_the_stop().stdout, "idp-disabled:https://gate.example.com/keys\n");
            assert_eq!(stage.api.arguments(&stage.id(GATE)), expected);
        }
        stage.run(&["apply", "saved"]).fails(&["would undo it: `enabled`"]);
        stage.write(&[&idp.with("enabled", false)]);
        stage.assert_no_changes();
    }
}

#[test]
fn the_pasted_command_stops_an_idp_with_the_longest_url_and_shows_every_refusal() {
    let stage = Stage::instance();
    let id = stage.api.add_deprecated(&stage.name("gate"), json!({"keysEndpoint": format!("{:k<200}", "https://a/")}));
    let Some(runbook) = Runbook::start(&stage, &id, "") else { return };
    stage.act_as("viewer");
    runbook.stop_logins().exits(22).says(&["AUTH-5mWD2"]);
    stage.act_as("owner");
    stage.proxy.fail(2, |_| true, Fault::Answer(Reply::html(502, "The gateway is down")));
    runbook.stop_logins().fails(&["The gateway is down"]);
    runbook.check_the_stop().says(&["The gateway is down"]);
    assert_eq!(stage.api.arguments(&id)["enabled"], true);

    runbook.stop_logins().ok();
    assert_eq!(stage.api.arguments(&id)["enabled"], false);
    stage.set_env("IDP_ID", "1");
    runbook.stop_logins().fails(&["QUERY-SAFrt"]);
}

#[test]
fn the_old_key_opens_nothing_from_the_stop_on_and_the_gate_works_again_with_the_new_one() {
    let Some(stage) = Stage::with_audience(true).and_then(with_example) else { return };
    let mut gate = HostedGate::start(&stage);
    stage.apply().ok();
    let Some(runbook) = Runbook::start(&stage, &stage.id(GATE), "") else { return };
    let forged = forge_token(&stage, "mallory");
    let is_accepted = || bring_token(&stage, &forged, "http://localhost:1/in").contains("/in?");
    assert!(is_accepted());

    gate.front.set(|_| Fault::Drop);
    stage.file("disabled.auto.tfvars", "enabled = false");
    stage.apply().ok().says(&["1 changed"]);
    gate.front.heal();
    assert!(!is_accepted());
    runbook.replace_key(&mut gate);
    gate.sign_in(&stage, &claims(&stage.prefix));
    stage.set_env("TF_VAR_gate_headers_file", "headers.txt");
    runbook.resume();
    assert_eq!(stage.output("login_test")["subject"], stage.prefix);
    assert!(!is_accepted());
}
