//! ZITADEL's errors.

use serde_json::json;

use super::NO_SUCH_IDP;
use crate::{Version, web::Reply};

pub const ERROR_DETAIL_TYPE: &str = "type.googleapis.com/zitadel.v1.ErrorDetail";

pub struct Refusal {
    /// The gRPC status code.
    pub code: u8,
    pub id: Option<&'static str>,
    pub text: String,
}

impl Refusal {
    pub fn new(code: u8, id: &'static str, text: &str) -> Self {
        Self { code, id: Some(id), text: text.into() }
    }

    pub fn without_id(code: u8, text: impl Into<String>) -> Self {
        Self { code, id: None, text: text.into() }
    }

    /// Translates the text. One language is enough to show that clients cannot go by it.
    pub fn translated(self, language: Option<&str>) -> Self {
        match language {
            Some("de") if self.text == NO_SUCH_IDP => {
                Self { text: "Identitätsprovider Konfiguration existiert nicht".into(), ..self }
            }
            _ => self,
        }
    }

    /// Changes the text to the one that `version` sends. The texts here are the older server's, and 4.16.1 changes a
    /// few.
    pub fn worded_by(mut self, version: Version) -> Self {
        if version == Version::Current {
            self.text = self.text.replacen("Errors.IAM.IDPConfig", "Errors.Instance.IDPConfig", 1);
            self.text.truncate(self.text.find(" Parent=").unwrap_or(self.text.len()));
        }
        self
    }

    pub fn message(&self) -> String {
        self.id.map_or_else(|| self.text.clone(), |id| format!("{} ({id})", self.text))
    }

    pub fn status(&self) -> u16 {
        match self.code {
            3 | 9 => 400,
            5 => 404,
            6 => 409,
            7 => 403,
            8 => 429,
            16 => 401,
            _ => 500,
        }
    }

    pub fn into_json(self) -> Reply {
        let mut body = json!({"code": self.code, "message": self.message()});
        if let Some(id) = self.id {
            body["details"] = json!([{"@type": ERROR_DETAIL_TYPE, "id": id, "message": self.text}]);
        }
        Reply::json(self.status(), &body)
    }
}
