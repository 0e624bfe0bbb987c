//! The context carries what goes with a call besides its result: diagnostics, and a resource's private state.

use serde::{Serialize, de::DeserializeOwned};
use tf_provider::{AttributePath, Diagnostic, Diagnostics};

/// The result of a call. A failure always has a diagnostic, so nothing can fail in silence.
pub type Result<T> = std::result::Result<T, Diagnostic>;

/// Creates a diagnostic. Unlike tf-provider's constructors, it appends no backtrace when `RUST_BACKTRACE` is set.
pub fn diagnostic(summary: impl Into<String>, detail: impl Into<String>) -> Diagnostic {
    Diagnostic { summary: summary.into().into(), detail: detail.into().into(), attribute: AttributePath::root() }
}

/// Returns a diagnostic for which the CLI shows the line of `attribute`.
pub fn diagnostic_at(attribute: &'static str, summary: impl Into<String>, detail: impl Into<String>) -> Diagnostic {
    Diagnostic { attribute: AttributePath::new(attribute), ..diagnostic(summary, detail) }
}

#[derive(Default)]
pub struct Context {
    pub(super) diagnostics: Diagnostics,
    pub(super) private: Vec<u8>,
}

impl Context {
    pub fn warn(&mut self, warning: Diagnostic) {
        self.diagnostics.add_warning(warning);
    }

    /// Makes the call fail, but lets it continue, so that it can find more errors or return a state that must be
    /// stored.
    pub fn reject(&mut self, error: Diagnostic) {
        self.diagnostics.add_error(error);
    }

    /// Returns both values. If both are errors, the user sees both.
    pub fn both<A, B>(&mut self, first: Result<A>, second: Result<B>) -> Result<(A, B)> {
        if let (Err(first_error), Err(second_error)) = (&first, &second) {
            self.reject(first_error.clone());
            return Err(second_error.clone());
        }
        Ok((first?, second?))
    }

    pub fn has_errors(&self) -> bool {
        !self.diagnostics.errors.is_empty()
    }

    /// Returns what the CLI keeps beside a resource's state. If that came from another provider, it counts as absent.
    pub fn private<T: DeserializeOwned + Default>(&self) -> T {
        serde_json::from_slice(&self.private).unwrap_or_default()
    }

    /// Replaces the private state, which otherwise passes through the call unchanged.
    pub fn set_private(&mut self, private: &impl Serialize) {
        self.private = serde_json::to_vec(private).unwrap_or_default();
    }
}
