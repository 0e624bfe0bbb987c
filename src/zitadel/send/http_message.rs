//! All encodings share the form of a request, and the error for an answer that is in none of them.

use bytes::Bytes;
use http::Method;

use crate::{net::Answer, text::secrets::Secrets, zitadel::CallErrorKind};

/// A request that can be sent any number of times.
pub struct EncodedRequest {
    pub method: Method,
    pub path: String,
    pub headers: &'static [(&'static str, &'static str)],
    pub body: Option<Bytes>,
}

impl EncodedRequest {
    /// Returns the path for logs and errors. They leave out the query, which can hold a login's parameters.
    pub fn path_without_query(&self) -> &str {
        self.path.split('?').next().unwrap_or_default()
    }
}

/// Explains an answer that is not in the encoding asked for.
pub fn unexpected_answer(answer: &Answer, secrets: &Secrets) -> CallErrorKind {
    let body = String::from_utf8_lossy(&answer.body);
    let excerpt = secrets.quote(html_title(&body).unwrap_or(&body));
    if !answer.status.is_success() {
        return CallErrorKind::Http { status: answer.status, excerpt };
    }
    let content_type = secrets.quote(answer.header("content-type").unwrap_or("no content type"));
    CallErrorKind::Unexpected(format!("is not one of ZITADEL's ({content_type}: {excerpt:?})"))
}

fn html_title(page: &str) -> Option<&str> {
    let (_, rest) = page.split_once("<title>")?;
    let (title, _) = rest.split_once("</title>")?;
    Some(title)
}
