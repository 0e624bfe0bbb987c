//! Parses JSON and keeps the order of an object's members and their repeats, which `serde_json::Value` loses.

use std::{collections::HashSet, fmt};

use serde::{
    Deserialize, Deserializer,
    de::{IgnoredAny, MapAccess, SeqAccess, Visitor},
};

pub enum Json {
    Null,
    /// A `true` or a `false`. The value is not kept, because no rule depends on it.
    Flag,
    Number(f64),
    Text(String),
    List(Vec<Json>),
    Object(Vec<(String, Json)>),
}

pub enum ParseError {
    NotJson(serde_json::Error),
    /// The JSON is well-formed, but has half a surrogate pair, a number beyond 64 bits, or nesting over 128 levels.
    BeyondSerde,
}

impl Json {
    /// Parses JSON, and replaces what is not UTF-8 as ZITADEL does.
    pub fn parse(bytes: &[u8]) -> Result<Self, ParseError> {
        let text = String::from_utf8_lossy(bytes);
        serde_json::from_str(&text).map_err(|_| match serde_json::from_str(&text) {
            Ok(IgnoredAny) => ParseError::BeyondSerde,
            Err(error) => ParseError::NotJson(error),
        })
    }

    pub fn is_null(&self) -> bool {
        matches!(self, Self::Null)
    }

    pub fn text(&self) -> Option<&str> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }

    pub fn items(&self) -> Option<&[Self]> {
        if let Self::List(items) = self { Some(items) } else { None }
    }

    pub fn texts(&self) -> Option<Vec<&str>> {
        self.items()?.iter().map(Self::text).collect()
    }

    pub fn members(&self) -> Option<&[(String, Self)]> {
        if let Self::Object(members) = self { Some(members) } else { None }
    }

    /// Returns the member with exactly this name. Null counts as absent.
    pub fn get(&self, wanted: &str) -> Option<&Self> {
        self.members()?.iter().find(|(name, value)| name == wanted && !value.is_null()).map(|(_, value)| value)
    }

    /// Returns a name that this object has twice.
    pub fn repeated_name(&self) -> Option<&str> {
        let mut seen = HashSet::new();
        self.members()?.iter().map(|(name, _)| name.as_str()).find(|name| !seen.insert(*name))
    }

    pub fn repeated_name_at_any_depth(&self) -> Option<&str> {
        let values = self.members().into_iter().flatten().map(|(_, value)| value);
        let mut inner = values.chain(self.items().into_iter().flatten());
        self.repeated_name().or_else(|| inner.find_map(Self::repeated_name_at_any_depth))
    }
}

/// Folds a name's case as ZITADEL does when it looks for a claim or for `keys`. ZITADEL treats the long s (`ſ`) as an
/// `s`.
pub fn fold_name(name: &str) -> String {
    name.to_lowercase().replace('ſ', "s")
}

impl<'de> Deserialize<'de> for Json {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(JsonVisitor)
    }
}

struct JsonVisitor;

impl<'de> Visitor<'de> for JsonVisitor {
    type Value = Json;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("JSON")
    }

    fn visit_unit<E>(self) -> Result<Json, E> {
        Ok(Json::Null)
    }

    fn visit_bool<E>(self, _: bool) -> Result<Json, E> {
        Ok(Json::Flag)
    }

    fn visit_i64<E>(self, number: i64) -> Result<Json, E> {
        Ok(Json::Number(number as f64))
    }

    fn visit_u64<E>(self, number: u64) -> Result<Json, E> {
        Ok(Json::Number(number as f64))
    }

    fn visit_f64<E>(self, number: f64) -> Result<Json, E> {
        Ok(Json::Number(number))
    }

    fn visit_str<E>(self, text: &str) -> Result<Json, E> {
        Ok(Json::Text(text.into()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Json, A::Error> {
        std::iter::from_fn(|| list.next_element().transpose()).collect::<Result<_, _>>().map(Json::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<Json, A::Error> {
        std::iter::from_fn(|| object.next_entry().transpose()).collect::<Result<_, _>>().map(Json::Object)
    }
}
