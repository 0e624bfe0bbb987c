//! Throw-away keys. The RSA ones are made here, since no library makes keys or signatures as odd as these.

use std::sync::LazyLock;

use aws_lc_rs::{
    digest::{SHA256, digest},
    rand::SystemRandom,
    signature::{ECDSA_P256_SHA256_FIXED_SIGNING, EcdsaKeyPair, KeyPair},
};
use fastrand::Rng;
use num_bigint::BigUint;

use super::text::Object;
use crate::login_check::base64::encode_url;

static ELLIPTIC: LazyLock<EcdsaKeyPair> =
    LazyLock::new(|| EcdsaKeyPair::generate(&ECDSA_P256_SHA256_FIXED_SIGNING).unwrap());

/// Ten of 1024 bits, then one of 1023 and one of 1025.
pub static PRIMES: LazyLock<Vec<BigUint>> = LazyLock::new(|| {
    let mut rng = Rng::with_seed(1);
    [1024; 10].into_iter().chain([1023, 1025]).map(|bits| prime(&mut rng, bits)).collect()
});

/// Its top bits are set, so that a product has as many bits as its factors together. 3 can be the exponent.
fn prime(rng: &mut Rng, bits: u64) -> BigUint {
    let noise = BigUint::from_bytes_be(&(0..120).map(|_| rng.u8(..)).collect::<Vec<_>>());
    let start = (BigUint::from(0xff_u8) << (bits - 8)) + noise;
    let mut candidate = start / 6_u8 * 6_u8 + 5_u8;
    let has_small_factor = |number: &BigUint| (5..1000_u32).step_by(2).any(|factor| number % factor == BigUint::ZERO);
    while has_small_factor(&candidate) || BigUint::from(2_u8).modpow(&candidate, &candidate) != 2_u8.into() {
        candidate += 6_u8;
    }
    candidate
}

pub fn quoted(bytes: &[u8]) -> String {
    format!("\"{}\"", encode_url(bytes))
}

pub enum Signer {
    Elliptic,
    /// With PS256 if there is a salt's length, else with RS256.
    Rsa {
        primes: Vec<BigUint>,
        exponent: u64,
        salt_length: Option<usize>,
    },
}

impl Signer {
    pub fn point() -> &'static [u8] {
        ELLIPTIC.public_key().as_ref()
    }

    pub fn jwk(&self) -> Object {
        let mut jwk = match self {
            Self::Elliptic => elliptic_jwk("P-256", Self::point()),
            Self::Rsa { primes, exponent, .. } => rsa_jwk(primes, *exponent),
        };
        jwk.set("kid", "\"k\"");
        jwk
    }

    pub fn sign(&self, rng: &mut Rng, message: &[u8]) -> Vec<u8> {
        let Self::Rsa { primes, exponent, salt_length } = self else {
            return ELLIPTIC.sign(&SystemRandom::new(), message).unwrap().as_ref().into();
        };
        let modulus: BigUint = primes.iter().product();
        let length = modulus.bits().div_ceil(8) as usize;
        let encoded = match salt_length {
            Some(salt_length) => pss(rng, message, modulus.bits() as usize - 1, *salt_length),
            None => pkcs1(message, length),
        };
        let by_prime = primes.iter().map(|prime| {
            let d = BigUint::from(*exponent).modinv(&(prime - 1_u8)).unwrap_or_default();
            let others = &modulus / prime;
            encoded.modpow(&d, prime) * others.modinv(prime).unwrap() * others
        });
        let mut signature = (by_prime.sum::<BigUint>() % &modulus).to_bytes_le();
        signature.resize(length, 0);
        signature.reverse();
        signature
    }
}

pub fn elliptic_jwk(curve: &str, point: &[u8]) -> Object {
    let (x, y) = point[1..].split_at(point.len() / 2);
    Object::of(&[("kty", "\"EC\""), ("crv", &format!("\"{curve}\"")), ("x", &quoted(x)), ("y", &quoted(y))])
}

pub fn rsa_jwk(primes: &[BigUint], exponent: u64) -> Object {
    let n = primes.iter().product::<BigUint>().to_bytes_be();
    Object::of(&[("kty", "\"RSA\""), ("n", &quoted(&n)), ("e", &quoted(&BigUint::from(exponent).to_bytes_be()))])
}

pub fn private_rsa_jwk() -> Object {
    private_rsa_jwk_of(&PRIMES[0], &PRIMES[1])
}

/// Its numbers agree with each other, even if a factor is no prime.
pub fn private_rsa_jwk_of(p: &BigUint, q: &BigUint) -> Object {
    let d = BigUint::from(65537_u32).modinv(&((p - 1_u8) * (q - 1_u8))).unwrap();
    let mut jwk = rsa_jwk(&[p.clone(), q.clone()], 65537);
    let shortcuts = [("dp", &d % (p - 1_u8)), ("dq", &d % (q - 1_u8)), ("qi", q.modinv(p).unwrap())];
    for (name, number) in [("d", d), ("p", p.clone()), ("q", q.clone())].into_iter().chain(shortcuts) {
        jwk.set(name, &quoted(&number.to_bytes_be()));
    }
    jwk
}

fn sha256(parts: &[&[u8]]) -> Vec<u8> {
    digest(&SHA256, &parts.concat()).as_ref().into()
}

fn pkcs1(message: &[u8], length: usize) -> BigUint {
    let padding = "ff".repeat(length - 54);
    let encoded = format!("01{padding}003031300d060960864801650304020105000420{}", hex::encode(sha256(&[message])));
    BigUint::parse_bytes(encoded.as_bytes(), 16).unwrap()
}

/// The salt is cut to what fits.
fn pss(rng: &mut Rng, message: &[u8], bits: usize, salt_length: usize) -> BigUint {
    let block_length = bits.div_ceil(8) - 33;
    let salt: Vec<_> = (0..salt_length.min(block_length - 1)).map(|_| rng.u8(..)).collect();
    let hash = sha256(&[&[0; 8], &sha256(&[message]), &salt]);
    let mask: Vec<_> =
        (0_u32..).flat_map(|counter| sha256(&[&hash, &counter.to_be_bytes()])).take(block_length).collect();
    let block = BigUint::from_bytes_be(&[&[1], &salt[..]].concat()) ^ BigUint::from_bytes_be(&mask);
    let encoded = BigUint::from_bytes_be(&[block.to_bytes_be(), hash, vec![0xbc]].concat());
    encoded % (BigUint::from(1_u8) << bits)
}
