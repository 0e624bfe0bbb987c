//! Reads how to reach ZITADEL from the provider block and the environment.

use std::time::Duration;

use http::{HeaderMap, HeaderName, HeaderValue};
use tf_provider::value::Value;
use tokio_util::sync::CancellationToken;

use super::{
    block::{self, ProviderBlock},
    credential_choice,
    reader::{ArgumentError, Reader, Severity},
    source::{Given, Source},
    tls,
};
use crate::{
    plugin::Number,
    text::input,
    zitadel::{Connection, Endpoint, Timeouts, Transport, Zitadel},
};

const MAX_TIMEOUT: Duration = Duration::from_secs(24 * 60 * 60);
/// The headers that the provider sets itself. Another value would break calls, or send them to another organization.
const RESERVED_HEADERS: [&str; 7] =
    ["authorization", "x-zitadel-orgid", "content-type", "content-length", "transfer-encoding", "connection", "te"];

/// Returns the client and what is wrong with the arguments. There is a client only if all of that is a warning.
pub fn connect(block: &ProviderBlock, stop: &CancellationToken) -> (Option<Zitadel>, Vec<ArgumentError>) {
    let mut reader = Reader::default();
    let zitadel = zitadel(&mut reader, block, stop.clone());
    (zitadel, reader.findings)
}

/// Returns `None` while the argument is unknown.
pub fn uses_deprecated_api(block: &ProviderBlock) -> Option<bool> {
    if block.use_deprecated_api.is_unknown() {
        return None;
    }
    Some(use_deprecated_api(&mut Reader::default(), block))
}

/// Returns `None` if the argument is unknown, missing or invalid.
pub fn public_url(block: &ProviderBlock) -> Option<Endpoint> {
    if block.url.is_unknown() {
        return None;
    }
    Reader::default().text("url", &block.url, Endpoint::public)
}

fn zitadel(reader: &mut Reader, block: &ProviderBlock, stop: CancellationToken) -> Option<Zitadel> {
    let url = Given::find("url", &block.url);
    if url.is_none() {
        reader.missing("No ZITADEL URL is set. Set `url` in the provider block, or the variable ZITADEL_URL.");
    }
    let url = endpoint(reader, url, Endpoint::public);
    let connect_url = endpoint(reader, Given::find("connect_url", &block.connect_url), Endpoint::with_any_path);
    if let Some((target, source)) = connect_url.as_ref().or(url.as_ref()) {
        warn_of_skipped_proxies(reader, target, *source);
    }
    let credential = credential_choice::read(reader, block);
    let trust = tls::trust(reader, block);
    let client_certificate = tls::client_certificate(reader, block);
    let headers = headers(reader, block);
    let transport = reader.text("transport", &block.transport, parse_transport).unwrap_or_default();
    let timeouts = timeouts(reader, block);
    let max_concurrent_writes = max_concurrent_writes(reader, block).unwrap_or(block::MAX_CONCURRENT_WRITES).into();
    let use_deprecated_api = use_deprecated_api(reader, block);
    if reader.findings.iter().any(|finding| finding.severity != Severity::Risky) {
        return None;
    }
    let (credential, credential_origin) = credential?;
    let connection = Connection {
        url: url.map(|(url, _)| url)?,
        connect_url: connect_url.map(|(url, _)| url),
        credential,
        credential_origin,
        trust,
        client_certificate,
        headers,
        transport,
        timeouts,
        max_concurrent_writes,
        stop,
    };
    let failed = |failure| format!("The HTTP client cannot be set up: {failure}. Check the proxy variables.");
    Zitadel::new(connection, use_deprecated_api).map_err(|failure| reader.missing(&failed(failure))).ok()
}

