//! Decides which writes turn an IdP's current settings into the wanted ones, in both views.
//!
//! A run can end after any write. So one write changes all access settings, and ZITADEL never holds a mixture of old
//! and new ones. The exception is an audience that is set for the first time, which only restricts access.

use super::{Gate, Settings, settings::Record};
use crate::zitadel::AutoLinking;

/// A `keys_endpoint` from which no key can be fetched, so that an unfinished IdP accepts no token.
pub const NO_KEYS_YET: &str = "unfinished:apply-again-to-set-the-keys-endpoint";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Write {
    /// The successor's update that sets a first audience. It must be read back before anything else is written.
    Audience,
    /// The successor's update of everything but the styling type.
    Successor,
    /// The deprecated update of name, styling type and auto-registration.
    General,
    /// The deprecated update of the JWT configuration.
    Gate,
}

#[derive(Debug, PartialEq)]
pub struct Step {
    pub write: Write,
    /// The settings that the IdP has after this write.
    pub result: Settings,
}

pub fn steps(current: &Settings, record: Option<&Record>, wanted: &Settings) -> Vec<Step> {
    let mut steps = Vec::new();
    let mut now = current.clone();

    // An unrecognized `auto_linking` cannot be written back, but a server that is so new also stores the audience.
    let may_drop_audience = now.audience.is_none() && now.options.auto_linking != AutoLinking::OptionUnrecognized;
    if wanted.audience.is_some() && may_drop_audience {
        now.audience = wanted.audience.clone();
        // An IdP without keys lets nobody in, whatever its options are, so they need no write of their own.
        if now.gate.keys_url() == NO_KEYS_YET {
            now.options = wanted.options;
        }
        steps.push(Step { write: Write::Audience, result: now.clone() });
    }

    let attempt = deprecated_steps(&now, record, wanted);
    let reaches_wanted = attempt.last().map_or(&now, |step| &step.result) == wanted;
    let mixes_access =
        attempt.iter().any(|step| !step.result.has_access_of(&now) && !step.result.has_access_of(wanted));
    if !reaches_wanted || mixes_access {
        // Only the deprecated general update refuses a name that is taken, so that update writes a new name, and not
        // the successor's.
        let is_renamed_later = record.is_some_and(|record| record.name != wanted.name);
        let name = if is_renamed_later { now.name } else { wanted.name.clone() };
        now = Settings { name, styling: now.styling, ..wanted.clone() };
        steps.push(Step { write: Write::Successor, result: now.clone() });
    }
    steps.extend(deprecated_steps(&now, record, wanted));
    steps
}

/// Returns whether this change takes a write through the successor, even for an IdP whose record is up to date.
pub fn needs_successor(current: &Settings, wanted: &Settings) -> bool {
    let steps = steps(current, Some(&current.clone().into()), wanted);
    steps.iter().any(|step| matches!(step.write, Write::Audience | Write::Successor))
}

/// Returns the deprecated writes that bring the record into line with `wanted`.
fn deprecated_steps(current: &Settings, record: Option<&Record>, wanted: &Settings) -> Vec<Step> {
    let mut steps = Vec::new();
    let mut now = current.clone();
    let Some(record) = record else { return steps };
    if (&record.name, record.styling, record.auto_register) != (&wanted.name, wanted.styling, wanted.auto_register) {
        now.name = carry(&now.name, &record.name, &wanted.name);
        now.auto_register = carry(&now.auto_register, &record.auto_register, &wanted.auto_register);
        now.styling = wanted.styling;
        steps.push(Step { write: Write::General, result: now.clone() });
    }
    if record.gate != wanted.gate {
        let field = |of: fn(&Gate) -> &String| carry(of(&now.gate), of(&record.gate), of(&wanted.gate));
        now.gate = Gate {
            jwt_endpoint: field(|gate| &gate.jwt_endpoint),
            issuer: field(|gate| &gate.issuer),
            keys_endpoint: field(|gate| &gate.keys_endpoint),
            header_name: field(|gate| &gate.header_name),
        };
        steps.push(Step { write: Write::Gate, result: now });
    }
    steps
}

/// Returns a field's value in the successor's view after a deprecated write of `wanted`.
///
/// ZITADEL compares such a write with the record, and passes on only the fields that differ there.
fn carry<T: Clone + PartialEq>(current: &T, record: &T, wanted: &T) -> T {
    if record == wanted { current } else { wanted }.clone()
}

#[cfg(test)]
mod tests;
