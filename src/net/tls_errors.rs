//! Puts TLS errors into words, because rustls prints most of them by their names in Rust.

use std::fmt::Debug;

use chrono::DateTime;
use rustls::{AlertDescription, CertificateError, Error, pki_types::UnixTime};

const MAX_NAMES_SHOWN: usize = 5;

/// Says what is wrong with a server's certificate.
pub fn certificate_fault(error: &CertificateError) -> String {
    match error {
        CertificateError::UnknownIssuer => "no trusted CA signed it".into(),
        CertificateError::BadSignature => "its signature is not that of the trusted CA with its issuer's name".into(),
        CertificateError::BadEncoding => "it is malformed".into(),
        CertificateError::ExpiredContext { not_after, .. } => format!("it expired on {}", date(*not_after)),
        CertificateError::NotValidYetContext { not_before, .. } => {
            format!("it is not valid before {}", date(*not_before))
        }
        CertificateError::NotValidForNameContext { expected, presented } => wrong_name(&expected.to_str(), presented),
        CertificateError::InvalidPurposeContext { .. } => "its extended key usage does not include a server".into(),
        CertificateError::Other(other) => match other.0.downcast_ref::<webpki::Error>() {
            Some(webpki::Error::UnsupportedCertVersion) => {
                "it is an X.509 version 1 certificate, which has no subject alternative name; make it again with one"
                    .into()
            }
            Some(webpki::Error::EndEntityUsedAsCa) => "the certificate that signed it is not marked as a CA".into(),
            Some(reason) => name_in_words(reason),
            None => "it cannot be checked".into(),
        },
        other => name_in_words(other),
    }
}

pub fn handshake_fault(error: &Error) -> String {
    match error {
        Error::AlertReceived(alert) => alert_fault(*alert),
        Error::InvalidMessage(_) => "the server's answer is not valid TLS".into(),
        Error::PeerIncompatible(reason) => format!("the server is not compatible: {}", name_in_words(reason)),
        Error::PeerMisbehaved(reason) => format!("the server broke the protocol: {}", name_in_words(reason)),
        other => name_in_words(other),
    }
}

pub fn alert_fault(alert: AlertDescription) -> String {
    format!("the server sent the alert \"{}\"", name_in_words(&alert))
}

/// Describes a name mismatch. webpki gives each name as text such as `DnsName("a.example")` or `IpAddress(192.0.2.1)`.
fn wrong_name(expected: &str, presented: &[String]) -> String {
    let hosts = presented.iter().filter_map(|name| name.strip_prefix("DnsName(").or(name.strip_prefix("IpAddress(")));
    let hosts: Vec<_> = hosts.map(|host| host.trim_matches(['"', ')'])).take(MAX_NAMES_SHOWN).collect();
    if hosts.is_empty() {
        return format!("it is not valid for name \"{expected}\": it has no host as a subject alternative name");
    }
    format!("it is not valid for name \"{expected}\", but for {}", hosts.join(", "))
}

fn date(time: UnixTime) -> String {
    let time = i64::try_from(time.as_secs()).ok().and_then(|seconds| DateTime::from_timestamp(seconds, 0));
    time.map_or("an unreadable date".into(), |time| time.to_string())
}

/// Turns a variant such as `UnknownCA` into "unknown ca", without what it carries.
fn name_in_words(variant: &impl Debug) -> String {
    let dump = format!("{variant:?}");
    let name = dump.split(|character: char| !character.is_ascii_alphanumeric()).next().unwrap_or_default();
    let mut words = String::new();
    let mut follows_a_capital = true;
    for character in name.trim_end_matches("Context").chars() {
        if character.is_ascii_uppercase() && !follows_a_capital {
            words.push(' ');
        }
        follows_a_capital = character.is_ascii_uppercase();
        words.push(character.to_ascii_lowercase());
    }
    words
}

#[cfg(test)]
mod tests {
    use std::{sync::Arc, time::Duration};

    use rustls::OtherError;

    use super::*;

    #[test]
    fn each_fault_of_a_certificate_is_said_in_words() {
        let time = UnixTime::since_unix_epoch(Duration::from_secs(86_400));
        let from_webpki = |error| CertificateError::Other(OtherError(Arc::new(error)));
        let for_names = |names: &[&str]| CertificateError::NotValidForNameContext {
            expected: "a.example".try_into().unwrap(),
            presented: names.iter().map(|name| name.to_string()).collect(),
        };
        let unsupported = CertificateError::UnsupportedSignatureAlgorithmContext {
            signature_algorithm_id: vec![6, 9],
            supported_algorithms: Vec::new(),
        };
        for (error, ending) in [
            (CertificateError::ExpiredContext { time, not_after: time }, "it expired on 1970-01-02 00:00:00 UTC"),
            (from_webpki(webpki::Error::NameConstraintViolation), "name constraint violation"),
            (unsupported, "unsupported signature algorithm"),
            (for_names(&["DnsName(\"b.example\")", "IpAddress(192.0.2.1)"]), "but for b.example, 192.0.2.1"),
            (for_names(&["DirectoryName"]), "it has no host as a subject alternative name"),
        ] {
            let words = certificate_fault(&error);
            assert!(words.ends_with(ending) && !words.contains(['(', '{']), "{words}");
        }
        assert_eq!(alert_fault(AlertDescription::UnknownCA), "the server sent the alert \"unknown ca\"");
    }
}
