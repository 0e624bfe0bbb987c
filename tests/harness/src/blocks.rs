//! The blocks of configuration that many tests write beside `stage.idp("gate")`.

use serde_json::json;

use crate::{Api, Block, Gate};

/// The address of `stage.idp("gate")`.
pub const GATE: &str = "jwt_idp.gate";

pub fn link(label: &str, idp: &str, policy_owner: &Api) -> Block {
    Block::new(format!("resource \"jwt_idp_login_link\" \"{label}\""))
        .with_expression("idp_id", &format!("{idp}.id"))
        .with("org_id", policy_owner.org.clone())
}

pub fn user_link(label: &str, user: &str, subject: &str) -> Block {
    let block = Block::new(format!("resource \"jwt_idp_user_link\" \"{label}\""));
    block.with_expression("idp_id", "jwt_idp.gate.id").with("user_id", user).with("subject", subject)
}

pub fn check(label: &str, gate: &Gate) -> Block {
    let arguments = json!({"issuer": Gate::ISSUER, "keys_endpoint": gate.keys_endpoint(), "audience": "zitadel"});
    Block::new(format!("data \"jwt_idp_check\" \"{label}\"")).with_all(&arguments)
}
