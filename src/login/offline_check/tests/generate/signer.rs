//! Signs tokens with throw-away keys.

use std::sync::LazyLock;

use aws_lc_rs::{
    rand::SystemRandom,
    signature::{ECDSA_P256_SHA256_FIXED_SIGNING, EcdsaKeyPair, RSA_PKCS1_SHA256, RSA_PSS_SHA256, RsaKeyPair},
};
use rustls::pki_types::{PrivatePkcs1KeyDer, pem::PemObject};
use x509_cert::der::{Decode, asn1::UintRef};
use zitadel_simulator::keys;

use super::text::Object;
use crate::login::offline_check::{base64::encode_url, public_key::Algorithm};

static ELLIPTIC: LazyLock<rcgen::KeyPair> = LazyLock::new(|| rcgen::KeyPair::generate().unwrap());
static RSA: LazyLock<rcgen::KeyPair> = LazyLock::new(|| rcgen::KeyPair::from_pem(keys::PKCS8_PEM).unwrap());

pub fn quoted(bytes: &[u8]) -> String {
    format!("\"{}\"", encode_url(bytes))
}

#[derive(Clone, Copy)]
pub struct Signer(pub Algorithm);

impl Signer {
    pub fn key(self) -> &'static rcgen::KeyPair {
        if self.0 == Algorithm::ES256 { &ELLIPTIC } else { &RSA }
    }

    pub fn jwk(self) -> Object {
        let mut jwk =
            if self.0 == Algorithm::ES256 { elliptic_jwk("P-256", ELLIPTIC.public_key_raw()) } else { rsa_jwk(false) };
        jwk.set("kid", "\"k\"");
        jwk
    }

    pub fn sign(self, message: &[u8]) -> Vec<u8> {
        let (pkcs8, random) = (self.key().serialized_der(), SystemRandom::new());
        if self.0 == Algorithm::ES256 {
            let key = EcdsaKeyPair::from_pkcs8(&ECDSA_P256_SHA256_FIXED_SIGNING, pkcs8).unwrap();
            return key.sign(&random, message).unwrap().as_ref().into();
        }
        let key = RsaKeyPair::from_pkcs8(pkcs8).unwrap();
        let padding = if self.0 == Algorithm::PS256 { &RSA_PSS_SHA256 } else { &RSA_PKCS1_SHA256 };
        let mut signature = vec![0; key.public_modulus_len()];
        key.sign(padding, &random, message, &mut signature).unwrap();
        signature
    }
}

pub fn elliptic_jwk(curve: &str, point: &[u8]) -> Object {
    let (x, y) = point[1..].split_at(point.len() / 2);
    Object::of(&[("kty", "\"EC\""), ("crv", &format!("\"{curve}\"")), ("x", &quoted(x)), ("y", &quoted(y))])
}

pub fn rsa_jwk(is_private: bool) -> Object {
    let der = PrivatePkcs1KeyDer::from_pem_slice(keys::PKCS1_PEM.as_bytes()).unwrap();
    let numbers = Vec::<UintRef>::from_der(der.secret_pkcs1_der()).unwrap();
    let names = if is_private { "n e d p q dp dq qi" } else { "n e" };
    let mut jwk = Object::of(&[("kty", "\"RSA\"")]);
    for (name, number) in names.split(' ').zip(&numbers[1..]) {
        jwk.set(name, &quoted(number.as_bytes()));
    }
    jwk
}
