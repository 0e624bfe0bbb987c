//! Compares and inspects texts that look the same and are not.

use std::borrow::Cow;

use icu_normalizer::ComposingNormalizerBorrowed;
use icu_properties::{CodePointSetData, props::DefaultIgnorableCodePoint};

/// Returns the spelling (NFC) that the CLI gives every string, such as one character for an "e" with an accent.
pub fn nfc(text: &str) -> Cow<'_, str> {
    ComposingNormalizerBorrowed::new_nfc().normalize(text)
}

/// Folds letter by letter, as ZITADEL does. Spellings that the CLI cannot tell apart fold alike too.
pub fn fold_case(text: &str) -> String {
    nfc(text).chars().filter_map(|letter| letter.to_lowercase().next()).collect()
}

/// Returns whether the character shows as nothing, or looks like an ordinary space without being one.
pub fn is_invisible(character: char) -> bool {
    let is_odd_space = character.is_whitespace() && character != ' ';
    is_odd_space || character.is_control() || CodePointSetData::new::<DefaultIgnorableCodePoint>().contains(character)
}
