//! Opens the state of older schema versions.

use tf_provider::value::Value;

use super::state::IdpState;

/// Version 0 stored `deletion_protection = false` also where the argument was left out, and that must not count as
/// consent to lose user links. A configuration that does say `false` gets it back with its next apply.
pub fn from_version_0(stored: IdpState) -> IdpState {
    let deletion_protection = if stored.deletion_protection == Value::Value(true) { true.into() } else { Value::Null };
    IdpState { deletion_protection, ..stored }
}
