//! `application/json`, as ZITADEL's gateway speaks it.

use http::Method;
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use super::{
    encoded::{Encoded, foreign},
    secrets::Secrets,
};
use crate::{net::Answer, zitadel::Cause};

const HEADERS: &[(&str, &str)] = &[("content-type", "application/json"), ("accept", "application/json")];

#[derive(Deserialize)]
struct Status {
    code: i32,
    #[serde(default)]
    message: String,
    #[serde(default)]
    details: Vec<Detail>,
}

#[derive(Deserialize)]
struct Detail {
    id: Option<String>,
}

pub fn encode(method: &str, path: String, request: &impl Serialize) -> Encoded {
    let method: Method = method.parse().unwrap_or_default();
    let has_body = method == Method::POST || method == Method::PUT;
    // Only an enum number without a name can fail here, and the server refuses the empty body that results.
    let body = has_body.then(|| serde_json::to_vec(request).unwrap_or_default().into());
    Encoded { method, path, headers: HEADERS, body }
}

pub fn decode<M: DeserializeOwned>(answer: &Answer, secrets: &Secrets) -> Result<M, Cause> {
    if answer.status.is_success() {
        return serde_json::from_slice(&answer.body).map_err(|_| foreign(answer, secrets));
    }
    match serde_json::from_slice(&answer.body) {
        // Some gateways use the same shape, with an HTTP status as the code.
        Ok(Status { code: code @ 1..=16, message, details }) => Err(Cause::Refused {
            code,
            id: details.into_iter().find_map(|detail| detail.id).map(|id| secrets.quote(&id)),
            message: secrets.quote(&message),
        }),
        _ => Err(foreign(answer, secrets)),
    }
}
