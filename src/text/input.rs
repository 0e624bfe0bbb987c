//! Reads text and files that users supply, in the encodings and layouts that their tools produce.

use std::{
    fs::File,
    io::{self, Read},
    path::{Path, PathBuf},
};

const MAX_FILE_BYTES: u64 = 1 << 20;

/// The most characters that a message quotes. It is more than any valid value has, so only an invalid one is cut short.
const MAX_QUOTED_CHARS: usize = 250;
const LONGEST_WORD_IN_A_PATH: usize = 20;

/// The reason why a file cannot be read. No variant quotes a path that may be a secret in the wrong argument.
#[derive(Debug, thiserror::Error)]
pub enum FileError {
    #[error("is not a path but looks like the content itself")]
    Content,
    #[error("names {0}, which does not exist")]
    Missing(String),
    #[error("names {0}, which cannot be read: {1}")]
    Unreadable(String, io::Error),
    #[error("names {0}, which is larger than 1 MiB and so is not the right file")]
    TooLarge(String),
    #[error("names {0}, which is empty")]
    Empty(String),
    #[error("names {0}, which is not a text file in UTF-8, or in UTF-16 with a byte order mark")]
    NotText(String),
}

/// Reads a small text file, [cleaned](clean). A leading `~/` is the home directory.
pub fn read_file(path: &str) -> Result<String, FileError> {
    let path = path.trim();
    let opened = File::open(expand_home(path));
    if opened.is_err() && looks_like_content(path) {
        return Err(FileError::Content);
    }
    let shown = if opened.is_ok() || !may_be_a_secret(path) { describe_path(path) } else { "a file".to_owned() };
    let mut bytes = Vec::new();
    match opened.and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Err(FileError::Missing(shown)),
        Err(error) => Err(FileError::Unreadable(shown, error)),
        Ok(length) if length as u64 > MAX_FILE_BYTES => Err(FileError::TooLarge(shown)),
        Ok(_) => match decode(&bytes).as_deref().map(clean) {
            None => Err(FileError::NotText(shown)),
            Some(text) if text.is_empty() => Err(FileError::Empty(shown)),
            Some(text) => Ok(text),
        },
    }
}

/// Returns the path as given and, if that is relative, where it leads.
fn describe_path(path: &str) -> String {
    match std::path::absolute(expand_home(path)) {
        Ok(full) if full != Path::new(path) => format!("{} (in full, {})", quote(path), quote(&full.to_string_lossy())),
        _ => quote(path),
    }
}

/// Puts a user's text in quotation marks, and cuts it short enough for a sentence.
pub fn quote(text: &str) -> String {
    match text.char_indices().nth(MAX_QUOTED_CHARS) {
        None => format!("{text:?}"),
        Some((end, _)) => format!("{:?}… ({} characters)", &text[..end], text.chars().count()),
    }
}

/// Writes a string as configuration has it, for a user to paste.
pub fn hcl_string(text: &str) -> String {
    serde_json::Value::from(text).to_string().replace("${", "$${").replace("%{", "%%{")
}

/// Drops byte-order marks and surrounding white space, and makes every line end a line feed.
pub fn clean(text: &str) -> String {
    // Byte-order marks also sit between the certificates of a bundle that was made by joining files.
    text.replace('\u{feff}', "").trim().replace("\r\n", "\n").replace('\r', "\n")
}

/// Undoes what PEM picks up on its way: indentation in heredocs and YAML, the two characters `\n` for a line break in
/// secret stores, and a missing line break where two files were joined.
pub fn tidy_pem(pem: &str) -> String {
    let pem = clean(pem).replace("\\r", "").replace("\\n", "\n").replace("-----BEGIN", "\n-----BEGIN");
    pem.lines().flat_map(|line| [line.trim(), "\n"]).collect()
}

pub const ENCRYPTED_KEY: &str =
    "holds an encrypted key, which needs a password. Decrypt it with `openssl pkey -in KEY -out NEW`.";

/// Recognizes a key that is encrypted in PKCS#8 or in OpenSSL's older way.
pub fn is_encrypted_key(pem: &str) -> bool {
    pem.contains("BEGIN ENCRYPTED PRIVATE KEY") || pem.contains("4,ENCRYPTED")
}

