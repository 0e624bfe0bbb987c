//! A login before it is signed.

use fastrand::Rng;
use harness::Gate;

use super::{
    signer::{Signer, quoted},
    text::{Object, bytes},
};
use crate::login_check::base64::encode_url;

/// It changes the draft, and says how: a topic, a colon, and the detail.
pub type Oddity = fn(&mut Rng, &mut Draft) -> String;

pub type Spoil = fn(&mut Vec<u8>);

pub struct Draft {
    pub now: i64,
    pub signer: Signer,
    pub header: Object,
    pub claims: Object,
    /// The signer's JWK.
    pub key: Object,
    /// Each form is the text around a part, for which it has a word in capitals.
    pub header_form: String,
    pub claims_form: String,
    pub keys_form: String,
    pub set_form: String,
    pub token_form: String,
    pub signs_raw_claims: bool,
    pub spoil_signature: Spoil,
}

impl Draft {
    pub fn new(now: i64) -> Self {
        let signer = Signer::Elliptic;
        let mut claims = Object::of(&[("sub", "\"u1\""), ("aud", "\"zitadel\"")]);
        claims.set("iss", &format!("\"{}\"", Gate::ISSUER));
        claims.set("iat", &now.to_string());
        claims.set("exp", &(now + 900).to_string());
        Self {
            now,
            header: Object::of(&[("alg", "\"ES256\""), ("kid", "\"k\"")]),
            claims,
            key: signer.jwk(),
            signer,
            header_form: "OBJECT".into(),
            claims_form: "OBJECT".into(),
            keys_form: "SIGNER".into(),
            set_form: r#"{"keys":[KEYS]}"#.into(),
            token_form: "<HEADER>.<CLAIMS>.<SIGNATURE>".into(),
            signs_raw_claims: false,
            spoil_signature: |_| {},
        }
    }

    pub fn key_set(&self) -> Vec<u8> {
        let (before, after) = self.keys_form.split_once("SIGNER").unwrap();
        bytes(&self.set_form.replace("KEYS", &format!("{before}{}{after}", self.key)))
    }

    pub fn header_value(&self, rng: &mut Rng) -> String {
        let header = encode_url(&bytes(&self.header_form.replace("OBJECT", &self.header.to_string())));
        let raw_claims = bytes(&self.claims_form.replace("OBJECT", &self.claims.to_string()));
        let claims = encode_url(&raw_claims);
        let signed_header = if self.token_form.contains("<HEADER") { header.as_bytes() } else { b"" };
        let signed_claims = if self.signs_raw_claims { &raw_claims } else { claims.as_bytes() };
        let mut signature = self.signer.sign(rng, &[signed_header, b".", signed_claims].concat());
        (self.spoil_signature)(&mut signature);
        let mut token =
            self.token_form.replace("<KEY>", &self.signer.jwk().to_string()).replace("<EMPTY>", &quoted(b"{}"));
        for (name, part) in [("HEADER", header), ("CLAIMS", claims), ("SIGNATURE", encode_url(&signature))] {
            token = token.replace(&format!("<{name}>"), &part).replace(&format!("<{name}+1>"), &with_stray_bit(&part));
        }
        token
    }
}

/// Unless the last character is full, this changes only bits that encode nothing.
pub fn with_stray_bit(base64: &str) -> String {
    let mut bytes = base64.as_bytes().to_vec();
    if let Some(last) = bytes.last_mut().filter(|last| last.is_ascii_alphanumeric()) {
        *last += 1;
    }
    String::from_utf8(bytes).unwrap()
}
