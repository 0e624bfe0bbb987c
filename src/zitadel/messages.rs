//! Includes the messages of `proto/zitadel.proto`, with their JSON mapping.

use chrono::{DateTime, SecondsFormat};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

pub use generated::*;

#[allow(clippy::all)]
mod generated {
    include!(concat!(env!("OUT_DIR"), "/zitadel.rs"));
    include!(concat!(env!("OUT_DIR"), "/zitadel.serde.rs"));
}

pub fn rfc3339(time: pbjson_types::Timestamp) -> Option<String> {
    let time = DateTime::from_timestamp(time.seconds, time.nanos.try_into().ok()?)?;
    Some(time.to_rfc3339_opts(SecondsFormat::AutoSi, true))
}

/// An enum of ZITADEL's API, for which a newer server may have more values.
pub trait Named: Copy {
    fn name(self) -> &'static str;

    /// Returns `None` for a name that ZITADEL would not take.
    fn from_name(name: &str) -> Option<Self>;

    /// Converts a number. Unlike prost's getters, it does not pass off an unknown value as the default.
    fn from_number(number: i32) -> Self;
}

#[derive(Deserialize)]
#[serde(untagged)]
enum NameOrNumber {
    Name(String),
    Number(i32),
}

macro_rules! open_enums {
    ($($name:ty),*) => {$(
        impl Named for $name {
            fn name(self) -> &'static str {
                self.as_str_name()
            }

            fn from_name(name: &str) -> Option<Self> {
                Self::from_str_name(name).filter(|value| *value as i32 >= 0)
            }

            fn from_number(number: i32) -> Self {
                Self::try_from(number).or(Self::try_from(UNRECOGNIZED)).unwrap_or_default()
            }
        }

        impl Serialize for $name {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.serialize_str(self.name())
            }
        }

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                Ok(match NameOrNumber::deserialize(deserializer)? {
                    NameOrNumber::Name(name) => Self::from_name(&name).unwrap_or(Self::from_number(UNRECOGNIZED)),
                    NameOrNumber::Number(number) => Self::from_number(number),
                })
            }
        }
    )*};
}

/// The number of each enum's `*_UNRECOGNIZED`.
pub const UNRECOGNIZED: i32 = -1;

open_enums!(
    AutoLinking,
    MultiFactor,
    OrgState,
    OwnerType,
    PasswordlessType,
    ProviderType,
    SecondFactor,
    StylingType,
    TextMethod,
    UserOrder,
    UserState
);
