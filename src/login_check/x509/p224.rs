//! The curve P-224 of NIST SP 800-186, which Go reads in a certificate and aws-lc-rs does not offer.

use num_bigint::BigUint;

const COORDINATE_BYTES: usize = 28;
const PRIME: [u32; 7] = [0xffffffff, 0xffffffff, 0xffffffff, 0xffffffff, 0, 0, 1];
const B: [u32; 7] = [0xb4050a85, 0x0c04b3ab, 0xf5413256, 0x5044b0b7, 0xd7bfd8ba, 0x270b3943, 0x2355ffb4];

/// `coordinates` is x, then y. They must satisfy y² = x³ - 3x + B.
pub fn is_on_curve(coordinates: &[u8]) -> bool {
    if coordinates.len() != 2 * COORDINATE_BYTES {
        return false;
    }
    let x = BigUint::from_bytes_be(&coordinates[..COORDINATE_BYTES]);
    let y = BigUint::from_bytes_be(&coordinates[COORDINATE_BYTES..]);
    let prime = number(PRIME);
    if x >= prime || y >= prime {
        return false;
    }
    (&y * &y + &x * 3_u8) % &prime == (&x * &x * &x + number(B)) % &prime
}

/// The most significant word comes first.
fn number(words: [u32; 7]) -> BigUint {
    BigUint::from_bytes_be(words.map(u32::to_be_bytes).as_flattened())
}
