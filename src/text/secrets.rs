//! Keeps secrets that a server echoes out of errors, logs and state.

use std::sync::{Mutex, MutexGuard, PoisonError};

use secrecy::{ExposeSecret, SecretString};

const MAX_QUOTE_CHARS: usize = 400;
/// The shortest value that is hidden. Hiding a shorter one, such as a header's `1`, would only garble the text.
const SHORTEST_HIDDEN: usize = 4;
/// The length from which a credential cannot be part of an IdP's name by chance.
const SHORTEST_UNMISTAKABLE: usize = 16;

#[derive(Default)]
pub struct Secrets(Mutex<Known>);

#[derive(Default)]
struct Known {
    credentials: Vec<SecretString>,
    /// Each secret in each form in which it may come back, the longest first.
    spellings: Vec<SecretString>,
}

impl Secrets {
    pub fn add_credential(&self, secret: &str) {
        self.add_spellings(secret);
        if secret.len() >= SHORTEST_UNMISTAKABLE {
            self.known().credentials.push(secret.into());
        }
    }

    /// Hides a header's value in errors only, since it need not be secret and may rightly occur in an answer.
    pub fn add_header(&self, value: &str) {
        self.add_spellings(value);
        if let Some((_scheme, secret)) = value.split_once([' ', '=']) {
            self.add_spellings(secret);
        }
    }

    pub fn are_in(&self, bytes: &[u8]) -> bool {
        let text = String::from_utf8_lossy(bytes);
        self.known().credentials.iter().any(|secret| text.contains(secret.expose_secret()))
    }

    pub fn hide(&self, text: &str) -> String {
        let hide_one = |text: String, secret: &SecretString| text.replace(secret.expose_secret(), "[redacted]");
        self.known().spellings.iter().fold(text.to_owned(), hide_one)
    }

    /// Makes text from outside fit to show, as one short line without secrets.
    pub fn quote(&self, text: &str) -> String {
        let text = self.hide(text);
        let words = text.split(|c: char| c.is_whitespace() || c.is_control()).filter(|word| !word.is_empty());
        let mut line = words.flat_map(|word| [' '].into_iter().chain(word.chars())).skip(1);
        let mut quote: String = line.by_ref().take(MAX_QUOTE_CHARS).collect();
        quote.extend(line.next().map(|_| '…'));
        quote
    }

    fn add_spellings(&self, secret: &str) {
        if secret.len() < SHORTEST_HIDDEN {
            return;
        }
        let in_form: String = url::form_urlencoded::byte_serialize(secret.as_bytes()).collect();
        let in_json = serde_json::Value::from(secret).to_string();
        let spellings = &mut self.known().spellings;
        spellings.extend([secret, &in_form, &in_json[1..in_json.len() - 1]].map(SecretString::from));
        spellings.sort_by_key(|spelling| std::cmp::Reverse(spelling.expose_secret().len()));
    }

    fn known(&self) -> MutexGuard<'_, Known> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_secret_is_hidden_however_it_is_escaped() {
        let secrets = Secrets::default();
        secrets.add_credential("a+b\"c/d");
        secrets.add_header("Basic dXNlcg");
        let quote = secrets.quote("a+b\"c/d, a%2Bb%22c%2Fd,\n\x1ba+b\\\"c/d, dXNlcg");
        assert_eq!(quote, "[redacted], [redacted], [redacted], [redacted]");
    }

    #[test]
    fn shortening_never_leaves_half_a_secret() {
        let secrets = Secrets::default();
        secrets.add_credential("s3cret-s3cret");
        let quote = secrets.quote(&format!("{}s3cret-s3cret", "é".repeat(MAX_QUOTE_CHARS - 5)));
        assert!(quote.ends_with("é[reda…"), "{quote}");
    }
}
