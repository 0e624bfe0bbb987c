//! The commands of the login guide, as they are printed.

use harness::{CLI, Daemon, Feature, GATE, Gate, Stage, code_blocks, section};
use serde_json::{Value, json};
use zitadel_simulator::{
    proxy::Fault,
    web::{Front, Reply, Server},
};

use crate::examples::{
    gates::{example, write_example_for_gate},
    people_csv::add_example,
};

fn commands(step: &str) -> Vec<String> {
    code_blocks(&section("docs/guides/login.md", step), "shell")
}

#[test]
fn step_2_leaves_no_placeholder_in_any_file() {
    if Daemon::is_missing("jq") || Daemon::is_missing("curl") {
        return;
    }
    let stage = Stage::always_simulated();
    let files = ["nginx.conf", "Caddyfile", "traefik.yaml", "oauth2-proxy.cfg", "main.tf"];
    for name in files {
        stage.file(name, example(&format!("own-host/{name}"), &[]));
    }
    let discovery = json!({"jwks_uri": "https://sso.example.org/certs"});
    let issuer = Server::http(Front::default(), move |_| std::future::ready(Some(Reply::json(200, &discovery))));
    let values = [
        ("auth.example.com", "id.example.org:8443"),
        ("127.0.0.1:8080", "zitadel-api:8080"),
        ("127.0.0.1:4180", "gate:4180"),
        ("https://upstream.example.com", &issuer.url()),
    ];
    let [settings, replacement] = commands("2. Fill in the files").try_into().unwrap();
    let settings = values.iter().fold(settings, |text, (placeholder, value)| text.replace(placeholder, value));
    stage.paste(&(settings.replace("...", "the-gate") + &replacement)).ok();

    for name in files {
        let expected =
            example(&format!("own-host/{name}"), &values).replace("`id.example.org:8443`", "`id.example.org`");
        assert_eq!(stage.read(name), expected);
    }
    let variables: Value = serde_json::from_str(&stage.read("terraform.tfvars.json")).unwrap();
    assert_eq!(variables, json!({"keys_endpoint": "https://sso.example.org/certs", "client_id": "the-gate"}));

    for refusal in [Reply::json(404, &json!({"error": "No such realm"})), Reply::html(502, "No such realm")] {
        stage.proxy.fail(1, |_| true, Fault::Answer(refusal));
        stage.paste(&format!("ISSUER=$ZITADEL_URL\n{replacement}")).says(&["No such realm"]);
    }
}

#[test]
fn step_5_lets_no_newcomer_in_until_the_existing_people_are_linked() {
    if CLI.lacks(Feature::ImportAndCheckBlocks) {
        return;
    }
    let (stage, gate) = (Stage::always_simulated(), Gate::start(Front::default()));
    let user = stage.new_user();
    write_example_for_gate(&stage, &gate, &example("own-host/main.tf", &[]));
    let ways_to_an_account = || {
        let idp = stage.api.arguments(&stage.id(GATE));
        let options = ["auto_register", "is_creation_allowed", "is_linking_allowed"];
        options.into_iter().filter(|option| idp[option] == true).collect::<Vec<_>>()
    };
    let [create, let_newcomers_in] = commands("5. Create the IdP").try_into().unwrap();
    stage.paste(&create).ok();
    add_example(&stage);
    stage.file("people.csv", format!("email,subject\n{}-0@example.com,u1\n", stage.prefix));
    stage.apply().ok();
    assert_eq!((stage.api.subjects_of(&user), ways_to_an_account()), (vec!["u1".into()], vec![]));

    stage.paste(&let_newcomers_in).ok().says(&["0 added, 1 changed, 0 destroyed"]);
    assert_eq!(ways_to_an_account(), ["auto_register"]);
    stage.assert_no_changes();

    gate.proxy.set(|_| Fault::Drop);
    stage.file("disabled.auto.tfvars", "enabled = false");
    stage.apply().ok().says(&["0 added, 1 changed, 0 destroyed"]);
}
