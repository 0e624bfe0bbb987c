//! Odd headers, signatures and ways to put a token together.

use fastrand::Rng;

use super::{
    certificates,
    draft::{Draft, Oddity, Spoil},
    key_sets,
    signer::{PRIMES, Signer},
    text::{Object, any_value, pick},
};

pub const ODDITIES: &[Oddity] = &[any_member, any_member, known_member, embedded, signature, form, json_form];

pub fn other_signer(rng: &mut Rng, draft: &mut Draft) -> String {
    let sizes: [&[usize]; 10] = [
        &[0, 1],
        &[0, 1],
        &[0, 1],
        &[0, 1],
        &[0],
        &[0, 10],
        &[0, 11],
        &[0, 1, 10],
        &[0, 1, 2, 3],
        &[0, 1, 2, 3, 4, 5, 6, 7, 8],
    ];
    let primes: Vec<_> = rng.choice(sizes).unwrap().iter().map(|index| PRIMES[*index].clone()).collect();
    let exponent = if rng.u8(..3) == 0 { rng.choice([1, 3, 4, (1 << 31) - 1, (1 << 32) + 15]).unwrap() } else { 65537 };
    let salt_length = rng.choice([None, None, Some(0), Some(20), Some(32), Some(usize::MAX)]).unwrap();
    let algorithm = if salt_length.is_some() { "PS256" } else { "RS256" };
    let bits: u64 = primes.iter().map(|prime| prime.bits()).sum();
    draft.signer = Signer::Rsa { primes, exponent, salt_length };
    draft.key = draft.signer.jwk();
    draft.header.set("alg", &format!("\"{algorithm}\""));
    if exponent != 65537 {
        return format!("exponent {exponent}: {algorithm}, {bits} bits");
    }
    format!("{algorithm}, {bits} bits, salt {salt_length:?}")
}

fn any_member(rng: &mut Rng, draft: &mut Draft) -> String {
    let name = pick(rng, "alg kid nonce jwk x5c crit b64 typ x5t jku");
    let value = any_value(rng);
    format!("header {name}: {}", draft.header.put(rng, &name, &value))
}

fn known_member(rng: &mut Rng, draft: &mut Draft) -> String {
    let name = pick(rng, "alg kid crit b64");
    let values = match name.as_str() {
        "alg" => r#""RS256" "PS256" "ES256" "es256" "ES384" "none" "HS256" "EdDSA" "ES\u003256""#,
        "kid" => r#""k" "K" "\u006b" "" null "other""#,
        "crit" => r#"[] ["b64"] ["b64","b64"] ["B64"] ["b64",null] ["exp"] "b64""#,
        _ => r#"false false true "false""#,
    };
    let value = pick(rng, values);
    draft.signs_raw_claims = name == "b64" && rng.bool();
    format!("header {name} = {value}, raw {}: {}", draft.signs_raw_claims, draft.header.put(rng, &name, &value))
}

fn embedded(rng: &mut Rng, draft: &mut Draft) -> String {
    if rng.u8(..3) == 0 {
        let (what, certificate) = certificates::odd(rng, &draft.signer);
        draft.header.set("x5c", &certificates::chain(&[certificate]));
        return format!("certificate in the header: {what}");
    }
    let (kind, mut key) = key_sets::any_key(rng);
    let what = if rng.bool() { key_sets::edit_key(rng, &mut key) } else { String::new() };
    draft.header.set("jwk", &key.to_string());
    format!("key in the header: {kind} {what}")
}

fn signature(rng: &mut Rng, draft: &mut Draft) -> String {
    let faults: [(_, Spoil); 5] = [
        ("empty", Vec::clear),
        ("after a zero", |bytes| bytes.insert(0, 0)),
        ("cut", |bytes| _ = bytes.pop()),
        ("changed", |bytes| bytes[9] ^= 1),
        ("all zeros", |bytes| bytes.fill(0)),
    ];
    let (what, spoil) = rng.choice(faults).unwrap();
    draft.spoil_signature = spoil;
    format!("signature {what}")
}

fn form(rng: &mut Rng, draft: &mut Draft) -> String {
    if rng.u8(..5) == 0 {
        draft.header_form = pick(rng, "␣OBJECT␣ OBJECT{} [OBJECT] \u{feff}OBJECT null");
        return format!("header as {:?}", draft.header_form);
    }
    let mut parts = ["<HEADER>", ".", "<CLAIMS>", ".", "<SIGNATURE>"].map(String::from).to_vec();
    if rng.u8(..6) == 0 {
        let index = 2 * rng.usize(..3);
        parts[index] = parts[index].replace('>', "+1>");
    } else if rng.u8(..3) == 0 {
        parts.insert(0, pick(rng, "Bearer␣ Bearer␣␣ ␣Bearer␣ bearer␣ Bearer Bearer␣Bearer␣ Bearer\u{a0} Basic␣"));
    } else {
        let extra = rng.choice([" ", "\t", "\u{a0}", "\u{85}", "\u{200b}", "=", "==", ".", "\""]).unwrap();
        parts.insert(rng.usize(..=5), extra.into());
    }
    draft.token_form = parts.concat();
    format!("token as {:?}", draft.token_form)
}

fn json_form(rng: &mut Rng, draft: &mut Draft) -> String {
    let mut signature = Object::of(&[("protected", "\"<HEADER>\""), ("signature", "\"<SIGNATURE>\"")]);
    let headers = r#"null {} {"kid":"k"} {"kid":"other"} {"kid":1} {"alg":"ES256"} {"alg":"E␣S256"}
                     {"nonce":"n"} {"nonce":""} {"crit":null} {"b64":false} {"jwk":<KEY>}
                     {"jwk":{"kty":"oct","k":""}} {"a":1,"a":1} []"#;
    let header = pick(rng, headers);
    signature.set("header", &header);
    match rng.u8(..8) {
        0 | 1 => signature.remove("protected"),
        2 => signature.set("protected", &pick(rng, r#""" null <EMPTY> 1"#)),
        3 => draft.header.remove(&pick(rng, "alg kid")),
        _ => {}
    }
    let mut jws = signature.clone();
    let is_listed = rng.bool();
    if is_listed {
        jws = Object::of(&[("signature", &pick(rng, r#"null "" "AA" "=" null"#))]);
        let list = pick(rng, "[ONE] [ONE] [ONE] [ONE,ONE] [] [null] ONE");
        jws.set("signatures", &list.replace("ONE", &signature.to_string()));
    }
    jws.set("payload", &pick(rng, r#""<CLAIMS>" "<CLAIMS>" "<CLAIMS>" "<CLAIMS>" "␣<CLAIMS>\n" <EMPTY> null"#));
    if rng.u8(..8) != 0 {
        jws.set("dots", "\".<CLAIMS>.\"");
    }
    draft.token_form = jws.to_string();
    format!("JSON form, listed {is_listed}, header {header}: {jws}")
}
