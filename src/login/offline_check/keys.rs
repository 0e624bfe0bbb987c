//! Finds what is wrong with a key set, and which of its keys ZITADEL picks for a token.

use super::{
    Findings,
    header::Header,
    json::{self, Json, ParseError},
    jwk::Jwk,
    public_key::PublicKey,
    token::Signature,
};
use crate::text::input::quote;

const MAX_KEYS_NAMED: usize = 10;
const FAILS_THE_SET: &str = "and so refuses the whole JWKS";
const PEM_INSTEAD: &str = "The keys endpoint serves PEM, which ZITADEL cannot read: point it at a JWKS.";
const SECRET_PUBLISHED: &str =
    "The JWKS publishes a private key or a shared secret: replace that key at once, and publish only public keys.";

pub struct KeySet {
    signing_keys: Vec<Key>,
}

struct Key {
    /// The key's `kid`, or an empty text.
    id: String,
    label: String,
    public: PublicKey,
}

pub enum Usability {
    Usable,
    /// ZITADEL would use a key, but each such key's own `alg` suggests tokens in an algorithm that it refuses.
    LabelledForOtherAlgorithms,
    Unusable,
}

impl KeySet {
    /// Returns `None` if no token can be verified with the set.
    pub fn parse(body: &[u8], findings: &mut Findings) -> Option<Self> {
        let document = match Json::parse(body) {
            Ok(document) => document,
            Err(ParseError::NotJson(error)) if body.trim_ascii_start().starts_with(b"{") => {
                return findings.unless_problem(Err(format!("The JWKS is not valid JSON ({error}): correct it.")));
            }
            Err(ParseError::NotJson(_)) => return findings.unless_problem(Err(what_is_not_json(body))),
            Err(ParseError::BeyondSerde) => {
                findings.cannot_judge("the unusual JSON of the JWKS, and so any signature");
                return None;
            }
        };
        let listed = findings.unless_problem(listed_keys(&document))?;
        let has_secret = listed.iter().any(is_secret);
        let (set, mut problems) = Self::read_keys(listed, findings);
        if problems.is_empty() {
            problems.extend(set.lack_of_usable_key());
        }
        match problems.first_mut() {
            Some(first) if has_secret => *first = format!("{SECRET_PUBLISHED} {first}"),
            None if has_secret => findings.warn(SECRET_PUBLISHED),
            _ => {}
        }
        let set = problems.is_empty().then_some(set);
        findings.problems.extend(problems);
        set
    }

    /// Reads the keys, and notes a problem for each that ZITADEL cannot read.
    fn read_keys(listed: &[Json], findings: &mut Findings) -> (Self, Vec<String>) {
        let (mut signing_keys, mut problems, mut doubts) = (Vec::new(), Vec::new(), Vec::new());
        for (index, value) in listed.iter().enumerate() {
            let id = text_member(value, "kid").map(|id| format!(" (`kid` {})", quote(id))).unwrap_or_default();
            let name = format!("key {}{id}", index + 1);
            let mut unjudged = Vec::new();
            match Jwk::read(value, &mut unjudged) {
                Ok(Some(Jwk { id, is_for_signatures: true, label, public: Some(public) })) => {
                    signing_keys.push(Key { id, label, public });
                }
                Ok(_) => {}
                Err(fault) => problems.push(format!("ZITADEL cannot read {name}, {FAILS_THE_SET}. {fault}")),
            }
            doubts.extend(unjudged.into_iter().map(|part| format!("{part} of {name}")));
        }
        doubts.iter().take(MAX_KEYS_NAMED).for_each(|part| findings.cannot_judge(part));
        problems.truncate(MAX_KEYS_NAMED);
        (Self { signing_keys }, problems)
    }

    /// Returns `None` for a body that cannot be read whole.
    pub fn usability_of(body: &[u8]) -> Option<Usability> {
        let document = Json::parse(body).ok()?;
        let (set, problems) = Self::read_keys(listed_keys(&document).ok()?, &mut Findings::default());
        problems.is_empty().then(|| set.usability())
    }

    /// Judges the set as ZITADEL does: by each key's type and numbers, and never by its own `alg`.
    fn usability(&self) -> Usability {
        let usable: Vec<_> = self.signing_keys.iter().filter(|key| key.public.defect().is_none()).collect();
        if usable.is_empty() {
            Usability::Unusable
        } else if usable.iter().any(|key| matches!(key.label.as_str(), "" | "RS256" | "PS256" | "ES256")) {
            Usability::Usable
        } else {
            Usability::LabelledForOtherAlgorithms
        }
    }

