//! gRPC and gRPC-web, translated to and from the JSON that the handlers use.

use std::sync::LazyLock;

use base64::{Engine, engine::general_purpose::STANDARD_NO_PAD};
use http::{HeaderMap, HeaderName};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use prost::Message;
use prost_reflect::{DescriptorPool, DeserializeOptions, DynamicMessage, MessageDescriptor};
use serde_json::{Value, json};

use crate::{
    api::{ERROR_DETAIL_TYPE, Refusal},
    web::Reply,
};

static MESSAGES: LazyLock<DescriptorPool> = LazyLock::new(|| {
    DescriptorPool::decode(&include_bytes!(concat!(env!("OUT_DIR"), "/zitadel.bin"))[..]).expect("protoc made it")
});

fn descriptor(name: &str) -> MessageDescriptor {
    MESSAGES.get_message_by_name(&format!("zitadel.{name}")).expect("a declared message")
}

/// Returns the first frame of `body`, read as the message `name`.
pub fn decode_message(name: &str, body: &[u8]) -> Option<Value> {
    let ([0, length @ ..], rest) = body.split_first_chunk::<5>()? else { return None };
    let message = DynamicMessage::decode(descriptor(name), rest.get(..u32::from_be_bytes(*length) as usize)?).ok()?;
    serde_json::to_value(message).ok()
}

fn encode(name: &str, value: &Value) -> Vec<u8> {
    let options = DeserializeOptions::new().deny_unknown_fields(false);
    DynamicMessage::deserialize_with_options(descriptor(name), value, &options).expect("a valid answer").encode_to_vec()
}

fn frame(flag: u8, payload: &[u8]) -> Vec<u8> {
    [&[flag], &(payload.len() as u32).to_be_bytes()[..], payload].concat()
}

/// Encodes an answer. `outcome` has its message's name and content.
pub fn reply(content_type: &str, outcome: Result<(&str, Value), Refusal>) -> Reply {
    let (mut body, status) = match outcome {
        Ok((name, answer)) => (frame(0, &encode(name, &answer)), vec![("grpc-status", "0".into())]),
        Err(refusal) => (Vec::new(), status_fields(&refusal)),
    };
    if content_type.starts_with("application/grpc-web") {
        let lines: String = status.iter().map(|(name, value)| format!("{name}: {value}\r\n")).collect();
        body.extend(frame(0x80, lines.as_bytes()));
        return Reply::new(200, content_type, body);
    }
    let trailer = |(name, value): (_, String)| (HeaderName::from_static(name), value.parse().expect("it is encoded"));
    Reply {
        trailers: Some(HeaderMap::from_iter(status.into_iter().map(trailer))),
        ..Reply::new(200, content_type, body)
    }
}

/// Returns an error in JSON at an RPC's own path, which the Connect protocol serves.
pub fn connect_error(refusal: &Refusal) -> Reply {
    let code = match refusal.code {
        3 => "invalid_argument",
        5 => "not_found",
        6 => "already_exists",
        7 => "permission_denied",
        9 => "failed_precondition",
        16 => "unauthenticated",
        _ => "unknown",
    };
    let details = refusal.id.map(|id| {
        let value = STANDARD_NO_PAD.encode(encode("ErrorDetail", &json!({"id": id, "message": refusal.text})));
        json!({"type": "zitadel.v1.ErrorDetail", "value": value})
    });
    Reply::json(
        refusal.status(),
        &json!({"code": code, "message": refusal.message(), "details": Vec::from_iter(details)}),
    )
}

fn status_fields(refusal: &Refusal) -> Vec<(&'static str, String)> {
    const ESCAPED: &AsciiSet = &CONTROLS.add(b'%');
    let message = refusal.message();
    let mut fields = vec![
        ("grpc-message", utf8_percent_encode(&message, ESCAPED).to_string()),
        ("grpc-status", refusal.code.to_string()),
    ];
    if let Some(id) = refusal.id {
        let detail = STANDARD_NO_PAD.encode(encode("ErrorDetail", &json!({"id": id, "message": refusal.text})));
        let details = json!([{"typeUrl": ERROR_DETAIL_TYPE, "value": detail}]);
        let status = encode("Status", &json!({"code": refusal.code, "message": message, "details": details}));
        fields.push(("grpc-status-details-bin", STANDARD_NO_PAD.encode(status)));
    }
    fields
}
