//! Defines the types that an attribute's value can have.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use tf_provider::{schema::AttributeType, value::Value};

pub type Text = Value<String>;
pub type Flag = Value<bool>;
pub type TextList = Value<Vec<String>>;
pub type TextMap = Value<BTreeMap<String, Text>>;

/// A number, in one of the three forms that the CLI sends.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Number {
    Whole(i64),
    Fraction(f64),
    /// A number that fits neither of the other forms exactly.
    Decimal(String),
}

/// A value that defaults, limits and plans can work on without knowing its attribute.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Scalar {
    Text(String),
    Flag(bool),
    Whole(i64),
}

impl From<&str> for Scalar {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl From<bool> for Scalar {
    fn from(flag: bool) -> Self {
        Self::Flag(flag)
    }
}

impl From<i64> for Scalar {
    fn from(number: i64) -> Self {
        Self::Whole(number)
    }
}

/// A type that can stand inside the `Value` of an attribute. Only a scalar can have a default or a limit.
pub trait Field: Sized {
    fn attribute_type() -> AttributeType;

    fn to_scalar(&self) -> Option<Scalar> {
        None
    }

    fn from_scalar(_: Scalar) -> Option<Self> {
        None
    }

    fn has_unknown_part(&self) -> bool {
        false
    }
}

impl Field for String {
    fn attribute_type() -> AttributeType {
        AttributeType::String
    }

    fn to_scalar(&self) -> Option<Scalar> {
        Some(Scalar::Text(self.clone()))
    }

    fn from_scalar(scalar: Scalar) -> Option<Self> {
        if let Scalar::Text(text) = scalar { Some(text) } else { None }
    }
}

impl Field for bool {
    fn attribute_type() -> AttributeType {
        AttributeType::Bool
    }

    fn to_scalar(&self) -> Option<Scalar> {
        Some(Scalar::Flag(*self))
    }

    fn from_scalar(scalar: Scalar) -> Option<Self> {
        if let Scalar::Flag(flag) = scalar { Some(flag) } else { None }
    }
}

impl Field for Number {
    fn attribute_type() -> AttributeType {
        AttributeType::Number
    }
}

impl<T: Field> Field for Vec<T> {
    fn attribute_type() -> AttributeType {
        AttributeType::List(T::attribute_type().into())
    }

    fn has_unknown_part(&self) -> bool {
        self.iter().any(T::has_unknown_part)
    }
}

impl<T: Field> Field for BTreeMap<String, T> {
    fn attribute_type() -> AttributeType {
        AttributeType::Map(T::attribute_type().into())
    }

    fn has_unknown_part(&self) -> bool {
        self.values().any(T::has_unknown_part)
    }
}

impl<T: Field> Field for Value<T> {
    fn attribute_type() -> AttributeType {
        T::attribute_type()
    }

    fn has_unknown_part(&self) -> bool {
        self.is_unknown() || self.as_ref_option().is_some_and(T::has_unknown_part)
    }
}
