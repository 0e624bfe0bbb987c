//! Builds errors for users: the title has the action and its object, and the detail has the cause and what to do.

mod client_certificate;
mod failed_call;
mod failed_operation;
mod taken_name;
pub mod taken_subject;

use tf_provider::Diagnostic;

use crate::{
    plugin::{Result, diagnostic, diagnostic_at},
    zitadel::OperationError,
};

pub use failed_call::NO_SUCH_USER;
pub use failed_operation::AUDIENCE_VERSIONS;

/// The successor's name with an explanation, since a user who reads an error may never have heard of it.
pub const SUCCESSOR: &str = "the successor API (the newer of ZITADEL's two APIs for IdPs)";

/// What was being done, such as `create JWT IdP "Company gate"`.
pub struct Action(pub String);

impl Action {
    pub fn error(&self, detail: impl Into<String>) -> Diagnostic {
        diagnostic(self.summary(), detail)
    }

    pub fn error_at(&self, attribute: &'static str, detail: impl Into<String>) -> Diagnostic {
        diagnostic_at(attribute, self.summary(), detail)
    }

    pub fn check<T>(&self, outcome: std::result::Result<T, OperationError>) -> Result<T> {
        outcome.map_err(|error| self.explain(&error))
    }

    pub fn explain(&self, error: &OperationError) -> Diagnostic {
        let detail = failed_operation::explain(error);
        match failed_operation::attribute(error) {
            Some(attribute) => self.error_at(attribute, detail),
            None => self.error(detail),
        }
    }

    fn summary(&self) -> String {
        format!("Cannot {}", self.0)
    }
}

/// Writes the names of arguments as a list in a sentence.
pub fn listed(arguments: &[&str]) -> String {
    arguments.iter().map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ")
}
