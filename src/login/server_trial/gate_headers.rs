//! Reads the headers that make a gate see a signed-in user, as a browser's "copy request headers" gives them.

use http::{HeaderMap, HeaderName, HeaderValue, header::COOKIE};

use crate::text::secrets::Secrets;

/// The headers that control the connection and the form of the answer, which the file may therefore not set.
const LEFT_OUT: [&str; 12] = [
    "accept-encoding",
    "connection",
    "content-length",
    "host",
    "if-modified-since",
    "if-none-match",
    "keep-alive",
    "proxy-connection",
    "range",
    "te",
    "transfer-encoding",
    "upgrade",
];

/// The prefixes of header names that every browser sends. Their values are not hidden, since hiding one such as `none`
/// would only garble a finding.
const NEVER_SECRET: [&str; 6] = ["accept", "cache-control", "pragma", "priority", "sec-", "user-agent"];

/// The words of the titles that browsers put above the headers, such as Safari's `Request`.
const TITLE_WORDS: [&str; 3] = ["raw", "request", "headers"];

const EXAMPLE: &str = "Write `Name: value`, as in `Cookie: session=…`.";

/// The headers of a visitor. The default has none, like someone who is signed out.
#[derive(Default)]
pub struct GateHeaders(pub(super) HeaderMap);

impl GateHeaders {
    /// Parses the file's text. The error completes "names a file …", and quotes nothing from the file.
    pub fn parse(text: &str) -> Result<Self, String> {
        let mut headers = Self::default();
        let mut lines = (1..).zip(text.lines().map(str::trim)).filter(|(_, line)| !line.is_empty()).peekable();
        let mut is_at_top = true;
        while let Some((number, line)) = lines.next() {
            if line.starts_with('#') || is_request_line(line) || is_known_title(line) {
                continue;
            }
            let no_header = || format!("whose line {number} is not a header. {EXAMPLE}");
            let was_at_top = std::mem::take(&mut is_at_top);
            if matches!(split(line), Some((Some(_), None)))
                && lines.peek().is_some_and(|(_, next)| cannot_be_a_value(next))
            {
                // A name without a value is skipped only at the top of the file. Further down, it is more likely the
                // rest of a long value that an editor has wrapped.
                if was_at_top {
                    continue;
                }
                return Err(no_header());
            }
            let (name, value) = split(line).ok_or_else(no_header)?;
            let value = match value {
                None => lines.next().ok_or_else(no_header)?.1,
                Some("") => lines.next_if(|(_, next)| !starts_a_header(next)).map_or("", |(_, next)| next),
                Some(value) => value,
            };
            if value.contains('…') {
                return Err(format!(
                    "whose header in line {number} was cut short by the browser, at a `…`. Copy the raw headers."
                ));
            }
            if let Some(name) = name.filter(|name| !LEFT_OUT.contains(&name.as_str())) {
                headers.add(name, value).ok_or_else(no_header)?;
            }
        }
        if headers.0.is_empty() {
            return Err(format!("that has no header to sign in with. {EXAMPLE}"));
        }
        Ok(headers)
    }

    /// Adds a header, and joins cookies. HTTP/2 may have a line for each, where HTTP/1.1 needs them in one.
    fn add(&mut self, name: HeaderName, value: &str) -> Option<()> {
        let earlier_cookies = if name == COOKIE { self.0.remove(COOKIE) } else { None };
        let start = earlier_cookies.map(|cookies| [cookies.as_bytes(), b"; "].concat()).unwrap_or_default();
        let mut value = HeaderValue::try_from([&start, value.as_bytes()].concat()).ok()?;
        value.set_sensitive(true);
        self.0.try_append(name, value).ok().map(drop)
    }

    /// Marks the values as secret, and each cookie by itself too, since that is how a gate would repeat it.
    pub(super) fn hide_in(&self, secrets: &Secrets) {
        for (name, value) in &self.0 {
            if NEVER_SECRET.iter().any(|start| name.as_str().starts_with(start)) {
                continue;
            }
            let value = String::from_utf8_lossy(value.as_bytes());
            secrets.add_header(&value);
            for part in value.split(';') {
                secrets.add_header(part.trim());
            }
        }
    }
}

fn is_known_title(line: &str) -> bool {
    let is_title_word = |word: &str| TITLE_WORDS.iter().any(|known| word.eq_ignore_ascii_case(known));
    let words = line.strip_suffix(':').unwrap_or(line);
    !words.is_empty() && words.split_whitespace().all(is_title_word)
}

/// Returns whether a line must be the start of a header.
///
/// Some browsers copy each name and each value on a line of its own, so a line with a colon can also be a value.
fn cannot_be_a_value(line: &str) -> bool {
    let looks_like_a_name = line.starts_with(':') || line.ends_with(':') || line.contains(": ");
    is_request_line(line) || looks_like_a_name && split(line).is_some()
}

