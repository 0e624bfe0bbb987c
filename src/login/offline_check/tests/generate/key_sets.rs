//! Generates odd keys and key sets.

use aws_lc_rs::{
    digest::{SHA1_FOR_LEGACY_USE_ONLY, SHA256, digest},
    signature::{
        ECDSA_P256_SHA256_FIXED_SIGNING, ECDSA_P384_SHA384_FIXED_SIGNING, ECDSA_P521_SHA512_FIXED_SIGNING,
        EcdsaKeyPair, KeyPair,
    },
};
use fastrand::Rng;

use super::{
    certificates,
    draft::{Draft, Oddity, padded},
    signer::{elliptic_jwk, quoted, rsa_jwk},
    text::{Object, any_value, pick},
};
use crate::login::offline_check::base64::decode_url;

pub const ODDITIES: &[Oddity] =
    &[own_key, own_key, neighbour, neighbour, private_neighbour, certificate, certificate, thumbprint, form];

fn any_key(rng: &mut Rng) -> (String, Object) {
    let kind = pick(rng, "RSA RSA P-256 P-384 P-521 secp256k1 Ed25519 X25519 oct AKP");
    let fresh = |algorithm| elliptic_jwk(&kind, EcdsaKeyPair::generate(algorithm).unwrap().public_key().as_ref());
    let bytes = quoted(&[7; 32]);
    let key = match kind.as_str() {
        "RSA" => Object::of(&[("kty", "\"RSA\""), ("n", &quoted(&[0xfb; 256])), ("e", "\"AQAB\"")]),
        "P-256" | "secp256k1" => fresh(&ECDSA_P256_SHA256_FIXED_SIGNING),
        "P-384" => fresh(&ECDSA_P384_SHA384_FIXED_SIGNING),
        "P-521" => fresh(&ECDSA_P521_SHA512_FIXED_SIGNING),
        "Ed25519" | "X25519" => Object::of(&[("kty", "\"OKP\""), ("crv", &format!("{kind:?}")), ("x", &bytes)]),
        "oct" => Object::of(&[("kty", "\"oct\""), ("k", &bytes)]),
        _ => Object::of(&[("kty", "\"AKP\""), ("pub", &bytes)]),
    };
    (kind, key)
}

fn edit_key(rng: &mut Rng, key: &mut Object) -> String {
    let name = key.any_name(rng);
    match rng.u8(..8) {
        0 => {
            key.remove(&name);
            format!("no {name}")
        }
        1 | 2 => {
            let member = pick(
                rng,
                r#"use="sig" use="enc" use="SIG" alg="RS512" kty="rsa" kid="" e=65537 e="65537" e="010001"
                   key_ops=["verify"] x5u="https://gate.example.com/cert.pem""#,
            );
            let (name, value) = member.split_once('=').unwrap();
            key.put(rng, name, value)
        }
        3 | 4 => {
            let name = pick(rng, "kty kid use alg crv n e x y x5c x5t x5t#S256 key_ops");
            let value = any_value(rng);
            key.put(rng, &name, &value)
        }
        _ => {
            let (what, value) = encode_oddly(rng, key.get(&name).unwrap_or_default().trim_matches('"'));
            key.set(&name, &value);
            format!("{name} {what}")
        }
    }
}

fn encode_oddly(rng: &mut Rng, text: &str) -> (&'static str, String) {
    let bytes = decode_url(text).unwrap_or_default();
    let variants = [
        ("padded", format!("{:?}", padded(text))),
        ("in standard base64", format!("\"{}\"", text.replace('-', "+").replace('_', "/"))),
        ("with a line break", format!("\"\\r\\n{text}\\n\"")),
        ("with a space", format!("\"{text} \"")),
        ("after a zero", quoted(&[&[0], &bytes[..]].concat())),
        ("shortened", quoted(bytes.get(1..).unwrap_or_default())),
    ];
    rng.choice(variants).unwrap()
}

fn own_key(rng: &mut Rng, draft: &mut Draft) -> String {
    format!("own key: {}", edit_key(rng, &mut draft.key))
}

fn neighbour(rng: &mut Rng, draft: &mut Draft) -> String {
    let (kind, mut key) = any_key(rng);
    key.set("kid", &pick(rng, r#""n" "n" "k" null"#));
    let edit = if rng.u8(..3) == 0 { String::new() } else { edit_key(rng, &mut key) };
    let key = if rng.u8(..20) == 0 { any_value(rng) } else { key.to_string() };
    draft.keys_form =
        if rng.bool() { format!("{key},{}", draft.keys_form) } else { format!("{},{key}", draft.keys_form) };
    if rng.u8(..5) == 0 {
        draft.header.remove("kid");
    }
    format!("beside a key {kind}: {edit}")
}

fn private_neighbour(rng: &mut Rng, draft: &mut Draft) -> String {
    let mut key = rsa_jwk(true);
    let missing = pick(rng, "nothing nothing dp␣dq␣qi p␣q␣dp␣dq␣qi");
    missing.split(' ').for_each(|name| key.remove(name));
    draft.keys_form = format!("{},{key}", draft.keys_form);
    format!("beside a private key that lacks {missing}")
}

fn certificate(rng: &mut Rng, draft: &mut Draft) -> String {
    let (what, chain) = certificates::odd_chain(rng, draft.signer);
    draft.key.set("x5c", &chain);
    format!("certificate {what}")
}

fn thumbprint(rng: &mut Rng, draft: &mut Draft) -> String {
    let certificate = certificates::made_with(draft.signer.key(), |_| {});
    let (name, algorithm) = rng.choice([("x5t", &SHA1_FOR_LEGACY_USE_ONLY), ("x5t#S256", &SHA256)]).unwrap();
    let hash = digest(algorithm, &certificate);
    let variants = [
        ("as it should be", quoted(hash.as_ref())),
        ("in encoded hex", quoted(hex::encode(hash).as_bytes())),
        ("in encoded capital hex", quoted(hex::encode_upper(hash).as_bytes())),
        ("in plain hex", format!("\"{}\"", hex::encode(hash))),
        ("of something else", quoted(digest(algorithm, b"").as_ref())),
        encode_oddly(rng, quoted(hash.as_ref()).trim_matches('"')),
    ];
    let (what, value) = rng.choice(variants).unwrap();
    draft.key.set(name, &value);
    if rng.bool() {
        return format!("{name} alone: {what}");
    }
    draft.key.set("x5c", &certificates::chain(&[&certificate]));
    format!("{name} with x5c: {what}")
}

fn form(rng: &mut Rng, draft: &mut Draft) -> String {
    let forms = r#"{"Keys":[KEYS]} {"keys":[KEYS],"a":VALUE} ␣{"keys":[KEYS]}␣ {"keys":[KEYS,]} {"keys":KEYS}
                   [KEYS] KEYS {"keys":[]} {"keys":null} {} {"jwks":{"keys":[KEYS]}} {"keys":[KEYS]}{"keys":[KEYS]}"#;
    let form = pick(rng, forms);
    draft.set_form = form.replace("VALUE", &any_value(rng));
    format!("set as {form}")
}
