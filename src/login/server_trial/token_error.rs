//! Explains why ZITADEL refused a token, and what to change. Its reasons are free text that is never translated.

use crate::zitadel::TokenVerdict;

pub const LOST_BEFORE_ZITADEL: &str = "The token's header did not reach ZITADEL: have the proxy in front of ZITADEL \
    pass it on unchanged, or choose another `header_name`. nginx drops headers with `_` in their name.";
pub const LOST_IN_PROXY: &str = "The proxy reaches ZITADEL, but puts no token into the IdP's header. It may use another \
    header: have it send the token in this one, or change `header_name`.";
pub const SAMPLE_IS_NO_JWT: &str =
    "The sample is not a signed JWT of three parts: put the header's value, and nothing else, in `token_file`.";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TokenError {
    NoToken,
    Malformed,
    Issuer,
    Algorithm,
    Disabled,
    KeysDenied,
    KeysCertificate,
    KeysStatus,
    KeysUnreadable,
    KeysUnreachable,
    KeysLargePage,
    NoKey,
    SeveralKeys,
    WrongSignature,
    Expired,
    IssuedAt,
    Audience,
    Unknown,
}

const FETCH_FAILED: &str = "unable to fetch key";

const MARKERS: [(&str, TokenError); 12] = [
    ("invalid number of segments", TokenError::NoToken),
    ("invalid issuer", TokenError::Issuer),
    ("algorithm not supported", TokenError::Algorithm),
    (FETCH_FAILED, TokenError::KeysUnreachable),
    ("no possible keys matches", TokenError::NoKey),
    ("multiple possible keys match", TokenError::SeveralKeys),
    ("signature verification failed", TokenError::WrongSignature),
    ("token has expired", TokenError::Expired),
    ("issuedAt of token", TokenError::IssuedAt),
    ("audience is not valid", TokenError::Audience),
    ("cannot unmarshal", TokenError::Malformed),
    ("illegal base64", TokenError::Malformed),
];

const FETCH_MARKERS: [(&str, TokenError); 6] = [
    ("unsupported protocol scheme \"idp-disabled\"", TokenError::Disabled),
    ("address is denied", TokenError::KeysDenied),
    ("x509:", TokenError::KeysCertificate),
    ("http status not ok", TokenError::KeysStatus),
    ("failed to unmarshal", TokenError::KeysUnreadable),
    ("ErrorType=", TokenError::KeysStatus),
];

impl TokenError {
    /// Returns `None` for a login that was accepted.
    pub fn of(verdict: &TokenVerdict) -> Option<Self> {
        match verdict {
            TokenVerdict::Accepted { .. } => None,
            TokenVerdict::RefusedAtLength => Some(Self::KeysLargePage),
            TokenVerdict::Refused(text) => Some(Self::in_text(text)),
        }
    }

    pub fn is_about_fetching_keys(self) -> bool {
        matches!(
            self,
            Self::KeysDenied
                | Self::KeysCertificate
                | Self::KeysStatus
                | Self::KeysUnreadable
                | Self::KeysUnreachable
                | Self::KeysLargePage
        )
    }

    fn in_text(text: &str) -> Self {
        match first_marker(text, &MARKERS) {
            Some(Self::KeysUnreachable) => first_marker(text, &FETCH_MARKERS).unwrap_or(Self::KeysUnreachable),
            Some(reason) => reason,
            None if text.contains("malformed jwt") || text.contains("parsing of request failed") => Self::Malformed,
            None => Self::Unknown,
        }
    }

