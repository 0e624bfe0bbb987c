//! Finds `provider_installation` blocks. With one, a CLI searches only the places that it names.
//!
//! The files are HCL 1 or JSON. Their words and strings are enough to go by, since this only decides on advice.

use std::{
    fs,
    path::{Path, PathBuf},
};

use super::directories;
use crate::text::input;

pub struct InstallationBlock {
    pub file: PathBuf,
    pub names_the_mirror: bool,
}

pub fn installation_blocks(mirror: &Path) -> Vec<InstallationBlock> {
    directories::config_files().into_iter().filter_map(|file| block_in(file, mirror)).collect()
}

fn block_in(file: PathBuf, mirror: &Path) -> Option<InstallationBlock> {
    let words = words_and_strings(&input::read_file(file.to_str()?).ok()?);
    if !words.iter().any(|word| word == "provider_installation") {
        return None;
    }
    let mirror = fs::canonicalize(mirror).ok()?;
    let is_the_mirror = |path: &String| fs::canonicalize(path).is_ok_and(|path| path == mirror);
    let names_the_mirror = words.array_windows().any(|[key, value]| key == "path" && is_the_mirror(value));
    Some(InstallationBlock { file, names_the_mirror })
}

/// Returns the file's words and strings in their order, without comments and punctuation.
fn words_and_strings(mut rest: &str) -> Vec<String> {
    let is_in_word = |character: char| character.is_alphanumeric() || character == '_';
    let mut found = Vec::new();
    while let Some(first) = rest.chars().next() {
        let length = if rest.starts_with('#') || rest.starts_with("//") {
            rest.find('\n').unwrap_or(rest.len())
        } else if rest.starts_with("/*") {
            rest.find("*/").unwrap_or(rest.len())
        } else if let Some((string, length)) = leading_string(rest) {
            found.push(string);
            length
        } else if is_in_word(first) {
            let length = rest.find(|character| !is_in_word(character)).unwrap_or(rest.len());
            found.push(rest[..length].to_owned());
            length
        } else {
            first.len_utf8()
        };
        rest = &rest[length..];
    }
    found
}

/// Returns the string's value, and its length in the text. HCL's usual escapes are the same as JSON's.
fn leading_string(text: &str) -> Option<(String, usize)> {
    if !text.starts_with('"') {
        return None;
    }
    let mut strings = serde_json::Deserializer::from_str(text).into_iter::<String>();
    let string = strings.next()?.ok()?;
    Some((string, strings.byte_offset()))
}

#[cfg(test)]
mod tests {
    use super::*;

    const SAMPLE: &str = "# a\nb { // c\n d = [\"e/*/\\\"#\"] /* f\n \"g\" */ \"h\": é }";

    #[test]
    fn comments_are_skipped_and_strings_are_kept_whole() {
        assert_eq!(words_and_strings(SAMPLE), ["b", "d", "e/*/\"#", "h", "é"]);
    }

    #[test]
    fn any_text_is_read_to_its_end() {
        for input in harness::mutations(SAMPLE.as_bytes()) {
            let text = String::from_utf8_lossy(&input);
            assert!(words_and_strings(&text).concat().len() <= text.len());
        }
    }
}
