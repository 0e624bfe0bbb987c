//! A draft is a login that is not signed yet.

use fastrand::Rng;
use harness::Gate;

use super::{
    signer::Signer,
    text::{Object, bytes},
};
use crate::login::offline_check::{base64::encode_url, public_key::Algorithm};

/// A change to the draft, which says what it did: with a topic, a colon, and the detail.
pub type Oddity = fn(&mut Rng, &mut Draft) -> String;

pub type Spoil = fn(&mut Vec<u8>);

pub struct Draft {
    pub now: i64,
    pub signer: Signer,
    pub header: Object,
    pub claims: Object,
    pub key: Object,
    /// A template for the list of keys. In it and in the two templates below, a word in capitals is a placeholder.
    pub keys_form: String,
    pub set_form: String,
    pub token_form: String,
    pub spoil_signature: Spoil,
}

impl Draft {
    pub fn new(now: i64) -> Self {
        let signer = Signer(Algorithm::ES256);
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
            keys_form: "SIGNER".into(),
            set_form: r#"{"keys":[KEYS]}"#.into(),
            token_form: "<HEADER>.<CLAIMS>.<SIGNATURE>".into(),
            spoil_signature: |_| {},
        }
    }

    pub fn key_set(&self) -> Vec<u8> {
        let (before, after) = self.keys_form.split_once("SIGNER").unwrap();
        bytes(&self.set_form.replace("KEYS", &format!("{before}{}{after}", self.key)))
    }

    pub fn header_value(&self) -> String {
        let [header, claims] = [&self.header, &self.claims].map(|part| encode_url(&bytes(&part.to_string())));
        let mut signature = self.signer.sign(format!("{header}.{claims}").as_bytes());
        (self.spoil_signature)(&mut signature);
        let mut token = self.token_form.clone();
        for (name, part) in [("HEADER", header), ("CLAIMS", claims), ("SIGNATURE", encode_url(&signature))] {
            token = token.replace(&format!("<{name}>"), &part).replace(&format!("<{name}=>"), &padded(&part));
        }
        token
    }
}

pub fn padded(base64: &str) -> String {
    format!("{base64:=<width$}", width = base64.len().next_multiple_of(4))
}
