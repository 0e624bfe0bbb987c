//! A token taken apart. No finding quotes any of its encoded parts.

use super::{
    Findings,
    claims::Claims,
    go::{
        base64,
        json::{Json, Object},
    },
    signature::{Parts, Signature},
};

const MALFORMED: &str = "The token is not a signed JWT of three unpadded base64url parts: put the header's value, and \
                         nothing else, in the file.";
const PADDED: &str = "The token's parts are padded with `=`, which ZITADEL cannot read: have the issuer, or a relay, sign a standard JWT.";

pub struct Token {
    pub claims: Claims,
    /// The error is a finding. The claims can be judged in spite of it.
    pub signature: Result<Signature, String>,
}

impl Token {
    pub fn parse(header_value: &str, findings: &mut Findings) -> Result<Self, String> {
        let text = without_scheme(header_value)?;
        let malformed = if text.split('.').any(|part| part.ends_with('=')) { PADDED } else { MALFORMED };
        let [_, payload, _] = text.split('.').collect::<Vec<_>>()[..] else { return Err(MALFORMED.into()) };
        let payload = base64::decode_url(payload).ok_or(malformed)?;
        let claims = Claims::read(&payload).ok_or(MALFORMED)?;

        // ZITADEL reads the token a second time for its signature, and only then overlooks white space.
        let text = text.replace(char::is_whitespace, "");
        let parts = if text.starts_with('{') { json_parts(&text, &payload) } else { compact_parts(&text) };
        let mut unjudged = Vec::new();
        let signature = Signature::read(parts.ok_or(malformed)?, &payload, &mut unjudged);
        unjudged.iter().for_each(|part| findings.cannot_judge(&format!("{part} of the token's header")));
        Ok(Self { claims, signature })
    }
}

fn without_scheme(header_value: &str) -> Result<&str, &'static str> {
    if header_value.contains(|letter: char| letter.is_ascii_control() && letter != '\t') {
        return Err("The token has a line break or a control character, which no header can carry: put the header's \
                    value, and nothing else, on one line in the file.");
    }
    let value = header_value.trim_ascii();
    let text = value.strip_prefix("Bearer ").unwrap_or(value);
    if text.get(..7).is_some_and(|scheme| scheme.trim_ascii_end().eq_ignore_ascii_case("bearer")) {
        return Err("ZITADEL strips only the exact prefix \"Bearer \": spell it so, or send the token alone.");
    }
    Ok(text)
}

fn compact_parts(text: &str) -> Option<Parts<'_>> {
    let (header, _) = text.split_once('.')?;
    let (_, signature) = text.rsplit_once('.')?;
    Some(Parts {
        protected_header: Some(base64::decode_url(header)?),
        unprotected_header: None,
        signature: base64::decode_url(signature)?,
    })
}

/// The JSON form of a JWS gets this far only if it happens to have its claims between two dots as well.
fn json_parts<'a>(text: &'a str, payload: &[u8]) -> Option<Parts<'a>> {
    let jws = Object::read(Json::parse(text)?).ok()?;
    if decode(jws.get("payload")?)? != payload {
        return None;
    }
    let flattened = signature_parts(&jws)?;
    let signatures = jws.get("signatures").map_or(Some(Vec::new()), Json::items)?;
    let mut parts = match signatures[..] {
        [] => flattened,
        [only] => signature_parts(&Object::read(only).ok()?)?,
        _ => return None,
    };
    if parts.unprotected_header.is_some_and(has_what_must_be_signed) {
        return None;
    }
    // ZITADEL reads nothing else from the unprotected header of a signature in a list.
    if !signatures.is_empty() {
        parts.unprotected_header = None;
    }
    Some(parts)
}

fn has_what_must_be_signed(header: Json) -> bool {
    let is_set = |value: &Json| value.text().is_some_and(|text| !text.is_empty());
    let members = header.members().unwrap_or_default();
    members.iter().any(|(name, value)| name == "crit" || (name == "nonce" && is_set(value)))
}

fn signature_parts<'a>(object: &Object<'a>) -> Option<Parts<'a>> {
    let mut parts = Parts::default();
    if let Some(header) = object.get("protected") {
        parts.protected_header = Some(decode(header)?);
    }
    if let Some(header) = object.get("header") {
        Object::read(header).ok()?;
        parts.unprotected_header = Some(header);
    }
    if let Some(signature) = object.get("signature") {
        parts.signature = decode(signature)?;
    }
    Some(parts)
}

fn decode(value: Json) -> Option<Vec<u8>> {
    base64::decode_url(&value.text()?)
}
