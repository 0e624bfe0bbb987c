//! Errors as users read them: the action and its object in the title, then the cause and what to do.

mod call;
mod problem;

use tf_provider::{AttributePath, Diagnostics};

use crate::{plugin::Report, zitadel::Problem};

pub use problem::AUDIENCE_VERSIONS;

/// What was being done, such as `create JWT IdP "Company gate"`.
pub struct Action(pub String);

impl Action {
    pub fn refuse<T>(&self, diags: &mut Diagnostics, detail: impl Into<String>) -> Option<T> {
        self.refuse_at(diags, AttributePath::root(), detail)
    }

    pub fn refuse_at<T>(&self, diags: &mut Diagnostics, at: AttributePath, detail: impl Into<String>) -> Option<T> {
        diags.fail(at, format!("Cannot {}", self.0), detail)
    }

    /// Reports a problem, and passes a success on.
    pub fn check<T>(&self, diags: &mut Diagnostics, outcome: Result<T, Problem>) -> Option<T> {
        outcome.map_or_else(|problem| self.fail(diags, &problem), Some)
    }

    pub fn fail<T>(&self, diags: &mut Diagnostics, problem: &Problem) -> Option<T> {
        let at = problem::attribute(problem).map_or_else(AttributePath::root, AttributePath::new);
        self.refuse_at(diags, at, problem::explain(problem))
    }
}
