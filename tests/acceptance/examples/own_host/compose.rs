//! The overlay for ZITADEL's compose files. No Docker takes part, so these tests check only that it fits the other files.

use harness::{Workspace, literal};
use serde_json::Value;

use crate::examples::gates::example;

/// Returns the overlay's services. The CLI decodes the file, which spares the tests a YAML library.
fn services() -> Value {
    let workspace = Workspace::bare();
    let text = literal(example("own-host/compose.yaml", &[]));
    workspace.file("versions.tf", format!("output \"services\" {{\nvalue = yamldecode({text}).services\n}}"));
    workspace.apply().ok();
    serde_json::from_str(&workspace.run(&["output", "-json", "services"]).ok().stdout).unwrap()
}

/// Returns the path in the container of the example's file with this name.
fn mounted<'a>(service: &'a Value, name: &str) -> &'a str {
    let volume = service["volumes"][0].as_str().unwrap();
    volume.strip_prefix(&format!("./gate/{name}:")).unwrap().strip_suffix(":ro").unwrap()
}

#[test]
fn each_program_gets_its_file_and_the_gate_its_variables() {
    let services = services();
    let (proxy, gate) = (&services["proxy"], &services["gate"]);
    assert!(proxy["command"].is_null(), "it would replace the command of ZITADEL's mode");
    // ZITADEL's mode with local TLS keeps its certificate's file in this directory, and Traefik reads only one
    // directory.
    assert_eq!(proxy["entrypoint"][1], "--providers.file.directory=/etc/traefik/dynamic");
    assert!(mounted(proxy, "traefik.yaml").starts_with("/etc/traefik/dynamic/"));

    assert_eq!(gate["command"][0], format!("--config={}", mounted(gate, "oauth2-proxy.cfg")));
    assert!(gate["ports"].is_null(), "the gate trusts whatever reaches it from a private address");
    let configuration = example("own-host/oauth2-proxy.cfg", &[]);
    let variables: Vec<_> = configuration.split_whitespace().filter(|word| word.starts_with("OAUTH2_PROXY_")).collect();
    assert_eq!(variables.len(), 4);
    for name in variables {
        assert_eq!(gate["environment"][name], format!("${{{name}:?}}"));
    }
}
