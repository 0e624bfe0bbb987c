//! JSON that keeps what `serde_json::Value` loses or refuses: repeated names, their order, broken Unicode, deep
//! nesting and the spelling of a value.

use std::{collections::HashSet, fmt, iter};

use serde::{
    Deserializer,
    de::{MapAccess, Visitor},
};
use serde_json::value::RawValue;

/// The limit of Go's `encoding/json`. The JOSE library has its own reader, with none.
pub const MAX_DEPTH: usize = 10_000;

/// Like Go, it replaces each byte that is not UTF-8.
pub fn repair_utf8(bytes: &[u8]) -> String {
    let mut text = String::new();
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(iter::repeat_n(char::REPLACEMENT_CHARACTER, chunk.invalid().len()));
    }
    text
}

/// The lower-case name of the field that `encoding/json` fills from a member. The JOSE library does not fold names.
pub fn fold_name(name: &str) -> String {
    const KELVIN_SIGN: char = '\u{212a}';
    const LONG_S: char = '\u{17f}';
    name.replace(KELVIN_SIGN, "k").replace(LONG_S, "s").to_ascii_lowercase()
}

/// A well-formed value, which is taken apart only as far as it is asked for.
#[derive(Clone, Copy)]
pub struct Json<'a>(&'a str);

pub type Members<'a> = Vec<(String, Json<'a>)>;

impl<'a> Json<'a> {
    pub fn parse(text: &'a str) -> Option<Self> {
        serde_json::from_str(text).ok().map(Self::from_raw)
    }

    fn from_raw(raw: &'a RawValue) -> Self {
        Self(raw.get())
    }

    pub fn spelling(self) -> &'a str {
        self.0
    }

    pub fn is_null(self) -> bool {
        self.0 == "null"
    }

    /// Infinite if it is too large.
    pub fn number(self) -> Option<f64> {
        self.0.parse().ok()
    }

    pub fn text(self) -> Option<String> {
        if !self.0.starts_with('"') {
            return None;
        }
        serde_json::Deserializer::from_str(self.0).deserialize_bytes(TextVisitor).ok()
    }

    pub fn items(self) -> Option<Vec<Self>> {
        let items: Vec<&RawValue> = serde_json::from_str(self.0).ok()?;
        Some(items.into_iter().map(Self::from_raw).collect())
    }

    pub fn texts(self) -> Option<Vec<String>> {
        self.items()?.into_iter().map(Self::text).collect()
    }

    pub fn members(self) -> Option<Members<'a>> {
        serde_json::Deserializer::from_str(self.0).deserialize_map(MembersVisitor).ok()
    }

    pub fn depth(self) -> usize {
        let mut depth = 0;
        let mut deepest = 0;
        for lexeme in self.lexemes() {
            match lexeme {
                "{" | "[" => depth += 1,
                "}" | "]" => depth -= 1,
                _ => {}
            }
            deepest = deepest.max(depth);
        }
        deepest
    }

    /// At any depth.
    pub fn has_oversized_number(self) -> bool {
        self.lexemes().filter_map(|lexeme| Self(lexeme).number()).any(f64::is_infinite)
    }

    /// A name that some object has twice, at any depth.
    pub fn repeated_name(self) -> Option<String> {
        let mut open_objects = Vec::new();
        let mut previous = "";
        for lexeme in self.lexemes() {
            match lexeme {
                "{" => open_objects.push(HashSet::new()),
                "}" => drop(open_objects.pop()),
                ":" => {
                    let name = Self(previous).text()?;
                    if !open_objects.last_mut()?.insert(name.clone()) {
                        return Some(name);
                    }
                }
                _ => previous = lexeme,
            }
        }
        None
    }

    /// Punctuation, strings and other scalars. A walk over these needs no recursion, however deep the value is.
    fn lexemes(self) -> impl Iterator<Item = &'a str> {
        const PUNCTUATION: [char; 6] = ['{', '}', '[', ']', ',', ':'];
        let mut rest = self.0;
        iter::from_fn(move || {
            rest = rest.trim_ascii_start();
            let length = match rest.chars().next()? {
                '"' => string_length(rest),
                first if PUNCTUATION.contains(&first) => 1,
                _ => rest.find(PUNCTUATION).unwrap_or(rest.len()),
            };
            let (lexeme, after) = rest.split_at_checked(length)?;
            rest = after;
            Some(lexeme.trim_ascii_end())
        })
    }
}

/// Of the string that `text` starts with, quotes included.
fn string_length(text: &str) -> usize {
    let mut at = 1;
    loop {
        match text.as_bytes().get(at) {
            None | Some(b'"') => return at + 1,
            Some(b'\\') => at += 2,
            Some(_) => at += 1,
        }
    }
}

/// An object as the JOSE library reads it: names count exactly, and none may come twice.
#[derive(Default)]
pub struct Object<'a>(pub Members<'a>);

pub enum NotAnObject {
    OtherType,
    RepeatedName(String),
}

impl<'a> Object<'a> {
    /// Null counts as an empty object.
    pub fn read(value: Json<'a>) -> Result<Self, NotAnObject> {
        if value.is_null() {
            return Ok(Self::default());
        }
        let members = value.members().ok_or(NotAnObject::OtherType)?;
        let mut seen = HashSet::new();
        if let Some((name, _)) = members.iter().find(|(name, _)| !seen.insert(name)) {
            return Err(NotAnObject::RepeatedName(name.clone()));
        }
        Ok(Self(members))
    }

    /// Null counts as absent.
    pub fn get(&self, wanted: &str) -> Option<Json<'a>> {
        self.0.iter().find(|(name, value)| name == wanted && !value.is_null()).map(|(_, value)| *value)
    }
}

struct TextVisitor;

impl Visitor<'_> for TextVisitor {
    type Value = String;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a string")
    }

    /// A lone surrogate arrives as three bytes that start with 0xED. Go makes one replacement character of it.
    fn visit_bytes<E>(self, bytes: &[u8]) -> Result<String, E> {
        let mut text = String::new();
        for chunk in bytes.utf8_chunks() {
            text.push_str(chunk.valid());
            if chunk.invalid().starts_with(&[0xed]) {
                text.push(char::REPLACEMENT_CHARACTER);
            }
        }
        Ok(text)
    }
}

struct MembersVisitor;

impl<'a> Visitor<'a> for MembersVisitor {
    type Value = Members<'a>;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(self, mut object: A) -> Result<Members<'a>, A::Error> {
        let mut members = Vec::new();
        while let Some((name, value)) = object.next_entry()? {
            members.push((Json::from_raw(name).text().unwrap_or_default(), Json::from_raw(value)));
        }
        Ok(members)
    }
}
