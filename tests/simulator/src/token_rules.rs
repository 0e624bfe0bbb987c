//! Judging a token as ZITADEL does, in its order and with its words, but without its many rules for odd input.
//!
//! It really fetches the keys, and only over plain http from this machine.

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use bytes::Bytes;
use http_body_util::{BodyExt, Empty};
use hyper::client::conn::http1;
use hyper_util::rt::TokioIo;
use jsonwebtoken::{Algorithm, DecodingKey, jwk::Jwk};
use serde_json::Value;
use url::{Position, Url};

use crate::{events::Row, relay};

/// Returns the claims, or the reason for the refusal.
pub async fn accepted_claims(token: &str, idp: &Row) -> Result<Value, String> {
    check(token, idp).await.map_err(|reason| format!("invalid tokens provided: {reason}"))
}

async fn check(token: &str, idp: &Row) -> Result<Value, String> {
    let malformed = |why| format!("malformed jwt payload: parsing of request failed: {why}");
    let [header, claims, _] = token.split('.').collect::<Vec<_>>()[..] else {
        return Err(malformed("token contains an invalid number of segments"));
    };
    let header = decode(header).ok_or_else(|| malformed("illegal base64 data"))?;
    let claims = decode(claims).ok_or_else(|| malformed("illegal base64 data"))?;
    let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
    if claims["iss"] != *idp.get("issuer") {
        let (expected, found) = (text(idp.get("issuer")), text(&claims["iss"]));
        return Err(format!("invalid issuer: issuer does not match: Expected: {expected}, got: {found}"));
    }
    let algorithm = match header["alg"].as_str() {
        Some("RS256") => Algorithm::RS256,
        Some("PS256") => Algorithm::PS256,
        Some("ES256") => Algorithm::ES256,
        _ => return Err("invalid signature: signature algorithm not supported".into()),
    };
    let signed = verify(token, algorithm, &text(&header["kid"]), &text(idp.get("keysEndpoint"))).await;
    signed.map_err(|reason| format!("invalid signature: invalid signature ({reason})"))?;

    let now = chrono::Utc::now().timestamp();
    if claims["exp"].as_i64().is_none_or(|expiry| expiry <= now + 3) {
        return Err("expired: token has expired".into());
    }
    if claims["iat"].as_i64().is_none_or(|issued| !(now - 3600..=now + 3).contains(&issued)) {
        return Err("issuedAt of token is to old".into());
    }
    let audience = idp.get("audience");
    let has_audience = claims["aud"] == *audience || claims["aud"].as_array().is_some_and(|all| all.contains(audience));
    if !text(audience).is_empty() && !has_audience {
        return Err(format!("audience is not valid: Audience must contain client_id {audience}"));
    }
    Ok(claims)
}

fn decode(part: &str) -> Option<Value> {
    serde_json::from_slice(&URL_SAFE_NO_PAD.decode(part).ok()?).ok()
}

async fn verify(token: &str, algorithm: Algorithm, key_id: &str, keys_endpoint: &str) -> Result<(), String> {
    let keys = fetch_keys(keys_endpoint).await;
    let keys =
        keys.map_err(|why| format!("unable to fetch key for signature validation: oidc: failed to get keys: {why}"))?;
    let key_type = if algorithm == Algorithm::ES256 { "EC" } else { "RSA" };
    let fits = |key: &&Value| {
        let has_the_id = key_id.is_empty() || key["kid"].is_null() || key["kid"] == key_id;
        key["kty"] == key_type && key["use"] != "enc" && has_the_id
    };
    let key = match keys.iter().filter(fits).collect::<Vec<_>>()[..] {
        [] => return Err("unable to validate signature: no possible keys matches".into()),
        [only] => only,
        _ => return Err("unable to validate signature: multiple possible keys match".into()),
    };
    if is_signed_by(token, algorithm, key) == Some(true) {
        return Ok(());
    }
    Err("signature verification failed: go-jose/go-jose: error in cryptographic primitive".into())
}

fn is_signed_by(token: &str, algorithm: Algorithm, key: &Value) -> Option<bool> {
    let key = DecodingKey::from_jwk(&serde_json::from_value::<Jwk>(key.clone()).ok()?).ok()?;
    let (signed, signature) = token.rsplit_once('.')?;
    jsonwebtoken::crypto::verify(signature, signed.as_bytes(), &key, algorithm).ok()
}

async fn fetch_keys(keys_endpoint: &str) -> Result<Vec<Value>, String> {
    let scheme = keys_endpoint.split_once(':').map_or("", |(scheme, _)| scheme);
    let url = Url::parse(keys_endpoint).ok().filter(|url| url.has_host());
    let url = url.ok_or_else(|| format!("unsupported protocol scheme {scheme:?}"))?;
    if url.scheme() != "http" || !matches!(url.host_str(), Some("localhost" | "127.0.0.1")) {
        return Err("address is denied by 'the simulator, which fetches only from http://localhost'".into());
    }
    let (status, body) = get(&url).await.ok_or("dial tcp: connection refused")?;
    let page = String::from_utf8_lossy(&body);
    if status != 200 {
        return Err(format!("http status not ok: {status} {page}"));
    }
    let set: Value =
        serde_json::from_slice(&body).map_err(|error| format!("failed to unmarshal response: {error} {page}"))?;
    Ok(set["keys"].as_array().cloned().unwrap_or_default())
}

async fn get(url: &Url) -> Option<(http::StatusCode, Bytes)> {
    let stream = relay::connect(url.port_or_known_default()?).await.ok()?;
    let (mut sender, connection) = http1::handshake(TokioIo::new(stream)).await.ok()?;
    tokio::spawn(connection);
    let request = http::Request::get(&url[Position::BeforePath..]).header("host", url.authority());
    let response = sender.send_request(request.body(Empty::<Bytes>::new()).ok()?).await.ok()?;
    Some((response.status(), response.into_body().collect().await.ok()?.to_bytes()))
}
