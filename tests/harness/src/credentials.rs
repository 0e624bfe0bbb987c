//! The arguments of a provider block for each kind of credential.

use crate::{Stage, literal, skip};

pub fn key_file(stage: &Stage) -> String {
    format!("jwt_profile_file = {}", literal(stage.file("key.json", stage.world.key.to_string())))
}

/// Returns the provider block's arguments for each kind that this world has.
pub fn every_kind(stage: &Stage) -> Vec<String> {
    let world = &stage.world;
    let mut kinds = vec![
        format!("access_token_file = {}", literal(stage.file("token", &world.tokens["owner"]))),
        key_file(stage),
        format!("client_id = {}\nclient_secret = {}", literal(&*world.client_id), literal(&*world.client_secret)),
    ];
    match &world.system_api {
        Some(system) => {
            let [user, key, audience] =
                [&system.user, &stage.file("system.pem", &system.key), &world.url].map(|it| literal(&**it));
            kinds.push(format!("system_api {{\nuser = {user}\nkey_file = {key}\naudience = {audience}\n}}"));
        }
        None => skip("`system_api` in the world file, for that kind of credential"),
    }
    kinds
}
