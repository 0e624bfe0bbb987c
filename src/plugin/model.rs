//! A model is a block of configuration or state as a struct. Its schema and plan follow from its attributes'
//! declarations.

use serde::{Serialize, de::DeserializeOwned};
use tf_provider::{
    schema::{self, AttributeConstraint, AttributeType, Block, Description, Schema},
    value::Value,
};

use super::{context::Context, declaration::Declaration, field::Scalar};

/// Declares a struct and its [`Model`]. Each field is written `name: Type = declaration`.
macro_rules! model {
    ($(#[$doc:meta])* $visibility:vis struct $model:ident { $($name:ident: $type:ty = $declaration:expr,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Default, PartialEq, serde::Serialize, serde::Deserialize)]
        #[serde(default)]
        $visibility struct $model {
            $(pub $name: $type,)*
        }

        impl $crate::plugin::Model for $model {
            fn attributes() -> &'static [$crate::plugin::Attribute<Self>] {
                use $crate::plugin::{Attribute, Field};
                static ATTRIBUTES: std::sync::LazyLock<Vec<Attribute<$model>>> = std::sync::LazyLock::new(|| {
                    vec![$(Attribute {
                        name: stringify!($name),
                        attribute_type: <$type>::attribute_type(),
                        declaration: $declaration,
                        get: |model| model.$name.as_ref().and_then(|field| field.to_scalar().into()),
                        set: |model, value| model.$name = value.and_then(|scalar| Field::from_scalar(scalar).into()),
                        has_unknown: |model| model.$name.has_unknown_part(),
                    },)*]
                });
                &ATTRIBUTES
            }
        }
    };
}

pub(crate) use model;

pub struct Attribute<M> {
    pub name: &'static str,
    pub attribute_type: AttributeType,
    pub declaration: Declaration,
    pub get: fn(&M) -> Value<Scalar>,
    pub set: fn(&mut M, Value<Scalar>),
    pub has_unknown: fn(&M) -> bool,
}

impl<M> Attribute<M> {
    /// Returns `None` unless the value is a known text.
    pub fn text(&self, model: &M) -> Option<String> {
        if let Value::Value(Scalar::Text(text)) = (self.get)(model) { Some(text) } else { None }
    }

    pub fn differs(&self, one: &M, other: &M) -> bool {
        (self.get)(one) != (self.get)(other)
    }

    pub fn copy(&self, from: &M, to: &mut M) {
        (self.set)(to, (self.get)(from));
    }

    /// Returns the attribute as a result of a data source. The description leaves out limits, defaults and notes, which
    /// matter only for an argument.
    pub fn as_result(&self) -> schema::Attribute {
        let description = Description::markdown(self.declaration.meaning);
        schema::Attribute { constraint: AttributeConstraint::Computed, description, ..self.as_declared() }
    }

    fn as_declared(&self) -> schema::Attribute {
        schema::Attribute {
            attr_type: self.attribute_type.clone(),
            description: Description::markdown(self.declaration.description()),
            constraint: self.declaration.constraint.clone(),
            sensitive: self.declaration.is_sensitive,
            deprecated: false,
        }
    }
}

/// A block of configuration or state. The macro [`model!`] implements it.
pub trait Model: Clone + Default + PartialEq + Serialize + DeserializeOwned + Send + Sync + 'static {
    fn attributes() -> &'static [Attribute<Self>];

    fn arguments() -> impl Iterator<Item = &'static Attribute<Self>> {
        Self::attributes().iter().filter(|attribute| !attribute.declaration.is_result())
    }

    fn results() -> impl Iterator<Item = &'static Attribute<Self>> {
        Self::attributes().iter().filter(|attribute| attribute.declaration.is_result())
    }

    /// Returns the attributes that describe the object, which are those that a data source can read.
    fn facts() -> impl Iterator<Item = &'static Attribute<Self>> {
        Self::attributes().iter().filter(|attribute| !attribute.declaration.is_only_in_state)
    }

    /// Returns the schema at version 0. Only a resource has stored state, and it sets its own version.
    fn schema(description: &str) -> Schema {
        let attributes = Self::attributes().iter().map(|attribute| (attribute.name.into(), attribute.as_declared()));
        let description = Description::markdown(description);
        Schema {
            version: 0,
            block: Block { version: 0, attributes: attributes.collect(), description, ..Block::default() },
        }
    }

    /// Returns the object type of the model's [facts](Self::facts), for use inside another attribute.
    fn object_type() -> AttributeType {
        let members = Self::facts().map(|member| (member.name.into(), member.attribute_type.clone()));
        AttributeType::Object(members.collect())
    }

    fn has_unknown(&self) -> bool {
        Self::attributes().iter().any(|attribute| (attribute.has_unknown)(self))
    }

    fn check_limits(&self, context: &mut Context) {
        for attribute in Self::arguments() {
            if let Some(limit) = attribute.declaration.limit
                && let Some(text) = attribute.text(self)
                && let Err(error) = (limit.check)(attribute.name, &text)
            {
                context.reject(error);
            }
        }
    }

    fn with_defaults(mut self) -> Self {
        for attribute in Self::arguments() {
            if (attribute.get)(&self).is_null() && attribute.declaration.default.is_some() {
                (attribute.set)(&mut self, attribute.declaration.default.clone().into());
            }
        }
        self
    }

    /// Turns this configuration into the plan of a new object.
    fn planned_as_new(self) -> Self {
        let mut planned = self.with_defaults();
        for result in Self::results() {
            (result.set)(&mut planned, Value::Unknown);
        }
        planned
    }

    /// Turns this configuration into the plan of an object that exists. The plan equals `prior` if no argument changes.
    fn planned_after(self, prior: &Self) -> Self {
        let mut planned = self.with_defaults();
        for result in Self::results() {
            result.copy(prior, &mut planned);
        }
        planned
    }

    /// Returns whether the two differ in an attribute that describes the object, and is not only in the state.
    fn has_other_facts_than(&self, other: &Self) -> bool {
        Self::facts().any(|fact| fact.differs(self, other))
    }

    /// Marks as unknown the results that an update changes, or gives for the first time.
    fn expect_new_results(&mut self) {
        for result in Self::results() {
            if result.declaration.changes_with_every_update || (result.get)(self).is_null() {
                (result.set)(self, Value::Unknown);
            }
        }
    }

    /// Copies each result that is known in the plan, because the CLI does not let an apply change it.
    fn keep_promises_of(&mut self, planned: &Self) {
        for result in Self::results().filter(|result| (result.get)(planned).is_value()) {
            result.copy(planned, self);
        }
    }

    /// Returns the names of the arguments that differ from `prior` and cannot change in place.
    fn replacing_arguments(&self, prior: &Self) -> Vec<&'static str> {
        let replacing = Self::arguments().filter(|argument| argument.declaration.replaces.is_some());
        replacing.filter(|argument| argument.differs(self, prior)).map(|argument| argument.name).collect()
    }
}
