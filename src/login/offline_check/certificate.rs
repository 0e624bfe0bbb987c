//! Reads the certificates in an `x5c`. ZITADEL checks neither their dates nor their signatures, but must be able to
//! parse them. webpki cannot stand in for it, because it refuses X.509 version 1, which Keycloak publishes.

use std::collections::BTreeSet;

use x509_cert::{
    SubjectPublicKeyInfo, TbsCertificate,
    attr::AttributeTypeAndValue,
    der::{
        Decode, Encode, Tag, Tagged,
        asn1::{Any, AnyRef, BitStringRef, Ia5StringRef, ObjectIdentifier, PrintableStringRef, UintRef, Utf8StringRef},
        oid::db::{rfc5280, rfc5912, rfc8410},
    },
    ext::{
        Extension,
        pkix::{self, name::DistributionPointName, name::GeneralName},
    },
};

use super::{
    base64,
    json::Json,
    public_key::{Curve, PublicKey},
};

const UNUSUAL: &str = "an unusual certificate in the `x5c`";

pub struct Certificate {
    pub der: Vec<u8>,
    /// The certificate's key, or `None` if it cannot be read here.
    pub key: Option<PublicKey>,
}

/// Reads all certificates, and returns the first. The error is a sentence about the key or header that has the `x5c`.
pub fn read_chain(x5c: Option<&Json>, unjudged: &mut Vec<&str>) -> Result<Option<Certificate>, String> {
    let Some(x5c) = x5c else { return Ok(None) };
    let chain = x5c.texts().ok_or("Its `x5c` is not a list of strings: make it one, or leave it out.")?;
    let mut first = None;
    for (index, text) in chain.iter().enumerate() {
        let certificate = read(text, unjudged).map_err(|fault| {
            format!("Certificate {} of its `x5c` {fault}: replace it, or leave `x5c` out.", index + 1)
        })?;
        first.get_or_insert(certificate);
    }
    Ok(first)
}

fn read(text: &str, unjudged: &mut Vec<&str>) -> Result<Certificate, &'static str> {
    let der = base64::decode_standard(text).ok_or("is not in padded standard base64, without PEM's lines or spaces")?;
    let Ok(certificate) = x509_cert::Certificate::from_der(&der) else {
        // `x509_cert` is stricter than ZITADEL. So its error is a problem only if the DER lacks the three parts that
        // every certificate has.
        if !Vec::<AnyRef>::from_der(&der).is_ok_and(|parts| parts.len() == 3) {
            return Err("is not one X.509 certificate in DER");
        }
        unjudged.push(UNUSUAL);
        return Ok(Certificate { der, key: None });
    };
    let fields = certificate.tbs_certificate();
    if fields.serial_number().as_bytes().first().is_some_and(|first| *first >= 0x80) {
        return Err("has a negative serial number");
    }
    let key = public_key(fields.subject_public_key_info());
    let has_usual_signature =
        fields.signature() == certificate.signature_algorithm() && !certificate.signature().has_unused_bits();
    // `x509_cert` silently skips some misplaced fields. Encoding the certificate again shows whether it did.
    let is_wholly_read = certificate.to_der().is_ok_and(|encoded| encoded == der);
    if key.is_none() || !has_usual_signature || !is_wholly_read || !has_usual_fields(fields) {
        unjudged.push(UNUSUAL);
    }
    Ok(Certificate { der, key })
}

fn public_key(info: &SubjectPublicKeyInfo) -> Option<PublicKey> {
    let bytes = info.subject_public_key.as_bytes()?;
    match (info.algorithm.oid, &info.algorithm.parameters) {
        (rfc5912::RSA_ENCRYPTION, Some(parameters)) if *parameters == Any::null() => {
            let [n, e] = Vec::<UintRef>::from_der(bytes).ok()?[..] else { return None };
            Some(PublicKey::rsa(n.as_bytes(), e.as_bytes()))
        }
        (rfc5912::ID_EC_PUBLIC_KEY, Some(parameters)) => {
            let curve = match parameters.decode_as::<ObjectIdentifier>().ok()? {
                rfc5912::SECP_256_R_1 => Curve::P256,
                rfc5912::SECP_384_R_1 => Curve::P384,
                rfc5912::SECP_521_R_1 => Curve::P521,
                _ => return None,
            };
            curve.key(bytes.strip_prefix(&[4])?)
        }
        (rfc8410::ID_ED_25519, None) if bytes.len() == 32 => Some(PublicKey::Ed25519(bytes.into())),
        _ => None,
    }
}

