//! Short forms for declaring schemas.

use tf_provider::{
    schema::{Attribute, AttributeConstraint, AttributeType, Block, Description, Schema},
    value::Value,
};

pub use AttributeConstraint::{Computed, Optional, OptionalComputed, Required};

pub type Text = Value<String>;

pub fn typed(attr_type: AttributeType, constraint: AttributeConstraint, description: &str) -> Attribute {
    let description = Description::markdown(description);
    Attribute { attr_type, description, constraint, sensitive: false, deprecated: false }
}

pub fn text(constraint: AttributeConstraint, description: &str) -> Attribute {
    typed(AttributeType::String, constraint, description)
}

pub fn flag(constraint: AttributeConstraint, description: &str) -> Attribute {
    typed(AttributeType::Bool, constraint, description)
}

pub fn secret(attribute: Attribute) -> Attribute {
    Attribute { sensitive: true, ..attribute }
}

pub fn block(description: &str, attributes: impl IntoIterator<Item = (&'static str, Attribute)>) -> Block {
    Block {
        version: 0,
        attributes: attributes.into_iter().map(|(name, attribute)| (name.to_owned(), attribute)).collect(),
        description: Description::markdown(description),
        ..Block::default()
    }
}

/// A schema at version 0.
pub fn schema(description: &str, attributes: impl IntoIterator<Item = (&'static str, Attribute)>) -> Schema {
    Schema { version: 0, block: block(description, attributes) }
}

/// `value`, or `default` in place of null. An unknown value stays unknown.
pub fn or_default<T>(value: Value<T>, default: impl Into<T>) -> Value<T> {
    if value.is_null() { Value::Value(default.into()) } else { value }
}
