//! Verifies the kinds of signature that ZITADEL accepts.

use aws_lc_rs::signature::{
    ECDSA_P256_SHA256_FIXED, ECDSA_P384_SHA384_FIXED, ECDSA_P521_SHA512_FIXED, ParsedPublicKey,
    RSA_PKCS1_2048_8192_SHA256, RsaPublicKeyComponents, UnparsedPublicKey,
};
use rsa::{BoxedUint, pss, sha2::Sha256, signature::Verifier};

const MIN_RSA_BITS: usize = 2048;
/// The longest RSA key that the libraries here can verify with. ZITADEL accepts longer ones.
const MAX_RSA_BITS: usize = 8192;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Algorithm {
    RS256,
    ES256,
    PS256,
}

#[derive(PartialEq)]
pub enum PublicKey {
    /// An RSA key, with both numbers big-endian and without leading zeros.
    Rsa {
        n: Vec<u8>,
        e: Vec<u8>,
    },
    /// An EC key, with its point uncompressed.
    Elliptic(Curve, Vec<u8>),
    Ed25519(Vec<u8>),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Curve {
    P256,
    P384,
    P521,
}

impl Curve {
    pub fn coordinate_bytes(self) -> usize {
        match self {
            Self::P256 => 32,
            Self::P384 => 48,
            Self::P521 => 66,
        }
    }

    /// Returns the key whose `coordinates` are x and then y, or `None` if that is no point on this curve.
    pub fn key(self, coordinates: &[u8]) -> Option<PublicKey> {
        let algorithm = match self {
            Self::P256 => &ECDSA_P256_SHA256_FIXED,
            Self::P384 => &ECDSA_P384_SHA384_FIXED,
            Self::P521 => &ECDSA_P521_SHA512_FIXED,
        };
        let point = [&[4], coordinates].concat();
        ParsedPublicKey::new(algorithm, &point).ok()?;
        Some(PublicKey::Elliptic(self, point))
    }
}

impl PublicKey {
    pub fn rsa(n: &[u8], e: &[u8]) -> Self {
        let trimmed = |number: &[u8]| number.iter().copied().skip_while(|byte| *byte == 0).collect();
        Self::Rsa { n: trimmed(n), e: trimmed(e) }
    }

    /// Returns whether ZITADEL considers this key when it picks one for a token. Neither its curve nor its own `alg`
    /// counts.
    pub fn suits(&self, algorithm: Algorithm) -> bool {
        match algorithm {
            Algorithm::RS256 | Algorithm::PS256 => matches!(self, Self::Rsa { .. }),
            Algorithm::ES256 => matches!(self, Self::Elliptic(..)),
        }
    }

    /// Says why this key can verify no token, as the end of a sentence about the key.
    pub fn defect(&self) -> Option<&'static str> {
        match self {
            Self::Rsa { n, .. } if bits(n) < MIN_RSA_BITS => {
                Some("is too short to be safe: use RSA of at least 2048 bits")
            }
            Self::Rsa { n, e } if !is_odd(n) || !is_odd(e) || !(2..=31).contains(&bits(e)) => Some(
                "has an even `n`, or an `e` that is not an odd number from 3 to 2^31 - 1: export it again, or make a \
                 key with the usual `e`, \"AQAB\"",
            ),
            Self::Rsa { .. } | Self::Elliptic(Curve::P256, _) => None,
            _ => Some("is neither RSA nor on the curve P-256: sign with a key of one of those kinds"),
        }
    }

    pub fn is_too_long_to_verify_with(&self) -> bool {
        matches!(self, Self::Rsa { n, .. } if bits(n) > MAX_RSA_BITS)
    }

    pub fn verifies(&self, algorithm: Algorithm, message: &[u8], signature: &[u8]) -> bool {
        match (self, algorithm) {
            (Self::Rsa { n, e }, Algorithm::RS256) => {
                RsaPublicKeyComponents { n, e }.verify(&RSA_PKCS1_2048_8192_SHA256, message, signature).is_ok()
            }
            (Self::Rsa { n, e }, Algorithm::PS256) => verify_pss(n, e, message, signature).is_some(),
            (Self::Elliptic(Curve::P256, point), Algorithm::ES256) => {
                UnparsedPublicKey::new(&ECDSA_P256_SHA256_FIXED, point).verify(message, signature).is_ok()
            }
            _ => false,
        }
    }
}

/// Verifies PS256 with a salt of any length, as ZITADEL does.
fn verify_pss(n: &[u8], e: &[u8], message: &[u8], signature: &[u8]) -> Option<()> {
    let key = rsa::PublicKey::new(BoxedUint::from_be_slice_vartime(n), BoxedUint::from_be_slice_vartime(e)).ok()?;
    let key = pss::VerifyingKey::<Sha256>::new_with_auto_salt_len(key);
    key.verify(message, &signature.try_into().ok()?).ok()
}

fn bits(number: &[u8]) -> usize {
    number.first().map_or(0, |first| 8 * number.len() - first.leading_zeros() as usize)
}

fn is_odd(number: &[u8]) -> bool {
    number.last().is_some_and(|last| last % 2 == 1)
}
