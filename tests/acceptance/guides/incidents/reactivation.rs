//! The offboarding guide's use of the runbook, for an account that is to be reactivated.

use harness::{GATE, Gate, Stage};
use serde_json::json;
use zitadel_simulator::web::Front;

use super::{
    Runbook,
    intruder::{LoginClient, bring_token},
    now, state_of,
};

#[test]
fn a_session_works_again_after_the_reactivation_unless_the_script_has_ended_it() {
    let Some(stage) = Stage::real() else { return };
    let gate = Gate::start(Front::default());
    stage.deploy(&[&stage.idp("gate").with("keys_endpoint", gate.keys_endpoint())]).ok();
    let Some(runbook) = Runbook::start(&stage, "", &now()) else {
        return;
    };
    let login_client = LoginClient::new(&stage);
    for is_ended in [false, true] {
        let user = stage.new_user();
        stage.api.link_user(&user, &stage.id(GATE), &user);
        let login = bring_token(&stage, &Gate::token(Gate::ISSUER, &user), "http://localhost:1/");
        let session = login_client.open_session(&user, &login).unwrap();
        stage.api.call(&format!("POST /v2/users/{user}/deactivate"), json!({}));
        if is_ended {
            stage.file("accounts.tsv", &user);
            runbook.end_access().ok();
        }
        stage.api.call(&format!("POST /v2/users/{user}/reactivate"), json!({}));
        assert_eq!(state_of(&stage, &user), "active");
        let tokens = login_client.get_code(&session).and_then(|code| login_client.redeem(&code));
        assert_eq!(tokens.is_err(), is_ended, "{tokens:?}");
    }
}
