//! The provider block's values as text, with the environment behind them.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use tf_provider::{AttributePath, value::Value};

/// The block as the CLI sends it.
pub type Block = BTreeMap<String, Value<Any>>;

#[derive(Serialize, Deserialize)]
#[serde(untagged)]
pub enum Any {
    Text(String),
    Flag(bool),
    Number(f64),
    Blocks(Vec<Value<Block>>),
    Map(BTreeMap<String, Value<String>>),
}

/// A nested argument goes by a name such as `system_api.user`.
#[derive(Default)]
pub struct Arguments {
    configured: BTreeMap<String, String>,
    unknown: BTreeSet<String>,
    pub headers: BTreeMap<String, String>,
    pub has_unknown: bool,
}

impl From<Block> for Arguments {
    fn from(block: Block) -> Self {
        let mut arguments = Self::default();
        arguments.add("", block);
        arguments.has_unknown = !arguments.unknown.is_empty();
        arguments
    }
}

impl Arguments {
    fn add(&mut self, prefix: &str, block: Block) {
        for (name, value) in block {
            let name = format!("{prefix}{name}");
            let text = match value {
                Value::Null => continue,
                Value::Value(Any::Text(text)) => text,
                Value::Value(Any::Flag(flag)) => flag.to_string(),
                Value::Value(Any::Number(number)) => number.to_string(),
                Value::Value(Any::Map(map)) if !map.values().any(Value::is_unknown) => {
                    self.headers.extend(map.into_iter().filter_map(|(key, value)| Some((key, value.as_option()?))));
                    continue;
                }
                Value::Value(Any::Blocks(blocks)) if !blocks.iter().any(Value::is_unknown) => {
                    let Some(block) = blocks.into_iter().find_map(Value::as_option) else { continue };
                    self.add(&format!("{name}."), block);
                    // Even an empty block chooses its kind of credential.
                    String::new()
                }
                _ => {
                    self.unknown.insert(name);
                    continue;
                }
            };
            self.configured.insert(name, text);
        }
    }

    pub fn is_unknown(&self, name: &str) -> bool {
        self.unknown.contains(name)
    }

    pub(super) fn get(&self, name: &'static str) -> Option<Given> {
        self.in_block(name).or_else(|| self.in_environment(name))
    }

    pub(super) fn in_block(&self, name: &'static str) -> Option<Given> {
        Some(Given::configured(name, self.configured.get(name)?))
    }

    pub(super) fn in_environment(&self, name: &'static str) -> Option<Given> {
        let text = std::env::var_os(variable(name))?.to_string_lossy().into_owned();
        (!text.trim().is_empty()).then_some(Given { name, text, is_from_environment: true })
    }
}

pub(super) fn variable(name: &str) -> String {
    format!("ZITADEL_{}", name.replace('.', "_").to_uppercase())
}

/// An argument's value, and where it came from.
pub(super) struct Given {
    pub name: &'static str,
    pub text: String,
    is_from_environment: bool,
}

impl Given {
    pub fn configured(name: &'static str, text: &str) -> Self {
        Self { name, text: text.into(), is_from_environment: false }
    }

    pub fn label(&self) -> String {
        if self.is_from_environment { variable(self.name) } else { format!("`{}`", self.name) }
    }

    pub fn path(&self) -> AttributePath {
        match self.name.split_once('.') {
            _ if self.is_from_environment => AttributePath::root(),
            Some((block, name)) => AttributePath::new(block).index(0).attribute(name),
            None => AttributePath::new(self.name),
        }
    }
}
