//! RSA signatures with SHA-256, by RFC 8017. aws-lc-rs cannot stand in: it takes only one length of salt, and no key
//! over 8192 bits. All numbers here are published, so nothing needs to take constant time.

use aws_lc_rs::digest::{SHA256, SHA256_OUTPUT_LEN, digest};
use num_bigint::BigUint;

const MIN_BITS: u64 = 2048;
const MAX_EXPONENT: u64 = (1 << 31) - 1;
/// A longer factor is taken for a prime, since testing it could stall the check.
const MAX_TESTED_FACTOR_BITS: u64 = 4096;
/// The DER that precedes a SHA-256 hash in a PKCS #1 signature.
const DIGEST_INFO: &[u8] = b"\x30\x31\x30\x0d\x06\x09\x60\x86\x48\x01\x65\x03\x04\x02\x01\x05\x00\x04\x20";

#[derive(PartialEq)]
pub struct RsaKey {
    pub modulus: BigUint,
    pub exponent: u64,
}

/// The private numbers of a JWK.
pub struct PrivateParts {
    pub d: BigUint,
    pub p: BigUint,
    pub q: BigUint,
    /// `dp`, `dq` and `qi`, which count only if all three are there.
    pub shortcuts: Option<[BigUint; 3]>,
}

impl RsaKey {
    /// Why it verifies no token, as the end of a sentence about it.
    pub fn defect(&self) -> Option<&'static str> {
        if self.modulus.bits() < MIN_BITS {
            return Some("is too short to be safe, and cannot be checked here: use RSA of at least 2048 bits");
        }
        if !self.has_valid_numbers() {
            return Some(
                "has an even `n`, or an `e` that is not an odd number from 3 to 2^31 - 1: export it again, or make a \
                 key with the usual `e`, \"AQAB\"",
            );
        }
        None
    }

    fn has_valid_numbers(&self) -> bool {
        self.modulus.bit(0) && self.exponent % 2 == 1 && (3..=MAX_EXPONENT).contains(&self.exponent)
    }

    pub fn verifies_pkcs1(&self, message: &[u8], signature: &[u8]) -> bool {
        let Some(encoded) = self.open(signature, signature.len()) else { return false };
        let tail = [&[0], DIGEST_INFO, digest(&SHA256, message).as_ref()].concat();
        let padding = vec![0xff; encoded.len().saturating_sub(tail.len() + 2)];
        encoded == [&[0, 1], &padding[..], &tail].concat()
    }

    /// With a salt of any length.
    pub fn verifies_pss(&self, message: &[u8], signature: &[u8]) -> bool {
        let bits = self.modulus.bits().saturating_sub(1) as usize;
        let Some(encoded) = self.open(signature, bits.div_ceil(8)) else { return false };
        let Some(rest) = encoded.strip_suffix(&[0xbc]) else { return false };
        let Some((masked, hash)) = rest.split_last_chunk::<SHA256_OUTPUT_LEN>() else { return false };
        let used_bits = 0xff >> (encoded.len() * 8 - bits);
        if masked.first().is_none_or(|first| first & !used_bits != 0) {
            return false;
        }
        let mut block: Vec<_> = masked.iter().zip(mask(hash)).map(|(byte, mask)| byte ^ mask).collect();
        block[0] &= used_bits;
        let zeros = block.iter().take_while(|byte| **byte == 0).count();
        let Some(salt) = block[zeros..].strip_prefix(&[1]) else { return false };
        digest(&SHA256, &[&[0; 8], digest(&SHA256, message).as_ref(), salt].concat()).as_ref() == hash
    }

    /// The `length` bytes that were signed.
    fn open(&self, signature: &[u8], length: usize) -> Option<Vec<u8>> {
        let number = BigUint::from_bytes_be(signature);
        let is_full_length = signature.len() as u64 == self.modulus.bits().div_ceil(8);
        if self.defect().is_some() || !is_full_length || number >= self.modulus {
            return None;
        }
        let bytes = number.modpow(&self.exponent.into(), &self.modulus).to_bytes_be();
        Some([vec![0; length.checked_sub(bytes.len())?], bytes].concat())
    }

    /// Whether Go takes these for the private half of this key.
    pub fn belongs_to(&self, PrivateParts { d, p, q, shortcuts }: &PrivateParts) -> bool {
        let one = BigUint::from(1_u8);
        if !self.has_valid_numbers() || *p <= one || *q <= one || p * q != self.modulus || *d >= self.modulus {
            return false;
        }
        let half = self.modulus.bits() / 2;
        let distance = p.max(q) - p.min(q);
        let is_easy_to_break = distance.bits() + 100 <= half || d.bits() <= half;
        let inverts_exponent = |prime: &BigUint| d * self.exponent % (prime - &one) == one;
        if is_easy_to_break || !inverts_exponent(p) || !inverts_exponent(q) {
            return false;
        }
        let Some([dp, dq, qi]) = shortcuts else {
            // Go then works out `qi` by Fermat's little theorem, which fails for a `p` that is no prime.
            return p.bits() > MAX_TESTED_FACTOR_BITS || q.modpow(&(p - &one), p) == one;
        };
        *dp == d % (p - &one) && *dq == d % (q - &one) && qi < p && qi * q % p == one
    }
}

/// MGF1.
fn mask(seed: &[u8]) -> impl Iterator<Item = u8> {
    (0_u32..).flat_map(move |counter| digest(&SHA256, &[seed, &counter.to_be_bytes()].concat()).as_ref().to_vec())
}
