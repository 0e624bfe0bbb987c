//! Text that looks the same and is not.

use std::borrow::Cow;

use icu_normalizer::ComposingNormalizerBorrowed;
use icu_properties::{CodePointSetData, props::DefaultIgnorableCodePoint};

/// The spelling (NFC) that the CLI gives every string, such as one character for an "e" with an accent.
pub fn as_the_cli_spells_it(text: &str) -> Cow<'_, str> {
    ComposingNormalizerBorrowed::new_nfc().normalize(text)
}

/// Whether it shows as nothing, or as an ordinary space.
pub fn is_invisible(character: char) -> bool {
    let is_odd_space = character.is_whitespace() && character != ' ';
    is_odd_space || character.is_control() || CodePointSetData::new::<DefaultIgnorableCodePoint>().contains(character)
}
