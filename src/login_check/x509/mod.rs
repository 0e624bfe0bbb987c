//! The certificates in an `x5c`. ZITADEL checks neither their dates nor their signatures, but Go must be able to parse
//! them. webpki cannot stand in: it refuses version 1, which Keycloak publishes, and passes much that Go does not.

mod der;
mod extensions;
mod names;
mod p224;

use num_bigint::BigUint;

use self::der::{Der, INTEGER, SEQUENCE, SET, constructed, primitive, require};
use super::{
    go::{base64, json::Json, time},
    public_key::{Curve, PublicKey},
    rsa::RsaKey,
};

const RSA: &[u8] = b"\x2a\x86\x48\x86\xf7\x0d\x01\x01\x01";
const DSA: &[u8] = b"\x2a\x86\x48\xce\x38\x04\x01";
const ELLIPTIC_CURVE: &[u8] = b"\x2a\x86\x48\xce\x3d\x02\x01";
const ED25519: &[u8] = b"\x2b\x65\x70";

const P224: &[u8] = b"\x2b\x81\x04\x00\x21";
const P256: &[u8] = b"\x2a\x86\x48\xce\x3d\x03\x01\x07";
const P384: &[u8] = b"\x2b\x81\x04\x00\x22";
const P521: &[u8] = b"\x2b\x81\x04\x00\x23";

const NOT_A_CERTIFICATE: &str = "is not one X.509 certificate in DER";

pub struct Certificate {
    pub der: Vec<u8>,
    /// `None` for an algorithm that Go does not know. Such a key is compared with nothing.
    pub key: Option<PublicKey>,
}

/// The first certificate, if all can be read. The error is a sentence about whatever has the `x5c`.
pub fn read_chain(x5c: Option<Json>) -> Result<Option<Certificate>, String> {
    let Some(x5c) = x5c else { return Ok(None) };
    let chain = x5c.texts().ok_or("Its `x5c` is not a list of strings: make it one, or leave it out.")?;
    let mut first = None;
    for (index, text) in chain.iter().enumerate() {
        let certificate = read(text).map_err(|fault| {
            format!("Certificate {} of its `x5c` {fault}: replace it, or leave `x5c` out.", index + 1)
        })?;
        first.get_or_insert(certificate);
    }
    Ok(first)
}

fn read(text: &str) -> Result<Certificate, &'static str> {
    let der = base64::decode_standard(text).ok_or("is not in padded standard base64, without PEM's lines or spaces")?;
    let (mut fields, signature_algorithm) = unwrap(Der(&der)).ok_or(NOT_A_CERTIFICATE)?;
    let version = version(&mut fields).ok_or("has an unknown version")?;
    fields.integer(INTEGER).filter(|serial| serial[0] < 0x80).ok_or("has a negative or malformed serial number")?;
    if fields.read(SEQUENCE) != Some(signature_algorithm) {
        return Err("names two different signature algorithms");
    }
    name(&mut fields).ok_or("has a malformed issuer")?;
    validity(&mut fields).ok_or("has malformed dates")?;
    name(&mut fields).ok_or("has a malformed subject")?;
    let key = public_key(&mut fields).ok_or("has a malformed key, or one on an unsupported curve")?;
    if version >= 2 {
        for unique_id in [primitive(1), primitive(2)] {
            fields.optional(unique_id).ok_or(NOT_A_CERTIFICATE)?;
        }
    }
    if version == 3 && fields.is_at(constructed(3)) {
        extensions::check(fields).ok_or("has an extension that is malformed, repeated or wrongly marked critical")?;
    }
    Ok(Certificate { der, key })
}

/// The signed fields, and the signature's algorithm.
fn unwrap(mut der: Der<'_>) -> Option<(Der<'_>, Der<'_>)> {
    let mut certificate = der.read(SEQUENCE)?;
    let fields = certificate.read(SEQUENCE)?;
    let signature_algorithm = certificate.read(SEQUENCE)?;
    algorithm(signature_algorithm)?;
    certificate.bit_string()?;
    der.is_empty().then_some((fields, signature_algorithm))
}

fn version(fields: &mut Der) -> Option<i64> {
    if !fields.is_at(constructed(0)) {
        return Some(1);
    }
    let number = fields.read(constructed(0))?.small_integer(INTEGER)?;
    (0..3).contains(&number).then(|| number + 1)
}

