//! The headers that make a gate see a signed-in user.

use http::{HeaderMap, HeaderName, HeaderValue};

use crate::secrets::Secrets;

/// These say where a request goes and where it ends, which is not up to the file.
const RESERVED: [&str; 4] = ["host", "content-length", "transfer-encoding", "connection"];

pub struct GateHeaders(pub(super) HeaderMap);

impl GateHeaders {
    /// Reads lines of `Name: value`. The error completes "names a file …", and quotes nothing of it.
    pub fn parse(text: &str) -> Result<Self, String> {
        let mut headers = HeaderMap::new();
        for (index, line) in text.lines().map(str::trim).enumerate() {
            if line.is_empty() || line.starts_with('#') {
                continue;
            }
            let number = index + 1;
            let (name, value) = parse_line(line).ok_or_else(|| {
                format!("whose line {number} is not a header. Write `Name: value`, as in `Cookie: session=…`.")
            })?;
            if RESERVED.contains(&name.as_str()) {
                return Err(format!("whose line {number} sets {name}, which follows from `jwt_endpoint`. Remove it."));
            }
            headers.try_append(name, value).map_err(|_| "that has too many headers.")?;
        }
        if headers.is_empty() {
            return Err("that has no header. Write lines of `Name: value`, as in `Cookie: session=…`.".into());
        }
        Ok(Self(headers))
    }

    /// Also each cookie's value by itself, which is how a gate would repeat it.
    pub(super) fn hide_in(&self, secrets: &Secrets) {
        for value in self.0.values() {
            let value = String::from_utf8_lossy(value.as_bytes());
            secrets.add_header(&value);
            for part in value.split(';') {
                secrets.add_header(part.trim());
            }
        }
    }
}

fn parse_line(line: &str) -> Option<(HeaderName, HeaderValue)> {
    let (name, value) = line.split_once(':')?;
    let mut value = HeaderValue::try_from(value.trim()).ok()?;
    value.set_sensitive(true);
    Some((HeaderName::try_from(name.trim()).ok()?, value))
}
