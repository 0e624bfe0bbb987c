//! Domains and e-mail addresses in a name constraint, as strictly as Go reads them. The text is ASCII.

const NEVER_IN_QUOTES: [char; 3] = ['\0', '\n', '\r'];
const SYMBOLS_WITHOUT_QUOTES: &str = "!#$%&'*+-./=?^_`{|}~";

pub fn is_domain(text: &str) -> bool {
    text.is_empty() || text.split('.').all(|label| !label.is_empty() && label.bytes().all(|it| it.is_ascii_graphic()))
}

pub fn is_mailbox(text: &str) -> bool {
    let domain = match text.strip_prefix('"') {
        Some(rest) => domain_after_quoted_user(rest),
        None => domain_after_plain_user(text),
    };
    domain.is_some_and(is_domain)
}

/// `text` starts after the opening quote.
fn domain_after_quoted_user(text: &str) -> Option<&str> {
    let mut rest = text.chars();
    loop {
        let character = match rest.next()? {
            '"' => return rest.as_str().strip_prefix('@'),
            '\t' => return None,
            '\\' => rest.next()?,
            other => other,
        };
        if NEVER_IN_QUOTES.contains(&character) {
            return None;
        }
    }
}

fn domain_after_plain_user(text: &str) -> Option<&str> {
    let mut rest = text.chars();
    let mut user = String::new();
    loop {
        match rest.next()? {
            '@' => break,
            '\\' => user.push(rest.next()?),
            other if other.is_ascii_alphanumeric() || SYMBOLS_WITHOUT_QUOTES.contains(other) => user.push(other),
            _ => return None,
        }
    }
    let has_empty_part = user.split('.').any(str::is_empty);
    (!has_empty_part).then_some(rest.as_str())
}
