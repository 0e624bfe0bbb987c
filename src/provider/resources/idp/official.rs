//! Takes over the official provider's state.

use tf_provider::value::Value;

use super::{protection::removed_block, state::IdpState};
use crate::{
    plugin::{Model, Result, Text, diagnostic, open_state},
    provider::support::id_arguments::require_id,
    zitadel::{Id, Options},
};

const OFFICIAL_TYPE: &str = "zitadel_org_idp_jwt";

/// Converts the official provider's state. It goes by the type's name alone, because some OpenTofu versions send a
/// wrong provider address.
pub fn adopt(source_type: &str, version: i64, json: &[u8]) -> Result<IdpState> {
    if source_type != OFFICIAL_TYPE {
        let detail = format!(
            "Only the official provider's `{OFFICIAL_TYPE}` can be moved to `jwt_idp`. If this is a JWT IdP, replace \
             the `moved` block with an `import` block. Then remove the old resource from the state without destroying \
             it. Use `terraform state rm`, or this block with the old resource address after `from`:\n\n\
             {}",
            removed_block(&format!("{source_type}.this"))
        );
        return Err(diagnostic(format!("Cannot move a {source_type} to jwt_idp"), detail));
    }
    // The official resource's nine attributes have the same names and meanings as ours.
    let official: IdpState = open_state(OFFICIAL_TYPE, 0, version, json)?;
    require_id::<Id>("id", &official.id)?;
    let org_id: Text = official.org_id.clone().as_option().filter(|org| !org.is_empty()).into();
    let adopted = IdpState {
        resource_owner: org_id.clone(),
        org_id,
        sequence: Value::Null,
        is_linking_allowed: Options::OF_DEPRECATED_ADD.is_linking_allowed.into(),
        is_creation_allowed: Options::OF_DEPRECATED_ADD.is_creation_allowed.into(),
        ..official
    };
    Ok(adopted.with_defaults())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn damaged_state_is_adopted_with_a_usable_id_or_refused() {
        let state = br#"{"id": "1", "org_id": null, "name": "a", "auto_register": true, "issuer": "b"}"#;
        let Ok(whole) = adopt(OFFICIAL_TYPE, 0, state) else { panic!("the undamaged state was refused") };
        assert_eq!((whole.id.as_deref_option(), whole.is_linking_allowed), (Some("1"), true.into()));
        for json in harness::mutations(state) {
            match adopt(OFFICIAL_TYPE, 0, &json) {
                Ok(adopted) => assert!(require_id::<Id>("id", &adopted.id).is_ok() && adopted.sequence.is_null()),
                Err(error) => assert!(error.summary.starts_with("Cannot open") || error.summary == "Invalid id"),
            }
        }
    }
}
