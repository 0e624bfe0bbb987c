//! One link on the server and in the configuration, for either kind.

use harness::{Api, Block, Stage};
use serde_json::{Value, json};

#[derive(Clone)]
pub enum Link {
    Login { org: Api, idp: String },
    User { user: String, idp: String, subject: String },
}

impl Link {
    pub fn block(&self, label: &str) -> Block {
        match self {
            Self::Login { org, idp } => harness::link(label, "", org).with("idp_id", &**idp),
            Self::User { user, idp, subject } => harness::user_link(label, user, subject).with("idp_id", &**idp),
        }
    }

    /// Returns the id that every request about the link has in its path, its body or its organization header.
    pub fn holder(&self) -> &str {
        match self {
            Self::Login { org, .. } => org.org.as_deref().unwrap(),
            Self::User { user, .. } => user,
        }
    }

    /// Returns the words in which errors name the link.
    pub fn name(&self) -> String {
        match self {
            Self::Login { idp, .. } => {
                format!("link of IdP {idp} in the login policy of organization {}", self.holder())
            }
            Self::User { user, idp, subject } => format!("link of user {user} to the subject {subject:?} of IdP {idp}"),
        }
    }

    /// Returns whether the table that logins read has the link.
    pub fn is_live(&self, stage: &Stage) -> bool {
        match self {
            Self::Login { org, idp } => org.is_linked(idp),
            Self::User { user, subject, .. } => stage.api.subjects_of(user).contains(subject),
        }
    }

    /// Removes the link, and returns whether the event log had it. No read can tell that.
    pub fn remove_by_hand(&self, stage: &Stage) -> bool {
        let (status, answer) = match self {
            Self::Login { org, idp } => org.send(&format!("DELETE /policies/login/idps/{idp}"), &Value::Null),
            Self::User { user, idp, subject } => {
                let link = json!({"userId": user, "idpId": idp, "linkedUserId": subject});
                stage.api.send("POST /zitadel.user.v2.UserService/RemoveIDPLink", &link)
            }
        };
        assert!(matches!(status, 200 | 404), "{answer}");
        status == 200
    }
}
