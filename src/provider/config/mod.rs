//! The provider block: from its arguments and the environment to a client.

mod arguments;
mod credential;
mod schema;

use std::time::Duration;

use http::{HeaderMap, HeaderName, HeaderValue};
use tf_provider::AttributePath;
use tokio_util::sync::CancellationToken;

pub use arguments::{Arguments, Block};
pub use schema::schema;

use self::arguments::Given;
use crate::{
    input::{self, FileError},
    net::{Trust, parse_certificates},
    zitadel::{Connection, Endpoint, Timeouts, Transport, Zitadel},
};

const MAX_TIMEOUT: Duration = Duration::from_secs(24 * 60 * 60);
/// The provider sets these itself; another value would break calls or send them to another organization.
const RESERVED_HEADERS: [&str; 7] =
    ["authorization", "x-zitadel-orgid", "content-type", "content-length", "transfer-encoding", "connection", "te"];

pub struct Finding {
    pub flaw: Flaw,
    pub at: AttributePath,
    pub summary: String,
    pub detail: String,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Flaw {
    Invalid,
    Missing,
    MissingFile,
    /// Does not keep the client from being made.
    Risky,
}

/// Makes the client, if nothing worse than a risk is found.
pub fn connect(arguments: &Arguments, stop: &CancellationToken) -> (Option<Zitadel>, Vec<Finding>) {
    let mut reader = Reader { arguments, findings: Vec::new() };
    let zitadel = reader.zitadel(stop.clone());
    (zitadel, reader.findings)
}

pub fn uses_deprecated_api(arguments: &Arguments) -> Option<bool> {
    let chosen = Reader { arguments, findings: Vec::new() }.read("use_deprecated_api", parse_flag);
    (!arguments.is_unknown("use_deprecated_api")).then(|| chosen.unwrap_or(true))
}

/// Reads every argument, so that one run reports all that is wrong.
struct Reader<'a> {
    arguments: &'a Arguments,
    findings: Vec<Finding>,
}

