//! What the check reports.

#[derive(Debug, Default)]
pub struct Findings {
    pub problems: Vec<String>,
    pub warnings: Vec<String>,
    pub subject: Option<String>,
}

impl Findings {
    /// Notes the error as a problem.
    pub(super) fn unless_problem<T>(&mut self, result: Result<T, impl Into<String>>) -> Option<T> {
        result.map_err(|problem| self.problems.push(problem.into())).ok()
    }

    pub(super) fn warn(&mut self, warning: impl Into<String>) {
        let warning = warning.into();
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// For what no gate is known to send, and ZITADEL may read otherwise than the libraries here.
    pub(super) fn cannot_judge(&mut self, part: &str) {
        self.warn(format!("The check cannot judge {part}: have the server try a login, with `jwt_idp_login_test`."));
    }
}
