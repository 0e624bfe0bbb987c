//! Reads those arguments of a data source that stay on this machine: files and certificates.

use http::HeaderValue;
use tf_provider::Diagnostic;

use crate::{
    login::server_trial::GateHeaders,
    net::{Trust, parse_certificates},
    plugin::{Result, Text, diagnostic},
    text::input,
};

pub fn sample_token(token_file: &Text) -> Result<Option<String>> {
    let Some(path) = token_file.as_deref_option() else { return Ok(None) };
    let token = input::read_file(path)
        .map_err(|error| invalid("token_file", &format!("{error}. Give the path of a file with a token.")))?;
    Ok(Some(token))
}

pub fn sample_token_as_header(token_file: &Text) -> Result<Option<HeaderValue>> {
    let Some(token) = sample_token(token_file)? else { return Ok(None) };
    let problem = "names a file with several lines or a control character. Put the token, and nothing else, in it.";
    let mut header = HeaderValue::try_from(token).map_err(|_| invalid("token_file", problem))?;
    header.set_sensitive(true);
    Ok(Some(header))
}

pub fn gate_headers(gate_headers_file: &Text) -> Result<Option<GateHeaders>> {
    const NAME: &str = "gate_headers_file";
    let Some(path) = gate_headers_file.as_deref_option() else { return Ok(None) };
    let text = input::read_file(path)
        .map_err(|error| invalid(NAME, &format!("{error}. Give the path of a file with lines of `Name: value`.")))?;
    let headers = GateHeaders::parse(&text).map_err(|problem| invalid(NAME, &format!("names a file {problem}")))?;
    Ok(Some(headers))
}

pub fn trust(ca_cert_pem: &Text) -> Result<Trust> {
    let Some(pem) = ca_cert_pem.as_deref_option() else { return Ok(Trust::default()) };
    let extra_roots = parse_certificates(pem).map_err(|problem| invalid("ca_cert_pem", &problem))?;
    Ok(Trust { extra_roots, ..Trust::default() })
}

/// Returns an error that points at no line, since the CLI would print a token that stands in place of its file's path.
fn invalid(attribute: &str, problem: &str) -> Diagnostic {
    diagnostic(format!("Invalid {attribute}"), format!("`{attribute}` {problem}"))
}
