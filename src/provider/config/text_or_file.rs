//! A value that either of two arguments can give: one as text, the other as a file.

use super::{
    reader::Reader,
    source::{Argument, Given},
};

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

    /// The value, and where it came from.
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

    pub fn is_file(&self, given: &Given) -> bool {
        let (file_argument, _) = self.file;
        given.source.name() == file_argument
    }
}
