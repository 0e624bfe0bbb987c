//! Writing configuration.

use std::{collections::BTreeMap, fmt};

use serde_json::Value;

#[derive(Clone)]
pub struct Block {
    header: String,
    arguments: BTreeMap<String, String>,
    lifecycle: Option<String>,
}

pub fn literal(value: impl Into<Value>) -> String {
    value.into().to_string().replace("${", "$${").replace("%{", "%%{")
}

/// Returns an expression that is unknown while planning and returns `value` in the apply, in every CLI version.
pub fn unknown(value: impl Into<Value>) -> String {
    format!("[{}][length(timestamp()) * 0]", literal(value))
}

impl Block {
    /// Starts a block with a header such as `resource "jwt_idp" "gate"`.
    pub fn new(header: impl Into<String>) -> Self {
        Self { header: header.into(), arguments: BTreeMap::new(), lifecycle: None }
    }

    pub fn with_lifecycle(&self, body: &str) -> Self {
        Self { lifecycle: Some(body.into()), ..self.clone() }
    }

    pub fn with(&self, name: &str, value: impl Into<Value>) -> Self {
        self.with_expression(name, &literal(value))
    }

    pub fn with_expression(&self, name: &str, expression: &str) -> Self {
        let mut block = self.clone();
        block.arguments.insert(name.into(), expression.into());
        block
    }

    pub fn with_all(&self, arguments: &Value) -> Self {
        arguments.as_object().unwrap().iter().fold(self.clone(), |block, (name, value)| block.with(name, value.clone()))
    }
}

impl fmt::Display for Block {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "{} {{", self.header)?;
        self.arguments.iter().try_for_each(|(name, expression)| writeln!(f, "  {name} = {expression}"))?;
        if let Some(body) = &self.lifecycle {
            writeln!(f, "  lifecycle {{\n    {body}\n  }}")?;
        }
        writeln!(f, "}}")
    }
}
