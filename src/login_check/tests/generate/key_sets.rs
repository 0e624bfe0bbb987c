//! Odd keys and key sets.

use aws_lc_rs::{
    digest::{SHA1_FOR_LEGACY_USE_ONLY, SHA256, digest},
    signature::{ECDSA_P384_SHA384_FIXED_SIGNING, ECDSA_P521_SHA512_FIXED_SIGNING, EcdsaKeyPair, KeyPair},
};
use fastrand::Rng;

use super::{
    certificates,
    draft::{Draft, Oddity, with_stray_bit},
    signer::{PRIMES, Signer, elliptic_jwk, private_rsa_jwk, private_rsa_jwk_of, quoted, rsa_jwk},
    text::{Object, any_value, pick, respell},
};
use crate::login_check::base64::decode_url;

pub const ODDITIES: &[Oddity] = &[
    own_key,
    own_key,
    neighbour,
    neighbour,
    neighbour,
    private_neighbour,
    composite_factor,
    mailbox_constraint,
    p224_certificate,
    certificate,
    certificate,
    certificate,
    thumbprint,
    link,
    form,
];

const KINDS: &str = "RSA RSA P-256 P-384 P-521 secp256k1 Ed25519 X25519 oct AKP private-RSA private-RSA private-EC \
                     private-Ed25519";

pub fn any_key(rng: &mut Rng) -> (String, Object) {
    let kind = pick(rng, KINDS);
    let fresh = |algorithm| EcdsaKeyPair::generate(algorithm).unwrap().public_key().as_ref().to_vec();
    let bytes = quoted(&[7; 32]);
    let mut key = match kind.as_str() {
        "RSA" => rsa_jwk(&PRIMES[2..4], 65537),
        "private-RSA" => private_rsa_jwk(),
        "P-256" | "private-EC" => elliptic_jwk("P-256", Signer::point()),
        "P-384" => elliptic_jwk(&kind, &fresh(&ECDSA_P384_SHA384_FIXED_SIGNING)),
        "P-521" => elliptic_jwk(&kind, &fresh(&ECDSA_P521_SHA512_FIXED_SIGNING)),
        "secp256k1" => elliptic_jwk(&kind, Signer::point()),
        "Ed25519" | "private-Ed25519" => Object::of(&[("kty", "\"OKP\""), ("crv", "\"Ed25519\""), ("x", &bytes)]),
        "X25519" => Object::of(&[("kty", "\"OKP\""), ("crv", "\"X25519\""), ("x", &bytes)]),
        "oct" => Object::of(&[("kty", "\"oct\""), ("k", &bytes)]),
        _ => Object::of(&[("kty", "\"AKP\""), ("pub", &bytes)]),
    };
    if kind.starts_with("private-E") {
        key.set("d", &bytes);
    }
    (kind, key)
}

