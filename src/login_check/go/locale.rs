//! Language tags. ZITADEL forgives a subtag that it does not know, so only a tag's shape counts. Go's idea of that
//! shape is wider than BCP 47's: it takes `en_US`, for one.

use std::collections::HashMap;

/// Old tags that Go knows although they do not have the shape.
const IRREGULAR: &str = "root en-gb-oed sgn-be-fr sgn-be-nl sgn-ch-de i-ami i-bnn i-default i-enochian i-hak i-klingon \
                         i-lux i-mingo i-navajo i-pwn i-tao i-tay i-tsu";

pub fn is_well_formed(tag: &str) -> bool {
    let tag = tag.to_ascii_lowercase().replace('_', "-");
    if IRREGULAR.split(' ').any(|irregular| irregular == tag) {
        return true;
    }
    let all: Vec<_> = tag.split('-').collect();
    let mut subtags = Subtags(&all);
    if subtags.tag().is_none() {
        return false;
    }
    // Go may stop early after an extension, and then looks only one subtag ahead.
    let mut seen = all.iter().take(all.len() - subtags.0.len() + 1);
    seen.all(|subtag| (1..=8).contains(&subtag.len()) && subtag.bytes().all(|byte| byte.is_ascii_alphanumeric()))
}

/// Those still to be read. A method gives `None` if they have the wrong shape.
struct Subtags<'a>(&'a [&'a str]);

impl<'a> Subtags<'a> {
    fn tag(&mut self) -> Option<()> {
        if self.0.first() != Some(&"x") {
            self.language(is_letters)?;
        }
        if self.0.first().is_some_and(|subtag| subtag.len() != 1) {
            return None;
        }
        while let Some(singleton) = self.take(|subtag| subtag.len() == 1) {
            let before = self.0.len();
            match singleton {
                "u" => self.unicode_extension()?,
                "t" => self.transform_extension()?,
                "x" => _ = self.take_all(1),
                _ => _ = self.take_all(2),
            }
            require(self.0.len() < before)?;
        }
        Some(())
    }

    /// A language with its extended languages, script, region and variants.
    fn language(&mut self, is_extended_language: fn(&str) -> bool) -> Option<()> {
        self.take(|subtag| matches!(subtag.len(), 2 | 3) && is_letters(subtag))?;
        while let Some(extended) = self.take(|subtag| subtag.len() == 3 && has_letter_at(subtag, 0)) {
            require(is_extended_language(extended))?;
        }
        if let Some(script) = self.take(|subtag| subtag.len() == 4 && has_letter_at(subtag, 0)) {
            require(is_letters(script))?;
        }
        if let Some(region) = self.take(|subtag| matches!(subtag.len(), 2 | 3)) {
            require(is_letters(region) || (region.len() == 3 && region.bytes().all(|byte| byte.is_ascii_digit())))?;
        }
        self.take_all(4);
        Some(())
    }

    /// Attributes, then keys with their values. A key may come again only with the same values.
    fn unicode_extension(&mut self) -> Option<()> {
        self.take_all(3);
        let mut settings = HashMap::new();
        while let Some(key) = self.take(|subtag| subtag.len() == 2) {
            let values = self.take_all(3);
            require(*settings.entry(key).or_insert(values) == values)?;
        }
        Some(())
    }

    fn transform_extension(&mut self) -> Option<()> {
        if self.0.first().is_some_and(|subtag| matches!(subtag.len(), 2 | 3) && has_letter_at(subtag, 1)) {
            self.language(|_| true)?;
        }
        while self.take(|subtag| subtag.len() == 2 && !has_letter_at(subtag, 1)).is_some() {
            self.take_all(3);
        }
        Some(())
    }

    fn take(&mut self, fits: impl Fn(&str) -> bool) -> Option<&'a str> {
        let (first, rest) = self.0.split_first().filter(|(first, _)| fits(first))?;
        self.0 = rest;
        Some(first)
    }

    fn take_all(&mut self, min_length: usize) -> &'a [&'a str] {
        let (taken, rest) = self.0.split_at(self.0.iter().take_while(|subtag| subtag.len() >= min_length).count());
        self.0 = rest;
        taken
    }
}

fn require(condition: bool) -> Option<()> {
    condition.then_some(())
}

fn is_letters(subtag: &str) -> bool {
    subtag.bytes().all(|byte| byte.is_ascii_alphabetic())
}

fn has_letter_at(subtag: &str, index: usize) -> bool {
    subtag.as_bytes().get(index).is_some_and(u8::is_ascii_alphabetic)
}