/// Returns whether a value that should be content is more likely the name of a file.
pub fn looks_like_path(text: &str) -> bool {
    let starts = ["/", "./", "../", "~/", "~\\", ".\\"].iter().any(|start| text.starts_with(start));
    let has_drive = text.get(1..3).is_some_and(|start| start == ":\\" || start == ":/");
    let ends =
        [".json", ".pem", ".key", ".crt", ".txt", ".pat", ".jwt", ".token"].iter().any(|end| text.ends_with(end));
    (starts || has_drive || ends) && !looks_like_content(text)
}

/// Tells a secret from a file's name, which is made of short words. A secret has a long random run, or is a header's
/// line.
fn may_be_a_secret(text: &str) -> bool {
    let mut words = text.split(|character: char| !character.is_ascii_alphanumeric());
    let has_long_word = words.any(|word| word.len() > LONGEST_WORD_IN_A_PATH);
    !looks_like_path(text) && (has_long_word || text.contains([':', '=']))
}

fn looks_like_content(text: &str) -> bool {
    let is_token_like =
        text.len() >= 40 && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_=".contains(&byte));
    is_token_like || text.contains('\n') || ["{", "-----", "eyJ", "Bearer "].iter().any(|start| text.starts_with(start))
}

fn expand_home(path: &str) -> PathBuf {
    match (path.strip_prefix("~/").or(path.strip_prefix("~\\")), std::env::home_dir()) {
        (Some(rest), Some(home)) => home.join(rest),
        _ => path.into(),
    }
}

/// Decodes UTF-8, or UTF-16 with a byte-order mark. A NUL character shows that the bytes are neither.
fn decode(bytes: &[u8]) -> Option<String> {
    let (text, _, is_malformed) = encoding_rs::UTF_8.decode(bytes);
    (!is_malformed && !text.contains('\0')).then(|| text.into_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(bytes: &[u8]) -> Result<String, FileError> {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, bytes).unwrap();
        read_file(file.path().to_str().unwrap())
    }

    #[test]
    fn encodings_and_line_ends_make_no_difference() {
        let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<_>>();
        for bytes in [
            b"a\nb".to_vec(),
            b"\xef\xbb\xbfa\r\nb\r\n".to_vec(),
            b"\n a\rb \n\n".to_vec(),
            utf16("\u{feff}a\r\nb\r\n", u16::to_le_bytes),
            utf16("\u{feff}a\nb", u16::to_be_bytes),
        ] {
            assert_eq!(read(&bytes).unwrap(), "a\nb", "{bytes:?}");
        }
    }

    #[test]
    fn unusable_files_say_why() {
        assert!(matches!(read(b"\xef\xbb\xbf\r\n"), Err(FileError::Empty(_))));
        let (der, cut_utf16, lone_surrogate) = (b"\x30\x82\x04\xa4", b"\xff\xfea\0b", b"\xff\xfea\0\x00\xd8");
        let utf16_without_mark = b"a\0b\0";
        for bytes in [&der[..], cut_utf16, lone_surrogate, utf16_without_mark] {
            assert!(matches!(read(bytes), Err(FileError::NotText(_))), "{bytes:?}");
        }
        assert!(matches!(read(&vec![b'a'; (1 << 20) + 1]), Err(FileError::TooLarge(_))));
        assert_eq!(read(&vec![b'a'; 1 << 20]).unwrap().len(), 1 << 20);
    }

    #[test]
    fn a_secret_given_as_a_path_is_not_quoted() {
        let in_base64 = format!("{}/a+b", "s3cret".repeat(4));
        let long = "s3cret".repeat(12);
        for secret in ["Cookie: id=s3cret", "eyJhbGciOi.s3cret.x", r#"{"key": "s3cret"}"#, &long, &in_base64] {
            assert!(!read_file(secret).unwrap_err().to_string().contains("s3cret"));
        }
    }

    #[test]
    fn a_missing_file_is_named_with_where_it_was_looked_for() {
        for path in ["pat", "secrets/zitadel-admin_sa", "284720374910238467.yaml"] {
            let full = std::env::current_dir().unwrap().join(path);
            let wanted = format!("names {path:?} (in full, {full:?}), which does not exist");
            assert_eq!(read_file(path).unwrap_err().to_string(), wanted);
        }
    }

    #[test]
    fn arbitrary_bytes_decode_to_text_without_zeros_or_not_at_all() {
        for input in harness::mutations(b"\xff\xfet\0o\0k\0e\0n\0") {
            assert!(decode(&input).is_none_or(|text| !text.contains('\0')));
        }
    }
}
