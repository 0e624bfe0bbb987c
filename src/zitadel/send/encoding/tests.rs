//! Tests of the encodings against bytes that a real ZITADEL exchanged, and against damaged ones.

use serde_json::{Value, json};

use super::*;
use crate::zitadel::{ApiErrorClass, calls, messages::*, route::Call};

fn exchanges() -> Vec<Value> {
    let lines = include_str!("../../../../tests/recordings/binary-exchanges.jsonl").lines();
    lines.map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn transport_of(exchange: &Value) -> Transport {
    if exchange["content_type"] == "application/grpc" { Transport::Grpc } else { Transport::GrpcWeb }
}

fn answer_of(exchange: &Value) -> Answer {
    let fields = ["headers", "trailers"].into_iter().flat_map(|part| exchange[part].as_object().unwrap());
    let headers = fields.map(|(name, value)| (name.parse().unwrap(), value.as_str().unwrap().parse().unwrap()));
    let body = hex::decode(exchange["body_hex"].as_str().unwrap()).unwrap().into();
    Answer { headers: headers.collect(), body, ..Default::default() }
}

fn assert_as_recorded<Request, Reply, Object>(what: &str, call: &Call<Request, Reply, Object>)
where
    Request: Message + Serialize + DeserializeOwned,
    Reply: Message + DeserializeOwned + Default + PartialEq,
{
    let recorded: Vec<_> = exchanges().into_iter().filter(|exchange| exchange["what"] == what).collect();
    assert_eq!(recorded.len(), 2);
    for exchange in recorded {
        let request = exchange["request"].to_string();
        let request = if what == "remove" { request.replace("idpId", "id") } else { request };
        let request: Request = serde_json::from_str(&request).unwrap();
        let encoded = transport_of(&exchange).encode(&call.route, &Owner::Instance, "", &request);
        assert_eq!(encoded.path, exchange["path"]);
        assert_eq!(encoded.headers[0].1, exchange["content_type"]);
        assert_eq!(hex::encode(encoded.body.unwrap()), exchange["request_hex"]);

        let reply: Reply = transport_of(&exchange).decode(&answer_of(&exchange), &Secrets::default()).unwrap();
        assert_ne!(reply, Reply::default());
        assert_eq!(reply, serde_json::from_str(&exchange["decoded"].to_string()).unwrap());
    }
}

#[test]
fn requests_and_answers_match_the_recorded_bytes() {
    assert_as_recorded("add", &calls::DEPRECATED_ADD);
    assert_as_recorded("deprecated get", &calls::DEPRECATED_GET);
    assert_as_recorded("template get", &calls::SUCCESSOR_GET);
    assert_as_recorded("remove", &calls::DEPRECATED_REMOVE);
}

#[test]
fn recorded_errors_are_told_apart() {
    let failures: Vec<_> = exchanges().into_iter().filter(|exchange| exchange["decoded"].is_null()).collect();
    assert_eq!(failures.len(), 14);
    for exchange in failures {
        let expected = match exchange["what"].as_str().unwrap() {
            "name taken" => ApiErrorClass::NameTaken,
            "no membership" => ApiErrorClass::NoPermission,
            "unknown host" => ApiErrorClass::UnknownInstance,
            "gone" | "gone, in German" => ApiErrorClass::NoSuchIdp,
            "unknown method" => ApiErrorClass::NoRoute,
            _ => ApiErrorClass::Other,
        };
        let cause = transport_of(&exchange).decode::<Empty>(&answer_of(&exchange), &Secrets::default()).unwrap_err();
        assert_eq!(cause.class(), expected, "{exchange}");
        assert!(matches!(cause, CallErrorKind::Refused { message, .. } if !message.contains('%')));
    }
}

#[test]
fn unknown_fields_and_enum_values_are_read_as_such() {
    let body = json!({"idp": {"new": [1], "type": "PROVIDER_TYPE_NEW", "config": {"options": {"autoLinking": 9}}}});
    let answer = Answer { body: body.to_string().into(), ..Default::default() };
    let idp = Transport::Json.decode::<SuccessorFound>(&answer, &Secrets::default()).unwrap().idp.unwrap();
    assert_eq!(ProviderType::from_number(idp.r#type), ProviderType::Unrecognized);
    assert_eq!(idp.config.unwrap().options.unwrap().auto_linking, UNRECOGNIZED);
}

#[test]
fn damaged_answers_never_pass_for_a_missing_idp() {
    let json_error = br#"{"code": 5, "message": "x (AUTHZ-cdgFk)", "details": [{"id": "AUTHZ-cdgFk"}]}"#;
    let mut samples = vec![(
        Transport::Json,
        Answer { status: http::StatusCode::NOT_FOUND, body: json_error[..].into(), ..Default::default() },
    )];
    let recorded = exchanges().into_iter().filter(|it| it["what"] == "template get" || it["what"] == "no membership");
    samples.extend(recorded.map(|exchange| (transport_of(&exchange), answer_of(&exchange))));
    for (transport, sample) in samples {
        for body in harness::mutations(&sample.body) {
            let answer = Answer { status: sample.status, headers: sample.headers.clone(), body: body.into() };
            let outcome = transport.decode::<SuccessorFound>(&answer, &Secrets::default());
            assert!(!outcome.is_err_and(|cause| cause.class() == ApiErrorClass::NoSuchIdp));
        }
    }
}
