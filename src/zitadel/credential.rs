//! Reads the four kinds of credential from text.
//!
//! Each error completes a sentence that starts with the argument's name, and none quotes the text.

use jsonwebtoken::{Algorithm, EncodingKey, Header};
use secrecy::SecretString;
use serde::Deserialize;

use crate::text::input;

pub enum Credential {
    /// A bearer token. After a refusal, `file` is read again for a newer one.
    Token {
        token: SecretString,
        file: Option<String>,
    },
    Key(ServiceKey),
    Client {
        id: String,
        secret: SecretString,
    },
    /// A System API user. Without an `audience`, the instance's URL is used.
    System {
        user: String,
        key: RsaKey,
        audience: Option<String>,
    },
}

/// A credential's kind, which holds no secret and so may appear in an error.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CredentialKind {
    Token,
    Key,
    Client,
    System,
}

impl Credential {
    pub(super) fn kind(&self) -> CredentialKind {
        match self {
            Self::Token { .. } => CredentialKind::Token,
            Self::Key(_) => CredentialKind::Key,
            Self::Client { .. } => CredentialKind::Client,
            Self::System { .. } => CredentialKind::System,
        }
    }
}

pub fn bearer_token(text: &str) -> Result<SecretString, &'static str> {
    let unquoted = text.trim_matches(['"', '\'']);
    let token = match unquoted.split_at_checked("Bearer".len()) {
        Some((scheme, rest)) if scheme.eq_ignore_ascii_case("Bearer") && !rest.starts_with(|c: char| c > ' ') => {
            rest.trim()
        }
        _ => unquoted,
    };
    if token.is_empty() {
        Err("holds no token.")
    } else if token.starts_with('{') {
        Err("holds JSON, not a token. A service user's key belongs in `jwt_profile_json` or `jwt_profile_file`.")
    } else if token.starts_with("-----BEGIN") {
        Err("holds a PEM key, not a token. A System API user's key belongs in the `system_api` block.")
    } else if input::looks_like_path(token) {
        Err("holds a path, not a token. A path belongs in `access_token_file`.")
    } else if !token.bytes().all(|byte| byte.is_ascii_graphic()) {
        Err("has spaces, line breaks or non-ASCII characters inside, which no token has. Copy the token again, alone.")
    } else {
        Ok(token.into())
    }
}

pub struct RsaKey(EncodingKey);

impl RsaKey {
    /// Parses a private key in PKCS#1 or PKCS#8.
    pub fn parse(pem: &str) -> Result<Self, &'static str> {
        if input::looks_like_path(pem) {
            return Err("holds a path, not a key. A path belongs in `key_file`.");
        } else if pem.starts_with('{') {
            return Err("holds JSON, not a PEM key. A service user's key belongs in `jwt_profile_file`.");
        } else if input::is_encrypted_key(pem) {
            return Err(input::ENCRYPTED_KEY);
        } else if !pem.contains("PRIVATE KEY-----") && (pem.contains("PUBLIC KEY") || pem.contains("CERTIFICATE")) {
            return Err("holds a public key or a certificate. It needs the private key.");
        }
        let key = EncodingKey::from_rsa_pem(input::tidy_pem(pem).as_bytes()).ok().map(Self);
        // Parsing checks only the key's outer structure, so a trial signature checks the rest.
        key.filter(|key| key.sign(None, &serde_json::json!({})).is_some())
            .ok_or("holds no usable key. It needs an RSA private key of 2048 to 8192 bits, in PKCS#1 or PKCS#8 PEM.")
    }

    pub(super) fn sign(&self, key_id: Option<&str>, claims: &serde_json::Value) -> Option<String> {
        let mut header = Header::new(Algorithm::RS256);
        header.kid = key_id.map(Into::into);
        jsonwebtoken::encode(&header, claims, &self.0).ok()
    }
}

/// A service user's key file.
pub struct ServiceKey {
    pub(super) user_id: String,
    pub(super) key_id: String,
    pub(super) key: RsaKey,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct KeyFile {
    r#type: Option<String>,
    user_id: Option<String>,
    key_id: Option<String>,
    key: Option<String>,
}

impl ServiceKey {
    pub fn parse(json: &str) -> Result<Self, String> {
        if !json.starts_with('{') {
            return Err(Self::what_it_is_instead(json).into());
        }
        let file: KeyFile = serde_json::from_str(json).map_err(|error| {
            format!("is not a valid key file at line {}, column {}. Download it again.", error.line(), error.column())
        })?;
        if file.r#type.as_deref() == Some("application") {
            return Err("holds an application's key, which cannot call ZITADEL's API. \
                        Create a key under Users > Service Users instead."
                .into());
        }
        let field = |value: Option<String>, name: &str| {
            let missing = || format!("has no `{name}`, so it is not the key file of a ZITADEL service user.");
            value.filter(|value| !value.is_empty()).ok_or_else(missing)
        };
        Ok(Self {
            user_id: field(file.user_id, "userId")?,
            key_id: field(file.key_id, "keyId")?,
            key: RsaKey::parse(&field(file.key, "key")?).map_err(|problem| format!("has a `key` that {problem}"))?,
        })
    }

    fn what_it_is_instead(text: &str) -> &'static str {
        if input::looks_like_path(text) {
            "holds a path, not a key. A path belongs in `jwt_profile_file`."
        } else if text.starts_with("-----BEGIN") {
            "holds a bare PEM key. It needs the whole JSON file, which also has `userId` and `keyId`."
        } else if text.contains("\"keyId\"") {
            "has other text before the key's JSON. Remove all that comes before `{` and after `}`."
        } else if text.starts_with("eyJ0eXBl") && !text.contains('.') {
            "holds the key file in base64. Decode it first, for example with base64decode()."
        } else {
            "holds no JSON, so it is not a key file. A token belongs in `access_token` or `access_token_file`."
        }
    }
}

#[cfg(test)]
mod tests {
    use secrecy::ExposeSecret;
    use zitadel_simulator::keys::{PKCS1_PEM, PKCS8_PEM};

    use super::*;

    #[test]
    fn a_scheme_or_quotes_around_a_token_are_dropped() {
        for text in ["t0ken", "Bearer t0ken", "bearer  t0ken", "\"t0ken\"", "'Bearer t0ken'"] {
            assert_eq!(bearer_token(text).unwrap().expose_secret(), "t0ken");
        }
        assert_eq!(bearer_token("Bearers").unwrap().expose_secret(), "Bearers");
        assert_eq!(bearer_token("Bearer").unwrap_err(), "holds no token.");
    }

    #[test]
    fn every_spelling_of_a_key_signs_the_same() {
        let signed = |pem: &str| RsaKey::parse(pem).unwrap().sign(None, &serde_json::json!({"a": 1})).unwrap();
        for pem in [PKCS8_PEM.into(), PKCS1_PEM.replace('\n', "\\n"), PKCS1_PEM.replace('\n', " \r\n    ")] {
            assert_eq!(signed(&pem), signed(PKCS1_PEM));
        }
    }

    #[test]
    fn errors_about_damaged_key_files_never_quote_them() {
        let file = serde_json::json!({"userId": "1", "keyId": "2", "key": PKCS1_PEM}).to_string();
        for input in harness::mutations(file.as_bytes()) {
            let text = String::from_utf8_lossy(&input);
            let errors = [ServiceKey::parse(&text).err(), bearer_token(&text).err().map(Into::into)];
            assert!(errors.iter().flatten().all(|error| error.len() < 200 && !error.contains("MII")));
        }
    }
}
