//! Speaks gRPC and gRPC-web, which differ only in where the status travels.

use base64::{Engine, engine::general_purpose::STANDARD_NO_PAD};
use bytes::BufMut;
use http::{HeaderMap, HeaderName, HeaderValue, Method};
use percent_encoding::percent_decode;
use prost::Message;

use super::http_message::{EncodedRequest, unexpected_answer};
use crate::{
    net::Answer,
    text::secrets::Secrets,
    zitadel::{
        CallErrorKind,
        messages::{ErrorDetail, Status},
    },
};

pub const HEADERS: &[(&str, &str)] = &[("content-type", "application/grpc"), ("te", "trailers")];
pub const WEB_HEADERS: &[(&str, &str)] = &[("content-type", "application/grpc-web+proto"), ("x-grpc-web", "1")];

const MESSAGE_FRAME: u8 = 0;
const TRAILER_FRAME: u8 = 0x80;

pub fn encode(
    path: String,
    headers: &'static [(&'static str, &'static str)],
    request: &impl Message,
) -> EncodedRequest {
    let mut body = vec![MESSAGE_FRAME];
    body.put_u32(request.encoded_len() as u32);
    body.extend(request.encode_to_vec());
    EncodedRequest { method: Method::POST, path, headers, body: Some(body.into()) }
}

pub fn decode<M: Message + Default>(answer: &Answer, secrets: &Secrets) -> Result<M, CallErrorKind> {
    let is_grpc = answer.header("content-type").is_some_and(|kind| kind.starts_with("application/grpc"));
    if !answer.status.is_success() || !is_grpc {
        return Err(unexpected_answer(answer, secrets));
    }
    let unexpected = |what: &str| CallErrorKind::Unexpected(what.into());
    let mut metadata = answer.headers.clone();
    let mut message = None;
    let mut rest = &answer.body[..];
    while !rest.is_empty() {
        match take_frame(&mut rest) {
            Some((MESSAGE_FRAME, payload)) => message = Some(payload),
            Some((TRAILER_FRAME, payload)) => metadata.extend(payload.split(|byte| *byte == b'\n').filter_map(trailer)),
            _ => return Err(unexpected("has a gRPC frame that is cut short or compressed")),
        }
    }
    let code =
        status_code(&metadata).ok_or(unexpected("has no gRPC status, so something on the way drops trailers"))?;
    if code == 0 {
        return message.and_then(|bytes| M::decode(bytes).ok()).ok_or(unexpected("holds no readable gRPC message"));
    }
    let text = metadata.get("grpc-message").map(HeaderValue::as_bytes).unwrap_or_default();
    Err(CallErrorKind::Refused {
        code,
        id: error_id(&metadata).map(|id| secrets.quote(&id)),
        message: secrets.quote(&percent_decode(text).decode_utf8_lossy()),
    })
}

fn status_code(metadata: &HeaderMap) -> Option<i32> {
    metadata.get("grpc-status")?.to_str().ok()?.parse().ok()
}

fn take_frame<'a>(rest: &mut &'a [u8]) -> Option<(u8, &'a [u8])> {
    let ([flag, length @ ..], after) = rest.split_first_chunk::<5>()?;
    let (payload, after) = after.split_at_checked(u32::from_be_bytes(*length) as usize)?;
    *rest = after;
    Some((*flag, payload))
}

fn trailer(line: &[u8]) -> Option<(HeaderName, HeaderValue)> {
    let (name, value) = line.split_at(line.iter().position(|byte| *byte == b':')?);
    Some((HeaderName::from_bytes(name).ok()?, HeaderValue::from_bytes(value[1..].trim_ascii()).ok()?))
}

fn error_id(metadata: &HeaderMap) -> Option<String> {
    let encoded = metadata.get("grpc-status-details-bin")?.to_str().ok()?;
    let bytes = STANDARD_NO_PAD.decode(encoded.trim_end_matches('=')).ok()?;
    let status = Status::decode(&bytes[..]).ok()?;
    let detail = status.details.into_iter().find(|detail| detail.type_url.ends_with("/zitadel.v1.ErrorDetail"))?;
    Some(ErrorDetail::decode(&detail.value[..]).ok()?.id)
}
