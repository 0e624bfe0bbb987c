//! The whole example of `jwt_idp_users`, with an account and a link for each row of its file.

use harness::{Stage, eventually, setting};
use serde_json::json;

use crate::measure::{FAR, PLAN, median, move_away, own_row, seconds};

pub fn print_rows() {
    print_rows_for(200, "200 rows, 40 ms");
    print_rows_for(2000, "2,000 rows, 40 ms");
}

fn print_rows_for(count: usize, what: &str) {
    let stage = Stage::instance().in_new_org();
    stage.deploy(&[&stage.idp("gate")]).ok();
    let mut file = String::from("email,subject\n");
    for index in 0..count {
        let email = format!("{}-row-{index}@example.com", stage.prefix);
        stage.new_user_with(json!({"email": {"email": email, "isVerified": true}}));
        file += &format!("{email},subject-{index}\n");
    }
    let search =
        json!({"query": {"limit": 1}, "queries": [{"organizationIdQuery": {"organizationId": stage.api.org}}]});
    let total = count.to_string();
    eventually("the search has the accounts", || {
        stage.api.call("POST /v2/users", search.clone())["details"]["totalResult"] == total
    });
    stage.copy_folder("examples/data-sources/jwt_idp_users");
    stage.file("people.csv", file);
    stage.run(&["get"]).ok();

    let _relay = move_away(&stage, FAR);
    own_row(&format!("Apply, CSV example, {what}"), " s", Some(seconds(&stage, &["apply", "-auto-approve"])));
    let links = stage.instances().into_keys().filter(|address| address.starts_with("jwt_idp_user_link."));
    assert_eq!(links.count(), count);
    let time = median((0..setting("RUNS", 5)).map(|_| seconds(&stage, PLAN)));
    own_row(&format!("Plan, CSV example, {what}"), " s", time);
}