/// The identifier, and the parameters.
fn algorithm(mut der: Der<'_>) -> Option<(&[u8], Der<'_>)> {
    let identifier = der.identifier()?;
    let parameters = der;
    require(der.is_empty() || der.any().is_some())?;
    Some((identifier, parameters))
}

fn name(fields: &mut Der) -> Option<()> {
    let attribute = |attributes: &mut Der| {
        let mut attribute = attributes.read(SEQUENCE)?;
        attribute.identifier()?;
        let (tag, value) = attribute.any()?;
        require(is_string(tag, value.0))
    };
    fields.read(SEQUENCE)?.each(|parts| parts.read(SET)?.each(attribute))
}

fn is_string(tag: u8, bytes: &[u8]) -> bool {
    const UTF8: u8 = 12;
    const NUMERIC: u8 = 18;
    const PRINTABLE: u8 = 19;
    const TELETEX: u8 = 20;
    const IA5: u8 = 22;
    const BMP: u8 = 30;
    let is_character =
        |unit: &[u8; 2]| !matches!(u16::from_be_bytes(*unit), 0xd800..=0xdfff | 0xfdd0..=0xfdef | 0xfffe..);
    match tag {
        UTF8 => str::from_utf8(bytes).is_ok(),
        NUMERIC => bytes.iter().all(|byte| byte.is_ascii_digit() || *byte == b' '),
        PRINTABLE => bytes.iter().all(|byte| byte.is_ascii_alphanumeric() || b" &'()*+,-./:=?".contains(byte)),
        TELETEX => true,
        IA5 => bytes.is_ascii(),
        BMP => matches!(bytes.as_chunks(), (units, []) if units.iter().all(is_character)),
        _ => false,
    }
}

fn validity(fields: &mut Der) -> Option<()> {
    const UTC_TIME: u8 = 23;
    const GENERALIZED_TIME: u8 = 24;
    let mut dates = fields.read(SEQUENCE)?;
    for _ in 0..2 {
        let (tag, date) = dates.any()?;
        let year_digits = match tag {
            UTC_TIME => 2,
            GENERALIZED_TIME => 4,
            _ => return None,
        };
        require(time::is_certificate_time(str::from_utf8(date.0).ok()?, year_digits))?;
    }
    Some(())
}

/// The inner `None` is a key of an unknown algorithm.
fn public_key(fields: &mut Der) -> Option<Option<PublicKey>> {
    let mut info = fields.read(SEQUENCE)?;
    let (identifier, parameters) = algorithm(info.read(SEQUENCE)?)?;
    let (unused_bits, bytes) = info.bit_string()?;
    let key = match identifier {
        RSA => rsa_key(parameters, Der(bytes))?,
        DSA => dsa_key(parameters, Der(bytes))?,
        ELLIPTIC_CURVE => elliptic_key(parameters, bytes)?,
        ED25519 => PublicKey::Ed25519(bytes.try_into().ok().filter(|_| parameters.is_empty())?),
        _ => return Some(None),
    };
    (unused_bits == 0).then_some(Some(key))
}

fn rsa_key(parameters: Der, mut key: Der) -> Option<PublicKey> {
    const NULL: &[u8] = &[5, 0];
    require(parameters.0.starts_with(NULL))?;
    let mut numbers = key.read(SEQUENCE)?;
    let modulus = BigUint::from_bytes_be(numbers.positive_integer()?);
    let exponent = numbers.small_integer(INTEGER).filter(|exponent| *exponent > 0)?;
    Some(PublicKey::Rsa(RsaKey { modulus, exponent: exponent.cast_unsigned() }))
}

fn dsa_key(mut parameters: Der, mut key: Der) -> Option<PublicKey> {
    key.positive_integer()?;
    let mut numbers = parameters.read(SEQUENCE)?;
    for _ in 0..3 {
        numbers.positive_integer()?;
    }
    Some(PublicKey::Other)
}

fn elliptic_key(mut parameters: Der, point: &[u8]) -> Option<PublicKey> {
    let coordinates = point.strip_prefix(&[4])?;
    match parameters.identifier()? {
        P224 => p224::is_on_curve(coordinates).then_some(PublicKey::Other),
        P256 => Curve::P256.key(coordinates),
        P384 => Curve::P384.key(coordinates),
        P521 => Curve::P521.key(coordinates),
        _ => None,
    }
}
