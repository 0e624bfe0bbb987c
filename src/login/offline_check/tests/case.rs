//! A case is a login with a real ZITADEL's verdict on it, which the check must agree with.

use serde::{Deserialize, Serialize};

use crate::login::offline_check::{Expected, Findings, base64, predict_verdict};

/// The problems that the check reports on purpose, although ZITADEL accepts the login.
const STRICTER_ON_PURPOSE: [&str; 2] = ["too short to be safe", "has no `sub`"];

#[derive(Clone, Default, Deserialize, Serialize)]
pub struct Case {
    pub what: String,
    pub accepted: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub accepted_in_2025: Option<bool>,
    /// The subject that the server let in.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub subject: Option<String>,
    pub at: i64,
    pub issuer: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub audience: Option<String>,
    pub header_value: String,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub keys_body: String,
    /// The JWKS in base64url, for a body that is not UTF-8 and so cannot be in `keys_body`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub keys_base64url: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Release {
    Current,
    August2025,
}

impl Case {
    pub fn read_all(lines: &str) -> Vec<Self> {
        lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    pub fn with_keys(mut self, body: Vec<u8>) -> Self {
        match String::from_utf8(body) {
            Ok(text) => self.keys_body = text,
            Err(error) => self.keys_base64url = Some(base64::encode_url(error.as_bytes())),
        }
        self
    }

    pub fn keys(&self) -> Vec<u8> {
        match &self.keys_base64url {
            Some(encoded) => base64::decode_url(encoded).unwrap(),
            None => self.keys_body.clone().into(),
        }
    }

    pub fn predicted_findings(&self) -> Findings {
        let expected = Expected { issuer: &self.issuer, audience: self.audience.as_deref() };
        let mut findings = Findings::default();
        predict_verdict(&expected, Some(&self.keys()), Some(&self.header_value), self.at, &mut findings);
        findings
    }

    /// Says how the check differs from `accepted`, which is the verdict of `release`.
    pub fn disagreement(&self, release: Release) -> Option<String> {
        let findings = self.predicted_findings();
        let agrees = match release {
            Release::Current => self.agrees_with_current(&findings),
            Release::August2025 => agrees_with_2025(&findings, self.accepted),
        };
        let agrees = agrees && self.accepted_in_2025.is_none_or(|accepted| agrees_with_2025(&findings, accepted));
        // The check must judge every case, except a published private key. Validating one would take arithmetic of our
        // own.
        let is_judged =
            findings.warnings.iter().all(|it| !it.contains("cannot judge") || it.contains("private numbers"));
        (!agrees || !is_judged).then(|| format!("{}: accepted is {}, but {findings:?}", self.what, self.accepted))
    }

    fn agrees_with_current(&self, findings: &Findings) -> bool {
        if !self.accepted {
            return !findings.problems.is_empty();
        }
        if findings.problems.is_empty() {
            return findings.subject.is_some() && (self.subject.is_none() || self.subject == findings.subject);
        }
        findings.problems.iter().all(|problem| STRICTER_ON_PURPOSE.iter().any(|reason| problem.contains(reason)))
    }
}

/// Returns whether the check agrees with the server of August 2025. That server accepts much that the check refuses, so
/// only a login without problems is compared. It must be refused exactly if the check warns of an older ZITADEL.
fn agrees_with_2025(findings: &Findings, accepted: bool) -> bool {
    let is_warned = findings.warnings.iter().any(|warning| warning.contains("An older ZITADEL"));
    !findings.problems.is_empty() || is_warned != accepted
}

pub fn is_unjudged(findings: &Findings) -> bool {
    findings.warnings.iter().any(|warning| warning.contains("cannot judge") && warning.contains("`jwt_idp_login_test`"))
}
