//! Public keys, and the signatures that ZITADEL accepts.

use aws_lc_rs::signature::{
    ECDSA_P256_SHA256_FIXED, ECDSA_P384_SHA384_FIXED, ECDSA_P521_SHA512_FIXED, ParsedPublicKey, UnparsedPublicKey,
};

use super::rsa::RsaKey;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Algorithm {
    RS256,
    ES256,
    PS256,
}

#[derive(PartialEq)]
pub enum PublicKey {
    Rsa(RsaKey),
    /// The point is uncompressed.
    Elliptic {
        curve: Curve,
        point: Vec<u8>,
    },
    Ed25519([u8; 32]),
    /// Of a kind that a certificate can hold, but a JWK cannot.
    Other,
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

    /// `coordinates` is x, then y. `None` if that is no point of this curve.
    pub fn key(self, coordinates: &[u8]) -> Option<PublicKey> {
        let algorithm = match self {
            Self::P256 => &ECDSA_P256_SHA256_FIXED,
            Self::P384 => &ECDSA_P384_SHA384_FIXED,
            Self::P521 => &ECDSA_P521_SHA512_FIXED,
        };
        let point = [&[4], coordinates].concat();
        ParsedPublicKey::new(algorithm, &point).ok()?;
        Some(PublicKey::Elliptic { curve: self, point })
    }
}

impl PublicKey {
    /// Whether it competes when a key is picked. Neither its curve nor a JWK's own `alg` counts.
    pub fn suits(&self, algorithm: Algorithm) -> bool {
        match algorithm {
            Algorithm::RS256 | Algorithm::PS256 => matches!(self, Self::Rsa(_)),
            Algorithm::ES256 => matches!(self, Self::Elliptic { .. }),
        }
    }

    /// Why it verifies no token, as the end of a sentence about it.
    pub fn defect(&self) -> Option<&'static str> {
        match self {
            Self::Rsa(key) => key.defect(),
            Self::Elliptic { curve: Curve::P256, .. } => None,
            _ => Some("is neither RSA nor on the curve P-256: sign with a key of one of those kinds"),
        }
    }

    pub fn verifies(&self, algorithm: Algorithm, message: &[u8], signature: &[u8]) -> bool {
        match (self, algorithm) {
            (Self::Rsa(key), Algorithm::RS256) => key.verifies_pkcs1(message, signature),
            (Self::Rsa(key), Algorithm::PS256) => key.verifies_pss(message, signature),
            (Self::Elliptic { curve: Curve::P256, point }, Algorithm::ES256) => {
                UnparsedPublicKey::new(&ECDSA_P256_SHA256_FIXED, point).verify(message, signature).is_ok()
            }
            _ => false,
        }
    }
}
