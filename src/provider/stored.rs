//! Opening stored state.

use serde::de::DeserializeOwned;
use tf_provider::{AttributePath, Diagnostics};

use crate::plugin::Report;

/// For a type whose only schema version is 0. Attributes that are missing become null, and stray ones are dropped.
pub fn open_version_0<T: DeserializeOwned>(
    diags: &mut Diagnostics,
    type_name: &str,
    version: i64,
    json: &[u8],
) -> Option<T> {
    let detail = match serde_json::from_slice(json) {
        _ if version != 0 => {
            format!("It has schema version {version}, which this release does not know. Upgrade the provider.")
        }
        Ok(state) => return Some(state),
        Err(error) => {
            format!("It is damaged: {error}. Restore a backup, or remove it from the state and import it again.")
        }
    };
    diags.fail(AttributePath::root(), format!("Cannot open the state of a {type_name}"), detail)
}
