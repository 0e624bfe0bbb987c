//! Applying and destroying 100 links of each kind.

use harness::{Block, Stage, literal, setting};
use serde_json::json;

use crate::measure::{FAR, median, move_away, own_row, seconds};

const COUNT: usize = 100;

pub fn print_rows() {
    let stage = Stage::instance().in_new_org();
    stage.api.call("POST /policies/login", json!({"allowExternalIdp": true}));
    let idps: Vec<_> = (0..COUNT).map(|it| stage.api.add_deprecated(&stage.name(&it.to_string()), json!({}))).collect();
    let users: Vec<_> = (0..COUNT).map(|_| stage.new_user()).collect();
    let user_links = Block::new("resource \"jwt_idp_user_link\" \"many\"")
        .with("idp_id", idps[0].as_str())
        .with_expression("user_id", &format!("{}[count.index]", literal(users)))
        .with_expression("subject", "\"subject-${count.index}\"");
    let login_links = Block::new("resource \"jwt_idp_login_link\" \"many\"")
        .with("org_id", stage.api.org.clone())
        .with_expression("idp_id", &format!("{}[count.index]", literal(idps)));

    let _relay = move_away(&stage, FAR);
    for (kind, links) in [("user", user_links), ("login", login_links)] {
        stage.write(&[&links.with("count", COUNT)]);
        let round = |_| ["apply", "destroy"].map(|command| seconds(&stage, &[command, "-auto-approve"]));
        let rounds: Vec<_> = (0..setting("RUNS", 5)).map(round).collect();
        for (column, command) in ["Apply", "Destroy"].into_iter().enumerate() {
            let time = median(rounds.iter().map(|round| round[column]));
            own_row(&format!("{command}, {COUNT} {kind} links, 40 ms"), " s", time);
        }
    }
}