    fn lack_of_usable_key(&self) -> Option<String> {
        const NONE: &str = "The JWKS has no key usable with RS256, ES256 or PS256";
        if !matches!(self.usability(), Usability::Unusable) {
            return None;
        }
        let rsa_key = self.signing_keys.iter().find(|key| matches!(key.public, PublicKey::Rsa { .. }));
        Some(match rsa_key.and_then(|key| key.public.defect()) {
            Some(defect) => format!("{NONE}. Its RSA key {defect}."),
            None => format!(
                "{NONE}: publish a public key whose `kty` is exactly \"RSA\" (2048 bits or more) or \"EC\" (P-256), \
                 with `use` absent or \"sig\"."
            ),
        })
    }

    /// Verifies the signature, or returns `false` if it cannot be judged.
    pub fn verify(&self, signature: &Signature, findings: &mut Findings) -> Result<bool, String> {
        let key = &self.pick(&signature.header)?.public;
        if let Some(defect) = key.defect() {
            return Err(format!("The token's key {defect}."));
        }
        if key.is_too_long_to_verify_with() {
            findings.cannot_judge("the signature of an RSA key with more than 8192 bits");
            return Ok(false);
        }
        if !key.verifies(signature.header.algorithm, &signature.message, &signature.bytes) {
            return Err("The token's signature does not match the published key: point the keys endpoint at the keys \
                        of the issuer that signed it."
                .into());
        }
        Ok(true)
    }

    /// Picks the key with the token's `kid`. If there is none, exactly one suitable key must remain for which the key
    /// or the token has no `kid`.
    fn pick(&self, Header { key_id, algorithm }: &Header) -> Result<&Key, String> {
        let suitable = || self.signing_keys.iter().filter(|key| key.public.suits(*algorithm));
        if let Some(key) = suitable().find(|key| !key_id.is_empty() && key.id == *key_id) {
            return Ok(key);
        }
        match suitable().filter(|key| key.id.is_empty() || key_id.is_empty()).collect::<Vec<_>>()[..] {
            [only] => Ok(only),
            [] => Err(format!(
                "The JWKS has no {algorithm:?} signing key for the token's `kid` {}: publish that key, or point the \
                 keys endpoint at the issuer that signed the token.",
                quote(key_id)
            )),
            _ => {
                Err("Several keys could have signed the token, and ZITADEL does not try them in turn: give the token \
                      and each key a `kid`."
                    .into())
            }
        }
    }
}

/// Returns the `keys` of a JWKS. If several members have that name in any letter case, the last one counts, but each
/// must be a list or null.
fn listed_keys(document: &Json) -> Result<&[Json], String> {
    let mut listed = None;
    for (_, value) in document.members().into_iter().flatten().filter(|(name, _)| json::fold_name(name) == "keys") {
        listed = value.items();
        if listed.is_none() && !value.is_null() {
            return Err("The JWKS's `keys` is not a list: write it as in {\"keys\": [KEY]}.".into());
        }
    }
    listed.ok_or_else(|| what_it_is_instead(document))
}

fn is_secret(key: &Json) -> bool {
    ["d", "k"].into_iter().filter_map(|name| text_member(key, name)).any(|secret| !secret.is_empty())
}

fn text_member<'a>(object: &'a Json, name: &str) -> Option<&'a str> {
    object.get(name)?.text()
}

fn what_is_not_json(body: &[u8]) -> &'static str {
    match body.trim_ascii_start() {
        [0xef, 0xbb, 0xbf, ..] | [0xff, 0xfe, ..] | [0xfe, 0xff, ..] => {
            "The JWKS starts with a byte-order mark, which ZITADEL cannot read: save it as plain UTF-8."
        }
        [0x1f, 0x8b, ..] => {
            "The JWKS is gzipped, and ZITADEL would not unpack it: compress it once at most, and send exactly \
             `Content-Encoding: gzip` with it."
        }
        text if text.starts_with(b"-----BEGIN") => PEM_INSTEAD,
        _ => "The keys endpoint does not serve JSON: point it at the JWKS, and serve that without a login.",
    }
}

fn what_it_is_instead(document: &Json) -> String {
    let is_pem = |value: &Json| value.text().is_some_and(|text| text.starts_with("-----BEGIN"));
    if let Some(uri) = text_member(document, "jwks_uri") {
        format!("The keys endpoint serves a discovery document: set it to that document's `jwks_uri`, {}.", quote(uri))
    } else if text_member(document, "kty").is_some() {
        "The keys endpoint serves a single key: wrap it in a JWKS, as in {\"keys\": [KEY]}.".into()
    } else if document.members().unwrap_or_default().iter().any(|(_, value)| is_pem(value)) {
        PEM_INSTEAD.into()
    } else {
        "The keys endpoint serves JSON without a `keys` list: point it at the JWKS.".into()
    }
}
