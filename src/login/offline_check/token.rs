//! Takes a token apart. No finding quotes any of its encoded parts.

use super::{
    Findings, base64,
    claims::Claims,
    header::Header,
    json::{Json, ParseError},
};

const MALFORMED: &str = "The token is not a signed JWT of three unpadded base64url parts: put the header's value, and \
                         nothing else, in the file.";
const PADDED: &str = "The token's parts are padded with `=`, which ZITADEL cannot read: have the issuer, or a service of yours, \
                      sign a standard JWT.";

/// The parts of a token. A part is `None` only if a finding reports why.
#[derive(Default)]
pub struct Token {
    pub claims: Option<Claims>,
    pub signature: Option<Signature>,
}

pub struct Signature {
    pub header: Header,
    pub message: Vec<u8>,
    pub bytes: Vec<u8>,
}

impl Token {
    /// Splits and decodes a token. It fails, with the finding to report, if the text is too malformed for any further
    /// check.
    pub fn parse(header_value: &str, findings: &mut Findings) -> Result<Self, &'static str> {
        let text = without_scheme(header_value)?;
        let [header, payload, signature] = text.split('.').collect::<Vec<_>>()[..] else { return Err(MALFORMED) };
        if text.starts_with('{') && text.contains("\"payload\"") {
            findings.cannot_judge("a token in the JSON form of a JWS");
            return Ok(Self::default());
        }
        let malformed = if text.split('.').any(|part| part.ends_with('=')) { PADDED } else { MALFORMED };
        // ZITADEL overlooks white space, such as a second space after "Bearer", except in the claims.
        let decode = |part: &str| base64::decode_url(&part.replace(char::is_whitespace, "")).ok_or(malformed);
        let (header, bytes) = (decode(header)?, decode(signature)?);
        let payload = base64::decode_url(payload).ok_or(malformed)?;
        // ZITADEL reads flags and times without undoing JSON escapes, so its result could differ from ours. No encoder
        // escapes an ASCII letter or digit, so such a token is rare.
        if has_escaped_letter_or_digit(&payload) {
            findings.cannot_judge("a claim that spells a plain letter or digit as an escape");
        }
        let claims = match Json::parse(&payload) {
            Ok(Json::Object(members)) => Some(Claims::read(&members, findings)),
            Err(ParseError::BeyondSerde) => {
                findings.cannot_judge("any of the token's claims, because of their unusual JSON");
                None
            }
            _ => return Err(MALFORMED),
        };
        let message = format!("{}.{}", base64::encode_url(&header), base64::encode_url(&payload)).into_bytes();
        let header = Header::read(&header, findings);
        let header = findings.unless_problem(header).flatten();
        Ok(Self { claims, signature: header.map(|header| Signature { header, message, bytes }) })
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

fn has_escaped_letter_or_digit(json: &[u8]) -> bool {
    let is_one = |rest: &str| {
        rest.get(..2).and_then(|hex| u8::from_str_radix(hex, 16).ok()).is_some_and(|it| it.is_ascii_alphanumeric())
    };
    String::from_utf8_lossy(json).split("\\u00").skip(1).any(is_one)
}