    pub fn advice(self) -> &'static str {
        match self {
            Self::NoToken => LOST_BEFORE_ZITADEL,
            Self::Malformed => "ZITADEL cannot read the token: `jwt_idp_check` with a sample names the part to fix.",
            Self::Issuer => {
                "The token's `iss` is not the IdP's issuer: unless the token is for another tenant, make `issuer` \
                 exactly the same, including any trailing slash."
            }
            Self::Algorithm => "ZITADEL does not accept the token's algorithm: sign with RS256, ES256 or PS256.",
            Self::Disabled => {
                "The IdP is disabled, so ZITADEL refuses every login: find out why it was disabled. To resume \
                 logins, apply the `jwt_idp` once with `enabled = true`, and then remove that setting."
            }
            Self::KeysDenied => {
                "The ZITADEL server refuses to fetch the keys from that IP address: serve them at a public one, or \
                 have its operator take the IP address off `ZITADEL_HTTPCLIENT_DENYLIST`."
            }
            Self::KeysCertificate => {
                "The ZITADEL server does not trust the keys endpoint's certificate: use one from a CA that it trusts, \
                 or add your CA to the server's roots."
            }
            Self::KeysStatus => {
                "The keys endpoint answers the ZITADEL server with an error: check the path in `keys_endpoint`, and \
                 serve it without a sign-in."
            }
            Self::KeysUnreadable => {
                "The ZITADEL server cannot read what the keys endpoint serves: it must be a JWKS in which every key is \
                 well-formed. `jwt_idp_check` names the key to fix."
            }
            Self::KeysUnreachable => {
                "The ZITADEL server cannot fetch the keys: check `keys_endpoint`, and that the server itself can \
                 resolve and reach that host."
            }
            Self::KeysLargePage => {
                "The keys endpoint answers the ZITADEL server with a large page that is not a usable JWKS: check the \
                 path in `keys_endpoint`, and serve it without a sign-in."
            }
            Self::NoKey => {
                "The JWKS has no key for the token's `kid` and algorithm: publish that key, or point `keys_endpoint` \
                 at the issuer that signed the token."
            }
            Self::SeveralKeys => "Several keys could have signed the token: give the token and each key a `kid`.",
            Self::WrongSignature => {
                "The token's signature does not match the published key: point `keys_endpoint` at the keys of the issuer \
                 that signed it."
            }
            Self::Expired => "The token has expired, or has no `exp`: use a fresh one, and check the issuer's clock.",
            Self::IssuedAt => {
                "The token's `iat` is missing, over an hour old or in the future: use a fresh one, check the issuer's \
                 clock, and have the issuer renew its tokens within the hour."
            }
            Self::Audience => {
                "The token's `aud` lacks the IdP's audience: if the token is for another tenant or application, this \
                 refusal is right. Otherwise have the issuer send the IdP's audience. Change `audience` only to a value \
                 that no other tenant or application has."
            }
            Self::Unknown => {
                "ZITADEL refused the login for a reason that this release does not know: try `jwt_idp_check` with a \
                 sample token, and look for the reason in ZITADEL's log."
            }
        }
    }
}

/// Returns the error whose marker comes first, because the text can go on to quote a token's claim or a whole page.
fn first_marker(text: &str, markers: &[(&str, TokenError)]) -> Option<TokenError> {
    let found = markers.iter().filter_map(|(marker, reason)| Some((text.find(marker)?, *reason)));
    found.min_by_key(|(position, _)| *position).map(|(_, reason)| reason)
}

/// Removes the words that ZITADEL puts before every reason.
pub fn without_prefixes(reason: &str) -> &str {
    let prefixes = ["invalid tokens provided: ", "invalid signature: ", "invalid signature ("];
    let rest = prefixes.iter().fold(reason.trim(), |text, prefix| text.strip_prefix(prefix).unwrap_or(text));
    if reason.contains("invalid signature (") { rest.strip_suffix(')').unwrap_or(rest) } else { rest }
}

/// Hides everything that looks like a JWT: each run of token characters that starts like a JSON object in base64url.
pub fn without_jwts(text: &str) -> String {
    let is_token_character = |character: char| character.is_ascii_alphanumeric() || "-_.".contains(character);
    let mut hidden = String::new();
    let mut rest = text;
    while let Some((before, token)) = rest.split_once("eyJ") {
        hidden += before;
        hidden += "[redacted]";
        rest = token.trim_start_matches(is_token_character);
    }
    hidden + rest
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_reason_that_a_real_server_gave_for_a_key_set_or_a_token_is_known() {
        let lines = include_str!("../../../tests/recordings/4.16/login-verdicts.jsonl").lines();
        let cases = lines.map(|line| serde_json::from_str::<serde_json::Value>(line).unwrap());
        let reasons: Vec<_> =
            cases.filter(|case| case["accepted"] == false).map(|case| case["reason"].clone()).collect();
        assert!(reasons.len() > 10);
        for reason in reasons {
            assert_ne!(TokenError::in_text(reason.as_str().unwrap()), TokenError::Unknown, "{reason}");
        }
    }

    #[test]
    fn what_a_reason_quotes_does_not_change_what_it_is() {
        let page = "unable to fetch key: http status not ok: 404 signature verification failed, address is denied";
        assert_eq!(TokenError::in_text(page), TokenError::KeysStatus);
        assert_eq!(TokenError::in_text("invalid issuer: Expected: a, got: unable to fetch key"), TokenError::Issuer);
    }

    #[test]
    fn whatever_looks_like_a_jwt_is_hidden() {
        assert_eq!(without_jwts("got eyJhb.eyJz-_.c2ln, and eyJ"), "got [redacted], and [redacted]");
    }
}
