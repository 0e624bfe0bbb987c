//! Collects what `jwt_idp_check` and `jwt_idp_login_test` report.

#[derive(Debug, Default)]
pub struct Findings {
    /// What makes a login fail, each with its fix.
    pub problems: Vec<String>,
    /// What stops only some logins and may be intended, or could not be checked.
    pub warnings: Vec<String>,
    pub subject: Option<String>,
    /// The subject's account. Only `jwt_idp_login_test` sets it, since the check never sees an account.
    pub user_id: Option<String>,
}

impl Findings {
    /// Returns the value of `result`, or records its error as a problem and returns `None`.
    pub fn unless_problem<T>(&mut self, result: Result<T, impl Into<String>>) -> Option<T> {
        result.map_err(|problem| self.problems.push(problem.into())).ok()
    }

    pub fn warn(&mut self, warning: impl Into<String>) {
        let warning = warning.into();
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// Warns of input that no gate is known to send, and that ZITADEL may read differently from the libraries here.
    pub fn cannot_judge(&mut self, part: &str) {
        self.warn(format!(
            "The check cannot judge {part}: use `jwt_idp_login_test`, which tries a login on the server.",
        ));
    }
}