fn endpoint(
    reader: &mut Reader,
    given: Option<Given>,
    parse: fn(&str) -> Result<Endpoint, &'static str>,
) -> Option<(Endpoint, Source)> {
    let given = given?;
    let Some(endpoint) = reader.parse(&given, parse) else {
        // The URL may have been refused because it contains a password, so the CLI must not print its line.
        reader.hide_last_line();
        return None;
    };
    if endpoint.is_exposed() {
        let risk = "uses plain http beyond this machine, so anyone on the network path can read the credential. Use \
            https.";
        reader.note(Severity::Risky, given.source, "Unencrypted connection to ZITADEL", risk);
    }
    Some((endpoint, given.source))
}

fn warn_of_skipped_proxies(reader: &mut Reader, target: &Endpoint, source: Source) {
    for variable in target.skipped_proxy_variables() {
        // The value is not quoted, since it can hold a password.
        let risk = format!(
            "is not reached through the proxy in {variable}, because that is not a proxy's URL. Write it as \
             http://HOST:PORT, and percent-encode a user name and password, such as %40 for `@`."
        );
        reader.note(Severity::Risky, source, &format!("{variable} is ignored"), &risk);
    }
}

fn headers(reader: &mut Reader, block: &ProviderBlock) -> HeaderMap {
    let mut headers = HeaderMap::new();
    for (name, value) in block.transport_headers.iter().flatten() {
        let Value::Value(value) = value else { continue };
        match parse_header(name, value) {
            Ok((name, value)) => drop(headers.append(name, value)),
            Err(problem) => reader.invalid(Source::Argument("transport_headers"), &problem),
        }
    }
    headers
}

fn parse_header(name: &str, value: &str) -> Result<(HeaderName, HeaderValue), String> {
    let name = HeaderName::try_from(name)
        .map_err(|_| "has a key that is not a header name. Use only letters, digits and `-`.")?;
    if RESERVED_HEADERS.contains(&name.as_str()) {
        return Err(format!("has {name}, which the provider sets itself. Remove it."));
    }
    let mut value = HeaderValue::try_from(input::clean(value))
        .map_err(|_| format!("has a line break or control character inside the value of {name}."))?;
    value.set_sensitive(true);
    Ok((name, value))
}

fn timeouts(reader: &mut Reader, block: &ProviderBlock) -> Timeouts {
    let from = |shortest| move |text: &str| parse_duration(text, shortest);
    Timeouts {
        request: reader.text("request_timeout", &block.request_timeout, from(Duration::from_millis(1))),
        retry: reader.text("retry_timeout", &block.retry_timeout, from(Duration::ZERO)),
    }
}

fn parse_duration(text: &str, shortest: Duration) -> Result<Duration, String> {
    match humantime::parse_duration(text) {
        Ok(duration) if (shortest..=MAX_TIMEOUT).contains(&duration) => Ok(duration),
        _ => {
            let shortest = humantime::format_duration(shortest);
            Err(format!("must be a duration with a unit, from {shortest} to 24h, such as \"30s\" or \"2m\"."))
        }
    }
}

fn max_concurrent_writes(reader: &mut Reader, block: &ProviderBlock) -> Option<u16> {
    const NAME: &str = "max_concurrent_writes";
    let within_limits = |count: Option<u16>| {
        count.filter(|count| (1..=1000).contains(count)).ok_or("must be a whole number from 1 to 1000.")
    };
    let count = match block.max_concurrent_writes.as_ref_option() {
        Some(Number::Whole(count)) => u16::try_from(*count).ok(),
        Some(Number::Fraction(_) | Number::Decimal(_)) => None,
        None => return reader.parse(&Given::in_environment(NAME)?, |text| within_limits(text.parse().ok())),
    };
    within_limits(count).map_err(|problem| reader.invalid(Source::Argument(NAME), problem)).ok()
}

fn use_deprecated_api(reader: &mut Reader, block: &ProviderBlock) -> bool {
    reader.flag("use_deprecated_api", block.use_deprecated_api).map_or(block::USES_DEPRECATED_API, |(flag, _)| flag)
}

fn parse_transport(text: &str) -> Result<Transport, &'static str> {
    let transport = Transport::ALL.into_iter().find(|transport| transport.name().eq_ignore_ascii_case(text));
    transport.ok_or("must be \"json\", \"grpc\" or \"grpc-web\".")
}
