//! Checks that a key set has a key that can verify a token. The server's answer to the probe shows only a key's type,
//! so an ES384 key or a short RSA key passes it, and the set has to be read from this machine.

use crate::{
    login::{
        findings::Findings,
        offline_check::{self, Usability},
    },
    net::Trust,
};

const UNUSABLE: &str = "The JWKS has only keys for algorithms that ZITADEL refuses, such as ES384, or RSA keys that \
    are too short, so every login fails: have the token's issuer sign with RS256, PS256 or ES256, and publish that \
    key.";

const LABELLED_FOR_OTHERS: &str = "Each usable key has an `alg` that ZITADEL refuses in a token, such as RS512. \
    ZITADEL ignores a key's `alg`, but every login fails if the issuer signs with that algorithm: test with a token, \
    or have the issuer sign with RS256, PS256 or ES256.";

const NOT_READ: &str = "ZITADEL reads the JWKS, but this machine cannot, so it is not known whether a key is for \
    RS256, PS256 or ES256: test with a token. `jwt_idp_check` says why it cannot be read, and `ca_cert_pem` takes a \
    private CA.";

pub async fn report_unusable_keys(keys_endpoint: &str, trust: Trust, findings: &mut Findings) {
    match offline_check::usability_of_keys(keys_endpoint, trust).await {
        Some(Usability::Usable) => {}
        Some(Usability::LabelledForOtherAlgorithms) => findings.warn(LABELLED_FOR_OTHERS),
        Some(Usability::Unusable) => findings.problems.push(UNUSABLE.into()),
        None => findings.warn(NOT_READ),
    }
}
