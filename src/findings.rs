//! What `jwt_idp_check` and `jwt_idp_login_test` report.

#[derive(Debug, Default)]
pub struct Findings {
    /// What makes a login fail, each with its fix.
    pub problems: Vec<String>,
    /// What stops some logins and may be meant, and what could not be checked.
    pub warnings: Vec<String>,
    pub subject: Option<String>,
    /// Only the test knows of accounts.
    pub user_id: Option<String>,
}

impl Findings {
    /// Notes the error as a problem.
    pub fn unless_problem<T>(&mut self, result: Result<T, impl Into<String>>) -> Option<T> {
        result.map_err(|problem| self.problems.push(problem.into())).ok()
    }

    pub fn warn(&mut self, warning: impl Into<String>) {
        let warning = warning.into();
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// For what no gate is known to send, and ZITADEL may read otherwise than the libraries here.
    pub fn cannot_judge(&mut self, part: &str) {
        self.warn(format!("The check cannot judge {part}: have the server try a login, with `jwt_idp_login_test`."));
    }
}