impl Reader<'_> {
    fn zitadel(&mut self, stop: CancellationToken) -> Option<Zitadel> {
        if self.arguments.get("url").is_none() {
            self.missing("No ZITADEL address is set. Set `url` in the provider block, or the variable ZITADEL_URL.");
        }
        let url = self.endpoint("url", Endpoint::public);
        let connect_url = self.endpoint("connect_url", Endpoint::with_any_path);
        let credential = self.credential();
        let (trust, headers) = (self.trust(), self.headers());
        let transport = self.read("transport", parse_transport).unwrap_or_default();
        let timeouts = Timeouts {
            request: self.read("request_timeout", |text| parse_duration(text, Duration::from_millis(1))),
            retry: self.read("retry_timeout", |text| parse_duration(text, Duration::ZERO)),
        };
        let max_concurrent_writes = self.read("max_concurrent_writes", parse_count).unwrap_or(1);
        let use_deprecated_api = self.read("use_deprecated_api", parse_flag).unwrap_or(true);
        if self.findings.iter().any(|finding| finding.flaw != Flaw::Risky) {
            return None;
        }
        let (url, credential) = (url?, credential?);
        let connection = Connection {
            url,
            connect_url,
            credential,
            trust,
            headers,
            transport,
            timeouts,
            max_concurrent_writes,
            stop,
        };
        let failed = |failure| format!("The HTTP client cannot be set up: {failure}. Check the proxy variables.");
        Zitadel::new(connection, use_deprecated_api).map_err(|failure| self.missing(&failed(failure))).ok()
    }

    fn endpoint(&mut self, name: &'static str, parse: fn(&str) -> Result<Endpoint, &'static str>) -> Option<Endpoint> {
        let given = self.arguments.get(name)?;
        let endpoint = self.parse(&given, parse)?;
        if endpoint.is_exposed() {
            let risk = "uses plain http beyond this machine, so anyone on the way can read the credential. Use https.";
            self.note(Flaw::Risky, &given, "Unencrypted connection to ZITADEL", risk);
        }
        Some(endpoint)
    }

    fn trust(&mut self) -> Trust {
        let bundles = ["ca_cert_pem", "ca_cert_file"].map(|name| self.read(name, parse_certificates));
        let skip = self.arguments.get("insecure_skip_verify_tls");
        let skip = skip.filter(|given| self.parse(given, parse_flag) == Some(true));
        if let Some(given) = &skip {
            let risk = "is on, so anyone on the way can pose as ZITADEL and take the credential. \
                        Trust your CA with `ca_cert_file` instead.";
            self.note(Flaw::Risky, given, "ZITADEL's certificate is not checked", risk);
        }
        Trust { extra_roots: bundles.into_iter().flatten().flatten().collect(), accept_any: skip.is_some() }
    }

    fn headers(&mut self) -> HeaderMap {
        let mut headers = HeaderMap::new();
        for (name, value) in &self.arguments.headers {
            let problem = match (HeaderName::try_from(name), HeaderValue::try_from(input::clean(value))) {
                (Err(_), _) => "has a key that is not a header name. Use only letters, digits and `-`.".to_owned(),
                (Ok(name), _) if RESERVED_HEADERS.contains(&name.as_str()) => {
                    format!("has {name}, which the provider sets itself. Remove it.")
                }
                (Ok(name), Err(_)) => format!("has a line break or control character inside the value of {name}."),
                (Ok(name), Ok(mut value)) => {
                    value.set_sensitive(true);
                    headers.append(name, value);
                    continue;
                }
            };
            self.invalid(&Given::configured("transport_headers", ""), &problem);
        }
        headers
    }

    fn read<T, E: AsRef<str>>(&mut self, name: &'static str, parse: impl FnOnce(&str) -> Result<T, E>) -> Option<T> {
        self.parse(&self.arguments.get(name)?, parse)
    }

    /// Parses an argument's text or, if its name ends in `_file`, the text of that file.
    fn parse<T, E: AsRef<str>>(&mut self, given: &Given, parse: impl FnOnce(&str) -> Result<T, E>) -> Option<T> {
        let text = input::clean(&given.text);
        let parsed = if text.is_empty() {
            Err("is empty. Give it a value, or leave it out.".to_owned())
        } else if let Some(stem) = given.name.strip_suffix("_file") {
            match input::read_file(&text) {
                Ok(content) => parse(&content).map_err(|problem| format!("names a file that {}", problem.as_ref())),
                Err(error @ FileError::Missing(_)) => {
                    let problem = format!("{error}. Check the path; a relative one starts in the working directory.");
                    self.note(Flaw::MissingFile, given, &format!("No file at {}", given.name), &problem);
                    return None;
                }
                Err(error @ FileError::Content) => Err(format!("{error}. That belongs in `{}`.", content_twin(stem))),
                Err(error) => Err(format!("{error}. Check that it is the right file, and whole.")),
            }
        } else {
            parse(&text).map_err(|problem| problem.as_ref().to_owned())
        };
        parsed.map_err(|problem| self.invalid(given, &problem)).ok()
    }

    fn invalid(&mut self, given: &Given, problem: &str) {
        self.note(Flaw::Invalid, given, &format!("Invalid {}", given.name), problem);
    }

    fn note(&mut self, flaw: Flaw, given: &Given, summary: &str, problem: &str) {
        let detail = format!("{} {problem}", given.label());
        self.findings.push(Finding { flaw, at: given.path(), summary: summary.into(), detail });
    }

    fn missing(&mut self, detail: &str) {
        let (at, summary) = (AttributePath::root(), String::new());
        self.findings.push(Finding { flaw: Flaw::Missing, at, summary, detail: detail.into() });
    }
}

/// The argument that takes directly what `<stem>_file` takes from a file.
fn content_twin(stem: &str) -> &str {
    match stem {
        "jwt_profile" => "jwt_profile_json",
        "ca_cert" => "ca_cert_pem",
        other => other,
    }
}

fn parse_flag(text: &str) -> Result<bool, &'static str> {
    match text.to_ascii_lowercase().as_str() {
        "true" | "1" => Ok(true),
        "false" | "0" => Ok(false),
        _ => Err("must be true or false."),
    }
}

fn parse_count(text: &str) -> Result<usize, &'static str> {
    text.parse().ok().filter(|count| (1..=1000).contains(count)).ok_or("must be a whole number from 1 to 1000.")
}

fn parse_duration(text: &str, shortest: Duration) -> Result<Duration, String> {
    let duration = humantime::parse_duration(text).ok().filter(|it| (shortest..=MAX_TIMEOUT).contains(it));
    let shortest = humantime::format_duration(shortest);
    duration
        .ok_or_else(|| format!("must be a duration with a unit, from {shortest} to 24h, such as \"30s\" or \"2m\"."))
}

fn parse_transport(text: &str) -> Result<Transport, &'static str> {
    let transport = Transport::ALL.into_iter().find(|transport| transport.name().eq_ignore_ascii_case(text));
    transport.ok_or("must be \"json\", \"grpc\" or \"grpc-web\".")
}
