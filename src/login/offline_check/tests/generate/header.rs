//! Generates odd headers, signatures and ways to put a token together.

use fastrand::Rng;

use super::{
    certificates,
    draft::{Draft, Oddity, Spoil},
    signer::{Signer, rsa_jwk},
    text::{any_value, pick},
};
use crate::login::offline_check::public_key::Algorithm;

pub const ODDITIES: &[Oddity] = &[any_member, known_member, embedded, signature, form];

pub fn other_signer(rng: &mut Rng, draft: &mut Draft) -> String {
    let algorithm = rng.choice([Algorithm::RS256, Algorithm::PS256]).unwrap();
    draft.signer = Signer(algorithm);
    draft.key = draft.signer.jwk();
    draft.header.set("alg", &format!("\"{algorithm:?}\""));
    format!("{algorithm:?}")
}

fn any_member(rng: &mut Rng, draft: &mut Draft) -> String {
    let name = pick(rng, "alg kid nonce jwk x5c crit typ x5t jku");
    let value = any_value(rng);
    format!("header {name}: {}", draft.header.put(rng, &name, &value))
}

fn known_member(rng: &mut Rng, draft: &mut Draft) -> String {
    let name = pick(rng, "alg kid crit");
    let values = match name.as_str() {
        "alg" => r#""RS256" "PS256" "ES256" "es256" "ES384" "none" "HS256" "EdDSA""#,
        "kid" => r#""k" "K" "" null "other""#,
        _ => r#"[] ["b64"] ["exp"] "exp""#,
    };
    let value = pick(rng, values);
    format!("header {name} = {value}: {}", draft.header.put(rng, &name, &value))
}

fn embedded(rng: &mut Rng, draft: &mut Draft) -> String {
    if rng.bool() {
        let (what, chain) = certificates::odd_chain(rng, draft.signer);
        draft.header.set("x5c", &chain);
        return format!("certificate in the header: {what}");
    }
    let is_private = rng.bool();
    draft.header.set("jwk", &if is_private { rsa_jwk(true) } else { draft.signer.jwk() }.to_string());
    format!("key in the header, private {is_private}")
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
    let forms = r#"Bearer␣JWT Bearer␣␣JWT ␣JWT␣ bearer␣JWT Bearer␣Bearer␣JWT Basic␣JWT Authorization:␣Bearer␣JWT
                   "JWT" {"id_token":"JWT"} JWT,␣JWT JWT; JWT.. <HEADER>.<CLAIMS> <HEADER=>.<CLAIMS=>.<SIGNATURE=>
                   <HEADER>.␣<CLAIMS>.<SIGNATURE> <HEADER>.<CLAIMS>.␣<SIGNATURE>"#;
    let form = pick(rng, forms);
    draft.token_form = form.replace("JWT", "<HEADER>.<CLAIMS>.<SIGNATURE>");
    format!("token as {}", form.replace(": ", ":"))
}
