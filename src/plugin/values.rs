//! Converts values and diagnostics to and from their form on the wire.

use serde::{Deserialize, Serialize};
use tf_provider::{AttributePath, AttributePathStep, Diagnostics};

use super::{
    context::{Result, diagnostic},
    wire::{self, attribute_path_step::Selector, diagnostic::Severity},
};

const MSGPACK_NULL: &[u8] = &[0xc0];
/// The deepest nesting that is decoded. It is far above any schema's, and far below what would overflow the stack.
const MAX_DEPTH: usize = 32;

pub fn null() -> wire::DynamicValue {
    wire::DynamicValue { msgpack: MSGPACK_NULL.to_vec(), json: Vec::new() }
}

pub fn is_null(value: &Option<wire::DynamicValue>) -> bool {
    value.as_ref().is_none_or(|value| match &value.msgpack[..] {
        [] => is_null_json(&value.json),
        msgpack => msgpack == MSGPACK_NULL,
    })
}

pub fn decode<'a, T: Deserialize<'a>>(value: &'a Option<wire::DynamicValue>) -> Result<T> {
    let decoded = match value {
        Some(value) if !value.msgpack.is_empty() => {
            let mut reader = rmp_serde::Deserializer::from_read_ref(&value.msgpack);
            reader.set_max_depth(MAX_DEPTH);
            T::deserialize(&mut reader).ok()
        }
        Some(value) if !is_null_json(&value.json) => serde_json::from_slice(&value.json).ok(),
        _ => serde_json::from_str("{}").ok(),
    };
    // The decoder's own message is left out, because it can quote a secret.
    decoded.ok_or_else(|| {
        diagnostic(
            "Cannot decode a value from the CLI",
            "It does not fit the provider's schema. Run `terraform init` again, and report a bug if this stays.",
        )
    })
}

fn is_null_json(json: &[u8]) -> bool {
    matches!(json.trim_ascii(), b"" | b"null")
}

pub fn encode(value: &impl Serialize) -> Result<wire::DynamicValue> {
    let msgpack = rmp_serde::to_vec_named(value)
        .map_err(|error| diagnostic("Cannot encode a value for the CLI", error.to_string()))?;
    Ok(wire::DynamicValue { msgpack, json: Vec::new() })
}

pub fn path(path: AttributePath) -> wire::AttributePath {
    let selector = |step| match step {
        AttributePathStep::Attribute(name) => Selector::AttributeName(name.into_owned()),
        AttributePathStep::Key(key) => Selector::ElementKeyString(key.into_owned()),
        AttributePathStep::Index(index) => Selector::ElementKeyInt(index),
    };
    let steps = path.steps.into_iter().map(|step| wire::AttributePathStep { selector: Some(selector(step)) });
    wire::AttributePath { steps: steps.collect() }
}

pub fn diagnostics(diags: Diagnostics) -> Vec<wire::Diagnostic> {
    let errors = diags.errors.into_iter().map(|error| (Severity::Error, error));
    let warnings = diags.warnings.into_iter().map(|warning| (Severity::Warning, warning));
    errors
        .chain(warnings)
        .map(|(severity, diagnostic)| wire::Diagnostic {
            severity: severity.into(),
            summary: diagnostic.summary.into_owned(),
            detail: diagnostic.detail.into_owned(),
            attribute: (!diagnostic.attribute.steps.is_empty()).then(|| path(diagnostic.attribute)),
        })
        .collect()
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use serde::de::IgnoredAny;
    use tf_provider::value::Value;

    use super::*;

    type Object = BTreeMap<String, Value<Vec<Value<String>>>>;

    fn from_msgpack(msgpack: Vec<u8>) -> Result<Object> {
        decode(&Some(wire::DynamicValue { msgpack, json: Vec::new() }))
    }

    #[test]
    fn every_extension_is_unknown() {
        let fixed_lengths =
            [(0xd4, 1), (0xd5, 2), (0xd6, 4), (0xd7, 8), (0xd8, 16)].map(|(marker, length)| (vec![marker], length));
        let stated_lengths =
            [(vec![0xc7, 0], 0), (vec![0xc7, 3], 3), (vec![0xc8, 1, 0], 256), (vec![0xc9, 0, 0, 0, 5], 5)];
        for (head, length) in fixed_lengths.into_iter().chain(stated_lengths) {
            for kind in 0..=u8::MAX {
                let object = from_msgpack([&[0x81, 0xa1, b'a'][..], &head, &[kind], &vec![1; length]].concat());
                assert!(object.unwrap()["a"].is_unknown(), "{head:x?} of type {kind}");
            }
        }
    }

    #[test]
    fn json_is_read_when_there_is_no_msgpack() {
        let value = Some(wire::DynamicValue { msgpack: Vec::new(), json: br#"{"a": ["b"]}"#.to_vec() });
        let object: Object = decode(&value).unwrap();
        assert_eq!(object["a"], Value::Value(vec![Value::Value("b".to_owned())]));
    }

    #[test]
    fn endless_nesting_is_an_error() {
        // The test decodes `IgnoredAny`, which accepts any depth. Another type would fail on its shape before the
        // limit.
        let decodes_at_depth = |depth| {
            let msgpack = [vec![0x91; depth], vec![0xc0]].concat();
            decode::<IgnoredAny>(&Some(wire::DynamicValue { msgpack, json: Vec::new() })).is_ok()
        };
        assert!(decodes_at_depth(MAX_DEPTH - 1));
        assert!(!decodes_at_depth(MAX_DEPTH + 1) && !decodes_at_depth(100_000));
    }

    #[test]
    fn arbitrary_msgpack_gives_a_value_or_an_error() {
        let inputs = harness::mutations(b"\x82\xa1a\x92\xa2hi\xc0\xa1b\xd4\x00\x00");
        let (values, errors): (Vec<_>, Vec<_>) = inputs.map(from_msgpack).partition(Result::is_ok);
        assert!(!values.is_empty() && !errors.is_empty());
        assert!(errors.into_iter().all(|error| error.unwrap_err().summary.starts_with("Cannot decode")));
    }
}
