//! What a test of a login found.

#[derive(Default)]
pub struct Report {
    /// What makes a login fail, each with its fix.
    pub problems: Vec<String>,
    /// What stops some logins and may be meant, and what could not be checked.
    pub warnings: Vec<String>,
    pub subject: Option<String>,
    pub user_id: Option<String>,
}