pub fn edit_key(rng: &mut Rng, key: &mut Object) -> String {
    let name = key.any_name(rng);
    match rng.u8(..8) {
        0 => {
            key.remove(&name);
            format!("no {name}")
        }
        1 => {
            let member = pick(
                rng,
                r#"use="sig" use="enc" use="SIG" alg="RS512" kty="rsa" kty="oct" kid="" e="AA" e="AQAAAAAAAQAB""#,
            );
            let (name, value) = member.split_once('=').unwrap();
            key.put(rng, name, value)
        }
        2..=4 => {
            let name = pick(rng, "kty kid use alg crv n e x y k d p q dp dq qi x5c x5u x5t x5t#S256 key_ops oth");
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
    let (first, rest) = bytes.split_at(bytes.len().min(1));
    let variants = [
        ("padded", format!("\"{text}{}\"", "=".repeat(4 - text.len() % 4))),
        ("in standard base64", format!("\"{}\"", text.replace('-', "+").replace('_', "/"))),
        ("with a line break", format!("\"\\r\\n{text}\\n\"")),
        ("with a space", format!("\"{text} \"")),
        ("with a stray bit", format!("\"{}\"", with_stray_bit(text))),
        ("after a zero", quoted(&[&[0], &bytes[..]].concat())),
        ("shortened", quoted(rest)),
        ("rotated", quoted(&[rest, first].concat())),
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
    let mut key = private_rsa_jwk();
    let name = pick(rng, "n e d p q dp dq qi");
    let other = pick(rng, "n e d p q dp dq qi");
    let value = key.get(&other).unwrap().to_owned();
    key.set(&name, &value);
    let missing = pick(rng, "nothing nothing dp qi q");
    key.remove(&missing);
    draft.keys_form = format!("{},{key}", draft.keys_form);
    format!("beside a private key with an odd {name}: it is {other}, and {missing} is missing")
}

fn composite_factor(rng: &mut Rng, draft: &mut Draft) -> String {
    let composite = &PRIMES[0] * 3_u8;
    let (name, mut key) = if rng.bool() {
        ("p", private_rsa_jwk_of(&composite, &PRIMES[1]))
    } else {
        ("q", private_rsa_jwk_of(&PRIMES[1], &composite))
    };
    let missing = pick(rng, "nothing dp qi");
    key.remove(&missing);
    draft.keys_form = format!("{},{key}", draft.keys_form);
    format!("beside a private key whose {name} is no prime, with {missing} missing")
}

fn mailbox_constraint(rng: &mut Rng, draft: &mut Draft) -> String {
    let (mailbox, certificate) = certificates::for_one_mailbox(rng, &draft.signer);
    draft.key.set("x5c", &certificates::chain(&[certificate]));
    format!("certificate for one mailbox: {mailbox}")
}

fn p224_certificate(rng: &mut Rng, draft: &mut Draft) -> String {
    let (what, certificate) = certificates::on_p224(rng, &draft.signer);
    draft.key.set("x5c", &certificates::chain(&[certificates::plain(&draft.signer), certificate]));
    format!("second certificate on P-224, with {what}")
}

fn certificate(rng: &mut Rng, draft: &mut Draft) -> String {
    let (what, certificate) = certificates::odd(rng, &draft.signer);
    let mut chain = vec![certificate];
    if rng.u8(..5) == 0 {
        chain.insert(0, certificates::plain(&draft.signer));
    }
    let text = certificates::chain(&chain);
    let text = match rng.u8(..30) {
        0 => text.replace('=', ""),
        1 => text.replacen('M', "\\nM", 1),
        2 => text.replacen('M', " M", 1),
        _ => text,
    };
    draft.key.set("x5c", &text);
    format!("certificate {what}")
}

fn thumbprint(rng: &mut Rng, draft: &mut Draft) -> String {
    let certificate = certificates::plain(&draft.signer);
    let (name, algorithm) = rng.choice([("x5t", &SHA1_FOR_LEGACY_USE_ONLY), ("x5t#S256", &SHA256)]).unwrap();
    let hash = digest(algorithm, &certificate);
    let variants = [
        ("as it should be", quoted(hash.as_ref())),
        ("in encoded hex", quoted(hex::encode(hash).as_bytes())),
        ("in encoded capital hex", quoted(hex::encode_upper(hash).as_bytes())),
        ("in plain hex", format!("\"{}\"", hex::encode(hash))),
        ("twice", quoted(&hash.as_ref().repeat(2))),
        encode_oddly(rng, quoted(hash.as_ref()).trim_matches('"')),
    ];
    let (what, value) = rng.choice(variants).unwrap();
    draft.key.set(name, &value);
    if rng.bool() {
        return format!("{name} alone: {what}");
    }
    draft.key.set("x5c", &certificates::chain(&[certificate]));
    format!("{name} with x5c: {what}")
}

fn link(rng: &mut Rng, draft: &mut Draft) -> String {
    let pieces = r"a.example.com a a / / // : :80 :x @ ? # % %41 %25 %c3%a9 %zz ␣ \\ \t é
                   [ ] [::1] [::1%25a] [1.2.3.4] [x] < | * .";
    let mut url = pick(rng, "https:// https:// https:// // / urn: 1a: a");
    for _ in 0..rng.u8(1..5) {
        url += &pick(rng, pieces);
    }
    draft.key.set("x5u", &format!("\"{url}\""));
    format!("x5u of {} bytes: {url}", url.len())
}

fn form(rng: &mut Rng, draft: &mut Draft) -> String {
    let forms = r#"{"NAME":[KEYS]} {"NAME":[KEYS],"keys":VALUE} {"keys":VALUE,"NAME":[KEYS]} {"keys":[KEYS],"a":VALUE}
                   {"keys":[KEYS],"a":DEEP} {"keys":[KEYS]}VALUE ␣{"keys":[KEYS]}␣ {"keys":KEYS} [KEYS] KEYS VALUE"#;
    let form = pick(rng, forms);
    let name = respell(rng, "keys");
    let value = any_value(rng);
    let depth = rng.choice([200, 9_999, 10_000]).unwrap();
    let deep = "[".repeat(depth) + &"]".repeat(depth);
    draft.set_form = form.replace("NAME", &name).replace("VALUE", &value).replace("DEEP", &deep);
    format!("set as {form}: {name}, {value}, {depth}")
}
