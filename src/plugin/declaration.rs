//! A declaration is all that is said about one attribute. Its schema, description, default, validation and plan follow
//! from that.

use tf_provider::schema::AttributeConstraint;

use super::{context::Result, field::Scalar};

#[derive(Clone)]
pub struct Declaration {
    pub meaning: &'static str,
    pub(super) constraint: AttributeConstraint,
    pub(super) is_sensitive: bool,
    pub(super) limit: Option<Limit>,
    pub(super) default: Option<Scalar>,
    /// The words that follow "Default: " in the description.
    default_words: Option<String>,
    /// The name of what a change replaces, such as "link".
    pub(super) replaces: Option<&'static str>,
    pub(super) changes_with_every_update: bool,
    /// Whether the attribute is a setting of the provider's, and says nothing about the object in ZITADEL.
    pub is_only_in_state: bool,
    note: Option<String>,
}

#[derive(Clone, Copy)]
pub struct Limit {
    /// The sentence that states the limit in the attribute's description. It can be empty.
    pub words: &'static str,
    /// The check, which takes the attribute's name and its text.
    pub check: fn(&'static str, &str) -> Result<()>,
}

pub fn required(meaning: &'static str) -> Declaration {
    Declaration::new(AttributeConstraint::Required, meaning)
}

pub fn optional(meaning: &'static str) -> Declaration {
    Declaration::new(AttributeConstraint::Optional, meaning)
}

/// Declares a result, which is a read-only attribute. An update leaves it as it is, unless it [changes with every
/// update](Declaration::changes_with_every_update).
pub fn computed(meaning: &'static str) -> Declaration {
    Declaration::new(AttributeConstraint::Computed, meaning)
}

impl Declaration {
    fn new(constraint: AttributeConstraint, meaning: &'static str) -> Self {
        Self {
            meaning,
            constraint,
            is_sensitive: false,
            limit: None,
            default: None,
            default_words: None,
            replaces: None,
            changes_with_every_update: false,
            is_only_in_state: false,
            note: None,
        }
    }

    pub fn limit(self, limit: Limit) -> Self {
        Self { limit: Some(limit), ..self }
    }

    /// Sets the value that is planned when the argument is left out.
    pub fn default(self, value: impl Into<Scalar>) -> Self {
        let value = value.into();
        let words = match &value {
            Scalar::Text(text) => format!("`{text}`"),
            Scalar::Flag(flag) => format!("`{flag}`"),
            Scalar::Whole(number) => format!("`{number}`"),
        };
        Self { default: Some(value), default_words: Some(words), ..self.or_computed() }
    }

    /// Continues the sentence about the default, with words such as "which makes this an error".
    pub fn remark_on_default(self, remark: &str) -> Self {
        let words = self.default_words.as_ref().map(|words| format!("{words}, {remark}"));
        Self { default_words: words, ..self }
    }

    /// Sets the words that follow "Default: " in the attribute's description.
    pub fn when_omitted(self, words: &str) -> Self {
        Self { default_words: Some(words.into()), ..self }
    }

    /// Marks an argument that the provider fills in when it is left out.
    pub fn or_computed(self) -> Self {
        Self { constraint: AttributeConstraint::OptionalComputed, ..self }
    }

    pub fn sensitive(self) -> Self {
        Self { is_sensitive: true, ..self }
    }

    /// Marks an argument whose change replaces the resource, which the description calls `object`.
    pub fn replaces(self, object: &'static str) -> Self {
        Self { replaces: Some(object), ..self }
    }

    pub fn changes_with_every_update(self) -> Self {
        Self { changes_with_every_update: true, ..self }
    }

    pub fn only_in_state(self) -> Self {
        Self { is_only_in_state: true, ..self }
    }

    /// Adds a last sentence to the description, for those who write the argument.
    pub fn note(self, note: impl Into<String>) -> Self {
        Self { note: Some(note.into()), ..self }
    }

    pub fn is_result(&self) -> bool {
        self.constraint == AttributeConstraint::Computed
    }

    pub(super) fn description(&self) -> String {
        let mut sentences = vec![self.meaning.to_owned()];
        sentences.extend(self.limit.map(|limit| limit.words.to_owned()));
        sentences.extend(self.default_words.as_ref().map(|words| format!("Default: {words}.")));
        sentences.extend(self.replaces.map(|object| format!("Changing this argument replaces the {object}.")));
        sentences.extend(self.note.clone());
        sentences.retain(|sentence| !sentence.is_empty());
        sentences.join(" ")
    }
}
