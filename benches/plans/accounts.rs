//! Reading `jwt_idp_users` for many accounts, each of which has a link.

use harness::{Block, Stage, eventually, setting};
use serde_json::json;

use crate::measure::{FAR, PLAN, median, move_away, own_row, peak_memory, seconds};

pub fn print_rows() {
    print_rows_for(&Stage::instance().in_new_org(), 1000, "1,000 accounts, 40 ms");
    print_rows_for(&Stage::always_simulated().in_new_org(), 10_000, "10,000 accounts on the simulator, 40 ms");
}

fn print_rows_for(stage: &Stage, count: usize, what: &str) {
    let idp = stage.api.add_deprecated(&stage.name("gate"), json!({}));
    let users: Vec<_> = (0..count).map(|_| stage.new_user()).collect();
    for user in &users {
        let link = json!({"idpId": idp, "userId": format!("subject-{user}"), "userName": user});
        stage.api.call("POST /zitadel.user.v2.UserService/AddIDPLink", json!({"userId": user, "idpLink": link}));
    }
    eventually("the last link shows", || !stage.api.subjects_of(&users[count - 1]).is_empty());

    let _relay = move_away(stage, FAR);
    let arguments = json!({"idp_id": idp, "org_id": stage.api.org});
    stage.deploy(&[&Block::new("data \"jwt_idp_users\" \"all\"").with_all(&arguments)]).ok();
    assert_eq!(stage.state("data.jwt_idp_users.all")["users"].as_array().unwrap().len(), count);
    let time = median((0..setting("RUNS", 5)).map(|_| seconds(stage, PLAN)));
    own_row(&format!("Plan, `jwt_idp_users`, {what}"), " s", time);
    own_row("… peak memory", " MiB", peak_memory(stage));
}
