//! A seeded property test: any sequence of configurations and outside edits converges in one apply.

use fastrand::Rng;
use harness::{GATE, Stage, setting};
use serde_json::{Value, json};

/// Returns random arguments from few values, so that edits often coincide with what either view has.
pub fn random_arguments(rng: &mut Rng, name: &str, may_style: bool, has_audience: bool) -> Value {
    let mut one_of = |choices: &[&str]| json!(choices[rng.usize(..choices.len())]);
    let mut arguments = json!({
        "name": format!("{name}{}", one_of(&["", " b", " B"]).as_str().unwrap()),
        "jwt_endpoint": one_of(&["https://a.example.com/jwt", "https://b.example.com/jwt"]),
        "issuer": one_of(&["https://a.example.com", "https://a.example.com/"]),
        "keys_endpoint": one_of(&["https://a.example.com/keys", "https://b.example.com/keys"]),
        "header_name": one_of(&["x-a", "x-b"]),
        "styling_type": one_of(&["STYLING_TYPE_UNSPECIFIED", "STYLING_TYPE_GOOGLE"][..1 + usize::from(may_style)]),
        "auto_linking": one_of(&["AUTO_LINKING_OPTION_UNSPECIFIED", "AUTO_LINKING_OPTION_EMAIL"]),
        "audience": one_of(&["a", "b"]),
    });
    if !has_audience || rng.bool() {
        arguments["audience"] = Value::Null;
    }
    for flag in ["enabled", "auto_register", "is_linking_allowed", "is_creation_allowed", "is_auto_update"] {
        arguments[flag] = rng.bool().into();
    }
    arguments
}

/// Sends random values to a random call, as an edit outside Terraform. The server may refuse them, which is no failure.
fn edit_outside(stage: &Stage, rng: &mut Rng, id: &str, may_use_deprecated: bool) {
    let values = random_arguments(rng, &stage.name("gate"), true, true);
    let body = json!({
        "name": values["name"],
        "jwtEndpoint": values["jwt_endpoint"],
        "issuer": values["issuer"],
        "keysEndpoint": values["keys_endpoint"],
        "headerName": values["header_name"],
        "stylingType": values["styling_type"],
        "autoRegister": values["auto_register"],
        "audience": values["audience"],
        "providerOptions": {
            "isAutoCreation": rng.bool(),
            "isLinkingAllowed": rng.bool(),
            "autoLinking": values["auto_linking"],
        },
    });
    let (call, body) = match rng.usize(..if may_use_deprecated { 12 } else { 4 }) {
        0 => (format!("DELETE /idps/templates/{id}"), Value::Null),
        1..=3 => (format!("PUT /idps/generic_jwt/{id}"), body),
        4 => (format!("DELETE /idps/{id}"), Value::Null),
        5 => (format!("POST /idps/{id}/_deactivate"), json!({})),
        6..=8 => (format!("PUT /idps/{id}"), body),
        _ => (format!("PUT /idps/{id}/jwt_config"), body),
    };
    println!("outside: {call} {body} -> {}", stage.api.send(&call, &body).0);
}

#[test]
fn any_sequence_of_configurations_and_outside_edits_converges_in_one_apply() {
    let mut rng = Rng::with_seed(setting("SEED", 1));
    for (stage, uses_deprecated_api) in Stage::both_levels_and_modes() {
        let has_audience = stage.has_audience();
        let mut wanted = Value::Null;
        for _ in 0..setting("ROUNDS", 12) {
            if wanted.is_null() || rng.u8(..4) > 0 {
                wanted = random_arguments(&mut rng, &stage.name("gate"), uses_deprecated_api, has_audience);
            }
            println!("apply: {wanted}");
            let applied = stage.deploy(&[&stage.idp("gate").with_all(&wanted)]).ok();
            let id = stage.id(GATE);
            assert_eq!(stage.api.arguments(&id), wanted);
            stage.assert_state_matches_server();
            stage.assert_no_changes();
            if uses_deprecated_api && !applied.text().contains("0 added, 0 changed") {
                stage.api.assert_views_agree(&id);
            }
            for _ in 0..rng.u8(..4) {
                edit_outside(&stage, &mut rng, &id, uses_deprecated_api);
            }
        }
    }
}
