//! Fetches a key set the way ZITADEL does: with none of the provider's credentials, and with its limits on redirects.

use std::{io::Read, time::Duration};

use bytes::Bytes;
use flate2::read::MultiGzDecoder;
use futures_util::future::join;
use http::{
    StatusCode,
    header::{ACCEPT_ENCODING, LOCATION},
};
use tokio::time::{Instant, timeout_at};
use url::Url;

use super::{Findings, deny_list, endpoint};
use crate::{
    net::{self, Answer, NetworkError, Trust},
    text::input::quote,
};

const MAX_BYTES: usize = 1 << 20;
const TIMEOUT: Duration = Duration::from_secs(10);
const MAX_REDIRECTS: usize = 4;

const PLAIN_HTTP: &str = "The keys come over plain http, where anyone on the network path can swap them: use https.";

/// Fetches the key set's body. The error is a finding that tells the user why that failed.
pub async fn key_set(keys_endpoint: &str, trust: Trust, findings: &mut Findings) -> Result<Bytes, String> {
    let mut url = endpoint::parse(keys_endpoint, findings)?;
    let client = net::client(trust).map_err(explain)?;
    let deadline = Instant::now() + TIMEOUT;
    for _ in 0..=MAX_REDIRECTS {
        let time_left = deadline.saturating_duration_since(Instant::now());
        let request = client.get(url.clone()).header(ACCEPT_ENCODING, "gzip").timeout(time_left);
        let (found, answer) = join(address_warnings(&url, deadline), net::exchange(request, MAX_BYTES)).await;
        found.into_iter().for_each(|warning| findings.warn(warning));
        let answer = answer.map_err(explain)?;
        let Some(location) = location(&answer) else { return content(answer, &url) };
        url = endpoint::follow(&url, &location, findings)?;
    }
    Err("The keys endpoint redirects more than four times, and ZITADEL then gives up: set `keys_endpoint` to the final \
        URL."
        .into())
}

async fn address_warnings(url: &Url, deadline: Instant) -> Vec<String> {
    let exposed = net::is_exposed(url).then(|| PLAIN_HTTP.into());
    let denied = timeout_at(deadline, deny_list::warning(url)).await.unwrap_or_default();
    exposed.into_iter().chain(denied).collect()
}

fn location(answer: &Answer) -> Option<String> {
    if !matches!(answer.status.as_u16(), 301..=303 | 307 | 308) {
        return None;
    }
    let location = answer.headers.get(LOCATION).filter(|location| !location.is_empty())?;
    Some(String::from_utf8_lossy(location.as_bytes()).into())
}

fn content(answer: Answer, url: &Url) -> Result<Bytes, String> {
    if answer.status != StatusCode::OK {
        return Err(format!(
            "The keys endpoint answers HTTP {} for {}: check that path, and that it is served without a login.",
            answer.status,
            quote(url.path())
        ));
    }
    // ZITADEL takes the body as it is under any other encoding.
    if !answer.header("content-encoding").is_some_and(|encoding| encoding.eq_ignore_ascii_case("gzip")) {
        return Ok(answer.body);
    }
    let mut body = Vec::new();
    MultiGzDecoder::new(&answer.body[..]).take(MAX_BYTES as u64 + 1).read_to_end(&mut body).map_err(|_| {
        "The keys endpoint says `Content-Encoding: gzip`, but its answer is not whole gzip: remove that header, or \
         compress the JWKS again."
    })?;
    if body.len() > MAX_BYTES {
        return Err(explain(NetworkError::TooLarge { max_bytes: MAX_BYTES }));
    }
    Ok(body.into())
}

fn explain(failure: NetworkError) -> String {
    match failure {
        NetworkError::TooLarge { .. } => "The keys endpoint serves more than 1 MiB: point it at the JWKS.".into(),
        NetworkError::Certificate(_) => format!(
            "The keys endpoint is unreachable, as {failure}: if the ZITADEL server trusts its CA, give that CA in \
             `ca_cert_pem`; if not, use a certificate that it trusts."
        ),
        NetworkError::NoRoots => {
            format!("The keys cannot be fetched, as {failure}: add them, or give the endpoint's CA in `ca_cert_pem`.")
        }
        _ => format!(
            "The keys endpoint is unreachable, as {failure}: check the URL, and that it answers within 10 s from \
             here and from the ZITADEL server."
        ),
    }
}
