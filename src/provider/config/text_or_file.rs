//! Reads a value that either of two arguments can give, one as text and the other as a file.

use super::{
    reader::Reader,
    source::{Argument, Given},
};
use crate::text::input::quote;

pub struct TextOrFile<'a> {
    /// What the value is a part of, such as "credential".
    pub part_of: &'static str,
    pub text: Argument<'a>,
    pub file: Argument<'a>,
}

impl TextOrFile<'_> {
    pub fn is_given(&self) -> bool {
        !Given::among(&[self.text, self.file]).is_empty()
    }

    pub fn read<T, E: AsRef<str>>(&self, reader: &mut Reader, parse: fn(&str) -> Result<T, E>) -> Option<(T, Given)> {
        let given = reader.one_of(self.part_of, &[self.text, self.file])?;
        let (text_argument, _) = self.text;
        let value = if self.is_file(&given) {
            reader.parse_file(&given, text_argument, parse)?
        } else {
            reader.parse(&given, parse)?
        };
        Some((value, given))
    }

    /// Describes where a value came from. Call it only after a successful read, since until then the file's name may be
    /// a misplaced secret.
    pub fn describe(&self, given: &Given) -> String {
        let source = given.source.describe();
        if self.is_file(given) { format!("the file {}, named by {source}", quote(given.text.trim())) } else { source }
    }

    pub fn is_file(&self, given: &Given) -> bool {
        let (file_argument, _) = self.file;
        given.source.name() == file_argument
    }
}