/// Returns whether the names and extensions are of the usual kinds. `x509_cert` leaves them undecoded, while ZITADEL
/// parses them.
fn has_usual_fields(fields: &TbsCertificate) -> bool {
    let mut seen = BTreeSet::new();
    let mut extensions = fields.extensions().into_iter().flatten();
    fields.issuer().iter().chain(fields.subject().iter()).all(is_usual_attribute)
        && extensions.all(|extension| seen.insert(extension.extn_id) && is_usual_extension(extension))
}

fn is_usual_attribute(AttributeTypeAndValue { oid, value }: &AttributeTypeAndValue) -> bool {
    match value.tag() {
        _ if oid.arcs().any(|arc| i32::try_from(arc).is_err()) => false,
        Tag::Utf8String => Utf8StringRef::new(value.value()).is_ok(),
        Tag::PrintableString => PrintableStringRef::new(value.value()).is_ok(),
        Tag::Ia5String => Ia5StringRef::new(value.value()).is_ok(),
        _ => false,
    }
}

fn is_usual_extension(Extension { extn_id, critical, extn_value }: &Extension) -> bool {
    let der = extn_value.as_bytes();
    match *extn_id {
        rfc5280::ID_CE_SUBJECT_KEY_IDENTIFIER => !critical && pkix::SubjectKeyIdentifier::from_der(der).is_ok(),
        rfc5280::ID_CE_AUTHORITY_KEY_IDENTIFIER => !critical && pkix::AuthorityKeyIdentifier::from_der(der).is_ok(),
        rfc5280::ID_PE_AUTHORITY_INFO_ACCESS => !critical && pkix::AuthorityInfoAccessSyntax::from_der(der).is_ok(),
        rfc5280::ID_CE_KEY_USAGE => BitStringRef::from_der(der).is_ok_and(is_padded_with_zeros),
        rfc5280::ID_CE_EXT_KEY_USAGE => pkix::ExtendedKeyUsage::from_der(der).is_ok(),
        rfc5280::ID_CE_BASIC_CONSTRAINTS => pkix::BasicConstraints::from_der(der).is_ok(),
        rfc5280::ID_CE_SUBJECT_ALT_NAME => {
            pkix::SubjectAltName::from_der(der).is_ok_and(|names| names.0.iter().all(is_usual_name))
        }
        rfc5280::ID_CE_CERTIFICATE_POLICIES => pkix::CertificatePolicies::from_der(der).is_ok_and(|policies| {
            let mut seen = BTreeSet::new();
            policies.0.iter().all(|policy| seen.insert(policy.policy_identifier))
        }),
        rfc5280::ID_CE_CRL_DISTRIBUTION_POINTS => pkix::CrlDistributionPoints::from_der(der).is_ok_and(|points| {
            points.0.iter().all(|point| matches!(point.distribution_point, Some(DistributionPointName::FullName(_))))
        }),
        rfc5280::ID_CE_NAME_CONSTRAINTS
        | rfc5280::ID_CE_POLICY_MAPPINGS
        | rfc5280::ID_CE_POLICY_CONSTRAINTS
        | rfc5280::ID_CE_INHIBIT_ANY_POLICY => false,
        // ZITADEL lets any other extension pass, even a critical one.
        _ => true,
    }
}

fn is_usual_name(name: &GeneralName) -> bool {
    match name {
        GeneralName::IpAddress(address) => matches!(address.as_bytes().len(), 4 | 16),
        other => matches!(other, GeneralName::DnsName(_) | GeneralName::Rfc822Name(_)),
    }
}

fn is_padded_with_zeros(bits: BitStringRef) -> bool {
    bits.raw_bytes().last().is_none_or(|last| last.trailing_zeros() >= bits.unused_bits().into())
}
