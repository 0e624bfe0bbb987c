//! Speaks `application/json` as ZITADEL's gateway does.

use base64::{Engine, engine::general_purpose::STANDARD_NO_PAD};
use http::Method;
use prost::Message;
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use super::http_message::{EncodedRequest, unexpected_answer};
use crate::{
    net::Answer,
    text::secrets::Secrets,
    zitadel::{CallErrorKind, messages::ErrorDetail},
};

const HEADERS: &[(&str, &str)] = &[("content-type", "application/json"), ("accept", "application/json")];

/// gRPC's codes from 1 on, by the names that the Connect protocol gives them.
const CONNECT_CODES: [&str; 16] = [
    "canceled",
    "unknown",
    "invalid_argument",
    "deadline_exceeded",
    "not_found",
    "already_exists",
    "permission_denied",
    "resource_exhausted",
    "failed_precondition",
    "aborted",
    "out_of_range",
    "unimplemented",
    "internal",
    "unavailable",
    "data_loss",
    "unauthenticated",
];

#[derive(Deserialize)]
struct Status {
    code: Code,
    #[serde(default)]
    message: String,
    #[serde(default)]
    details: Vec<Detail>,
}

#[derive(Deserialize)]
#[serde(untagged)]
enum Code {
    Number(i32),
    ConnectName(String),
}

impl Code {
    /// Returns the gRPC code, or `None` for a gateway that uses the same shape with an HTTP status as the code.
    fn grpc_code(&self) -> Option<i32> {
        match self {
            Self::Number(code) => (1..=16).contains(code).then_some(*code),
            Self::ConnectName(name) => CONNECT_CODES.iter().position(|known| known == name).map(|at| at as i32 + 1),
        }
    }
}

#[derive(Deserialize)]
struct Detail {
    id: Option<String>,
    /// The name of a message in the Connect protocol. `value` has that message's bytes in base64.
    r#type: Option<String>,
    value: Option<String>,
}

impl Detail {
    fn error_id(self) -> Option<String> {
        if self.r#type.as_deref() != Some("zitadel.v1.ErrorDetail") {
            return self.id;
        }
        let bytes = STANDARD_NO_PAD.decode(self.value?.trim_end_matches('=')).ok()?;
        Some(ErrorDetail::decode(&bytes[..]).ok()?.id)
    }
}

pub fn encode(method: &str, path: String, request: &impl Serialize) -> EncodedRequest {
    let method: Method = method.parse().unwrap_or_default();
    let has_body = method == Method::POST || method == Method::PUT;
    // Only an enum number without a name can fail here, and the server refuses the empty body that results.
    let body = has_body.then(|| serde_json::to_vec(request).unwrap_or_default().into());
    EncodedRequest { method, path, headers: HEADERS, body }
}

pub fn decode<M: DeserializeOwned>(answer: &Answer, secrets: &Secrets) -> Result<M, CallErrorKind> {
    if answer.status.is_success() {
        return serde_json::from_slice(&answer.body).map_err(|_| unexpected_answer(answer, secrets));
    }
    Err(refusal(answer, secrets).unwrap_or_else(|| unexpected_answer(answer, secrets)))
}

fn refusal(answer: &Answer, secrets: &Secrets) -> Option<CallErrorKind> {
    let Status { code, message, details } = serde_json::from_slice(&answer.body).ok()?;
    Some(CallErrorKind::Refused {
        code: code.grpc_code()?,
        id: details.into_iter().find_map(Detail::error_id).map(|id| secrets.quote(&id)),
        message: secrets.quote(&message),
    })
}
