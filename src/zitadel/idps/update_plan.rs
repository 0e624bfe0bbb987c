//! Decides which writes turn what is there into what is wanted, in both views.

use super::{Gate, Settings, settings::Record};
use crate::zitadel::AutoLinking;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Write {
    /// The successor's update with only the audience changed. It must be read back before anything else is written.
    Audience,
    /// The deprecated update of name, styling type and auto-registration.
    General,
    /// The successor's update of everything.
    Successor,
    /// The deprecated update of the JWT configuration.
    Gate,
}

#[derive(Debug, PartialEq)]
pub struct Step {
    pub write: Write,
    /// The settings that the IdP has after this write.
    pub result: Settings,
}

/// Returns a field's value in the successor's view after a deprecated write of `wanted`.
///
/// ZITADEL compares such a write with the record, and passes on only the fields that differ there.
fn carry<T: Clone + PartialEq>(current: &T, record: &T, wanted: &T) -> T {
    if record == wanted { current } else { wanted }.clone()
}

pub fn steps(current: &Settings, record: Option<&Record>, wanted: &Settings) -> Vec<Step> {
    let mut steps = Vec::new();
    let mut now = current.clone();

    if wanted.audience.is_some() && wanted.audience != now.audience {
        now.audience = wanted.audience.clone();
        if now.options.auto_linking == AutoLinking::OptionUnrecognized {
            now.options.auto_linking = wanted.options.auto_linking;
        }
        steps.push(Step { write: Write::Audience, result: now.clone() });
    }

    // The general update comes before the successor's, because it is the write that fails if the name is taken.
    if let Some(record) = record
        && (&record.name, record.styling, record.auto_register) != (&wanted.name, wanted.styling, wanted.auto_register)
    {
        now.name = carry(&now.name, &record.name, &wanted.name);
        now.auto_register = carry(&now.auto_register, &record.auto_register, &wanted.auto_register);
        now.styling = wanted.styling;
        steps.push(Step { write: Write::General, result: now.clone() });
    }

    let stale_gate = record.map(|record| &record.gate).filter(|gate| **gate != wanted.gate);
    if let Some(stale) = stale_gate {
        let field = |of: fn(&Gate) -> &String| carry(of(&now.gate), of(stale), of(&wanted.gate));
        now.gate = Gate {
            jwt_endpoint: field(|gate| &gate.jwt_endpoint),
            issuer: field(|gate| &gate.issuer),
            keys_endpoint: field(|gate| &gate.keys_endpoint),
            header_name: field(|gate| &gate.header_name),
        };
    }
    // The successor's update comes before the deprecated one of the gate, so that issuer, keys and options change at
    // once.
    if now != *wanted {
        steps.push(Step { write: Write::Successor, result: wanted.clone() });
    }
    if stale_gate.is_some() {
        steps.push(Step { write: Write::Gate, result: wanted.clone() });
    }
    steps
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::zitadel::{Options, StylingType};

    fn settings(change: impl FnOnce(&mut Settings)) -> Settings {
        let mut settings = Settings {
            name: "a".into(),
            gate: Gate::default(),
            styling: StylingType::Unspecified,
            auto_register: false,
            audience: None,
            options: Options::default(),
        };
        change(&mut settings);
        settings
    }

    fn writes(current: &Settings, in_record: Option<&Settings>, wanted: &Settings) -> Vec<Write> {
        let record = in_record.cloned().map(|Settings { name, gate, styling, auto_register, .. }| Record {
            name,
            styling,
            auto_register,
            gate,
        });
        steps(current, record.as_ref(), wanted).into_iter().map(|step| step.write).collect()
    }

    #[test]
    fn the_successor_is_used_only_where_the_deprecated_calls_fall_short() {
        let base = settings(|_| {});
        let moved = settings(|it| (it.name, it.gate.issuer) = ("b".into(), "new".into()));
        assert_eq!(writes(&base, Some(&base), &base), []);
        assert_eq!(writes(&base, Some(&base), &moved), [Write::General, Write::Gate]);
        assert_eq!(writes(&base, Some(&base), &settings(|it| it.options.is_auto_update = true)), [Write::Successor]);
        assert_eq!(writes(&base, None, &moved), [Write::Successor]);
        assert_eq!(writes(&moved, Some(&base), &base), [Write::Successor], "the record already has what is wanted");
        assert_eq!(writes(&moved, Some(&base), &moved), [Write::General, Write::Gate], "only the record is stale");
    }

    #[test]
    fn a_new_audience_goes_first_and_alone() {
        let wanted = settings(|it| (it.audience, it.gate.issuer) = (Some("app".into()), "new".into()));
        let first = steps(&settings(|_| {}), None, &wanted).remove(0);
        assert_eq!(first, Step { write: Write::Audience, result: settings(|it| it.audience = Some("app".into())) });
    }

    #[test]
    fn an_audience_is_never_cleared_while_the_old_issuer_is_in_force() {
        let current = settings(|it| it.audience = Some("app".into()));
        let wanted = settings(|it| it.gate.issuer = "new".into());
        assert_eq!(writes(&current, Some(&current), &wanted), [Write::Successor, Write::Gate]);
    }
}
