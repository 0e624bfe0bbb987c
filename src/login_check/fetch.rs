//! Fetching a key set the way ZITADEL does: without credentials, and following redirects.

use std::time::Duration;

use bytes::Bytes;
use http::StatusCode;
use reqwest::redirect;

use crate::net::{self, Failure, HttpVersions, Trust};

const MAX_BYTES: usize = 1 << 20;
const TIMEOUT: Duration = Duration::from_secs(10);

/// The error is a finding.
pub async fn fetch_keys(keys_endpoint: &str, trust: Trust) -> Result<Bytes, String> {
    let url = net::absolute_url(keys_endpoint)
        .ok_or("The keys endpoint is not an absolute URL: write all of it, starting with https://.")?;
    let answer = async {
        let client = net::client(trust, HttpVersions::Any, redirect::Policy::default())?;
        net::exchange(client.get(url).timeout(TIMEOUT), MAX_BYTES).await
    };
    match answer.await {
        Ok(answer) if answer.status == StatusCode::OK => Ok(answer.body),
        Ok(answer) => Err(format!(
            "The keys endpoint answers HTTP {}: check its path, and that it is served without a login.",
            answer.status
        )),
        Err(failure) => Err(match failure {
            Failure::TooLarge { .. } => "The keys endpoint serves more than 1 MiB: point it at the JWK set.".into(),
            Failure::Certificate(_) => format!(
                "The keys endpoint is unreachable, as {failure}: if the ZITADEL server trusts its CA, give that CA in \
                 `ca_cert_pem`; if not, use a certificate that it trusts."
            ),
            _ => format!(
                "The keys endpoint is unreachable, as {failure}: check the URL, and that it answers within 10 s from \
                 here and from the ZITADEL server."
            ),
        }),
    }
}
