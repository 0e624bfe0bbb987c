//! A data source's arguments that are read on this machine: files and certificates.

use tf_provider::Diagnostic;

use crate::{
    input,
    net::{Trust, parse_certificates},
    plugin::{Result, Text, diagnostic_at},
};

pub fn sample_token(token_file: &Text) -> Result<Option<String>> {
    let Some(path) = token_file.as_deref_option() else { return Ok(None) };
    let token = input::read_file(path)
        .map_err(|error| invalid("token_file", &format!("{error}. Give the path of a file with a token.")))?;
    Ok(Some(token))
}

pub fn trust(ca_cert_pem: &Text) -> Result<Trust> {
    let Some(pem) = ca_cert_pem.as_deref_option() else { return Ok(Trust::default()) };
    let extra_roots = parse_certificates(pem).map_err(|problem| invalid("ca_cert_pem", &problem))?;
    Ok(Trust { extra_roots, ..Trust::default() })
}

fn invalid(attribute: &'static str, problem: &str) -> Diagnostic {
    diagnostic_at(attribute, format!("Invalid {attribute}"), format!("`{attribute}` {problem}"))
}
