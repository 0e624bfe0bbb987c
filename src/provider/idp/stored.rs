//! Stored forms of a `jwt_idp`: its identity, its own state, and the official provider's.

use serde::{Deserialize, Serialize};
use tf_provider::{AttributePath, Diagnostics, value::Value};

use super::{IdpResource, model::IdpState};
use crate::{
    plugin::{IdentityAttribute, Managed, Report},
    provider::{
        attribute::Text,
        ids::{import_id, parse_owner, require_id},
        stored::open_version_0,
    },
};

const OFFICIAL_TYPE: &str = "zitadel_org_idp_jwt";

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Identity {
    id: Text,
    org_id: Text,
}

impl Managed for IdpResource {
    type Identity = Identity;

    const IDENTITY: &'static [IdentityAttribute] = &[
        IdentityAttribute { name: "id", required: true, description: "The IdP's id." },
        IdentityAttribute {
            name: "org_id",
            required: false,
            description: "The organization that owns the IdP. Leave it out for the instance.",
        },
    ];

    fn identity(state: &IdpState) -> Option<Identity> {
        let is_known = state.id.is_value() && !state.org_id.is_unknown() && !state.lacks_its_org();
        is_known.then(|| Identity { id: state.id.clone(), org_id: state.org_id.clone() })
    }

    fn import_id(diags: &mut Diagnostics, identity: Identity) -> Option<String> {
        Some(import_id(&require_id(diags, "id", &identity.id)?, &parse_owner(diags, &identity.org_id)?))
    }

    fn open_stored<'a>(diags: &mut Diagnostics, version: i64, json: &[u8]) -> Option<Self::State<'a>> {
        open_version_0(diags, "jwt_idp", version, json)
    }

    /// Goes by the type's name alone, because some OpenTofu versions send a wrong provider address.
    fn adopt<'a>(diags: &mut Diagnostics, source_type: &str, version: i64, json: &[u8]) -> Option<Self::State<'a>> {
        if source_type != OFFICIAL_TYPE {
            let detail = format!(
                "Only the official provider's `{OFFICIAL_TYPE}` can be moved to `jwt_idp`. If this is a JWT IdP, use a \
                 `removed` block and an `import` block instead."
            );
            return diags.fail(AttributePath::root(), format!("Cannot move a {source_type} to jwt_idp"), detail);
        }
        // Its nine attributes have the same names and meanings as ours.
        let official: IdpState = open_version_0(diags, OFFICIAL_TYPE, version, json)?;
        require_id(diags, "id", &official.id)?;
        let org_id: Text = official.org_id.clone().as_option().filter(|org| !org.is_empty()).into();
        Some(IdpState { resource_owner: org_id.clone(), org_id, sequence: Value::Null, ..official }.with_defaults())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn damaged_state_opens_or_gives_an_error() {
        let state = br#"{"id": "1", "org_id": null, "name": "a", "auto_register": true, "issuer": "b"}"#;
        for json in crate::arbitrary::mutations(state) {
            let mut diags = Diagnostics::default();
            let opened = [
                IdpResource::open_stored(&mut diags, 0, &json),
                IdpResource::adopt(&mut diags, OFFICIAL_TYPE, 0, &json),
            ];
            assert_eq!(opened.iter().filter(|state| state.is_none()).count(), diags.errors.len());
        }
    }
}