fn is_request_line(line: &str) -> bool {
    let words: Vec<_> = line.split_whitespace().collect();
    matches!(words[..], [method, _, version] if !method.contains(':') && version.starts_with("HTTP/"))
}

/// Returns the name and the value. The name is `None` for a pseudo-header such as `:authority`, and the value is `None` for
/// a line without a colon.
fn split(line: &str) -> Option<(Option<HeaderName>, Option<&str>)> {
    let rest = line.strip_prefix(':').unwrap_or(line);
    let (name, value) = rest.split_once(':').map_or((rest, None), |(name, value)| (name, Some(value.trim())));
    let name = HeaderName::try_from(name.trim()).ok()?;
    Some(((!line.starts_with(':')).then_some(name), value))
}

/// Returns whether a line is a name with its value. A value by itself can have a colon too, as a URL does.
fn starts_a_header(line: &str) -> bool {
    let Some((_, Some(value))) = split(line) else { return false };
    let has_port = !line.contains(' ') && value.parse::<u16>().is_ok();
    !value.starts_with("//") && !has_port
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sent(text: &str) -> Vec<String> {
        let headers = GateHeaders::parse(text).unwrap().0;
        let mut lines: Vec<_> = headers.iter().map(|(name, it)| format!("{name}={}", it.to_str().unwrap())).collect();
        lines.sort();
        lines
    }

    #[test]
    fn each_way_that_a_browser_copies_headers_gives_the_same() {
        for copy in [
            "GET /jwt?a=1 HTTP/1.1\nHost: gate:8443\nAccept-Encoding: gzip, br\nConnection: keep-alive\n\
             Cookie: a=1:2; b=2\nReferer: https://auth/",
            "GET /jwt HTTP/2\nHost: gate\nReferer: https://auth/\nCookie: a=1:2; b=2\nTE: trailers",
            ":authority: gate:8443\n:method: GET\n:path: /jwt\ncookie: a=1:2\ncookie: b=2\nreferer: https://auth/",
            ":authority:\ngate:8443\n:path:\n/jwt\nCookie:\na=1:2; b=2\nIf-None-Match:\n\"x\"\nReferer:\nhttps://auth/",
            ":authority\ngate:8443\n:method\nGET\naccept-encoding\ngzip\ncookie\na=1:2; b=2\nreferer\nhttps://auth/",
        ] {
            assert_eq!(sent(copy), ["cookie=a=1:2; b=2", "referer=https://auth/"], "{copy}");
        }
    }

    #[test]
    fn a_title_does_not_swallow_the_next_line() {
        for title in ["Request", "Request Headers", "request:", "Anfrage", "# saved today\nKopfzeilen"] {
            for copy in ["Cookie: a=1", "GET / HTTP/1.1\nCookie: a=1", ":method\nGET\ncookie\na=1", "Cookie:\na=1"] {
                assert_eq!(sent(&format!("{title}\n{copy}")), ["cookie=a=1"], "{title}, {copy}");
            }
        }
        assert_eq!(sent("Request\ncookie\na=1"), ["cookie=a=1"]);
        assert_eq!(sent("Summary\nStatus: 200\n\nRequest\nCookie:a=1"), ["cookie=a=1", "status=200"]);
        assert_eq!(sent("x-user\nurn:ada"), ["x-user=urn:ada"]);
    }

    #[test]
    fn an_empty_header_does_not_swallow_the_next() {
        assert_eq!(
            sent("X-Empty:\nCookie: a=1\nX-Also:\nX-Tight:b"),
            ["cookie=a=1", "x-also=", "x-empty=", "x-tight=b"]
        );
    }

    #[test]
    fn what_is_no_copy_of_headers_is_refused_by_its_line() {
        for (text, reason) in [
            ("Cookie: a=1\n\nhunter2", "line 3 is not a header"),
            ("Cookie: a=1\nhunter2\nAccept: */*", "line 2 is not a header"),
            ("Cookie: hunter2…hunter2", "line 1 was cut short"),
            ("GET / HTTP/1.1\nHost: gate", "has no header"),
        ] {
            let error = GateHeaders::parse(text).err().unwrap();
            assert!(error.contains(reason) && !error.contains("hunter2"), "{error}");
        }
    }

    #[test]
    fn no_damage_makes_it_panic_or_pass_on_a_header_that_is_left_out() {
        for input in harness::mutations(b"GET / HTTP/2\n:authority\nx\nHost:\nx\nCookie: a=1\ncookie: b=2") {
            if let Ok(headers) = GateHeaders::parse(&String::from_utf8_lossy(&input)) {
                assert!(!headers.0.is_empty() && !headers.0.contains_key("host"));
            }
        }
    }
}
