//! Text that looks the same and is not. The CLI turns "e" and a combining accent into one character.

use harness::{Block, GATE, Stage};
use serde_json::json;

const APART: &str = "e\u{301}";
const JOINED: &str = "\u{e9}";

#[test]
fn an_update_keeps_the_servers_bytes_of_every_value_that_it_does_not_change() {
    for (stage, _) in Stage::both_levels_and_modes() {
        let gate = json!({
            "issuer": format!("cluster-{APART}"),
            "jwtEndpoint": format!("https://gate.example.com/{APART}"),
            "keysEndpoint": format!("https://gate.example.com/{APART}/keys"),
            "headerName": format!("x-{APART}"),
        });
        let id = stage.api.add_deprecated(&stage.name(APART), gate);
        stage.api.edit_successor(&id, json!({"audience": APART}));
        let mut wanted = stage.api.arguments(&id);
        stage.write(&[&stage.idp("gate").with_all(&wanted)]);
        stage.run(&["import", GATE, &stage.api.import_id(&id)]).ok();
        for (argument, value) in
            [("auto_register", json!(true)), ("is_auto_update", json!(true)), ("header_name", json!("x-new"))]
        {
            wanted[argument] = value;
            stage.deploy(&[&stage.idp("gate").with_all(&wanted)]).ok().says(&["1 changed"]);
            assert_eq!(stage.api.arguments(&id), wanted);
        }
    }
}

#[test]
fn look_ups_find_a_name_in_either_spelling() {
    let stage = Stage::instance();
    let id = stage.api.add_deprecated(&stage.name(&format!("caf{APART}")), json!({}));
    let name = stage.name(&format!("caf{JOINED}"));
    let by_name = Block::new("data \"jwt_idp\" \"one\"").with("name", &*name);
    let containing = Block::new("data \"jwt_idps\" \"all\"").with("name_contains", &*name);
    stage.deploy(&[&by_name, &containing]).ok();
    assert_eq!(stage.id("data.jwt_idp.one"), id);
    assert_eq!(stage.state("data.jwt_idps.all")["idps"][0]["id"], id);
    stage.deploy(&[&stage.idp("gate").with("name", name)]).fails(&[&format!("JWT IdP {id} has it")]);
}
