//! Describes an IdP in plain types, and maps those to the messages of both APIs.

use serde::{Deserialize, Serialize};

use crate::{
    text::unicode::nfc,
    zitadel::{
        Id, OperationError, Owner, ParseId,
        messages::{self, *},
    },
};

#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    pub name: String,
    pub gate: Gate,
    pub styling: StylingType,
    pub auto_register: bool,
    pub audience: Option<String>,
    pub options: Options,
}

/// The settings that say where tokens come from, and how they are checked.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Gate {
    pub jwt_endpoint: String,
    pub issuer: String,
    /// The value as ZITADEL stores it, which for a disabled IdP is more than [`Gate::keys_url`].
    pub keys_endpoint: String,
    pub header_name: String,
}

/// The options that only the successor can set.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Options {
    pub is_linking_allowed: bool,
    pub is_creation_allowed: bool,
    pub is_auto_update: bool,
    pub auto_linking: AutoLinking,
}

impl Options {
    pub const OF_DEPRECATED_ADD: Self = Self {
        is_linking_allowed: true,
        is_creation_allowed: true,
        is_auto_update: false,
        auto_linking: AutoLinking::OptionUnspecified,
    };
}

#[derive(Clone, Debug, PartialEq)]
pub struct Idp {
    pub id: Id,
    pub owner: Owner,
    pub settings: Settings,
    pub stamp: Stamp,
    /// The API that made the IdP, or `None` if the deprecated view was not consulted.
    pub origin: Option<Origin>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Origin {
    Deprecated,
    Successor,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Stamp {
    pub resource_owner: String,
    pub sequence: u64,
    pub creation_date: Option<String>,
    pub change_date: Option<String>,
}

/// An IdP's entry in the deprecated view.
#[derive(Clone, Debug, PartialEq)]
pub struct Record {
    pub name: String,
    pub styling: StylingType,
    pub auto_register: bool,
    pub gate: Gate,
}

impl Idp {
    /// Builds the IdP from the successor's view alone.
    pub(super) fn from_successor(entry: SuccessorIdp, owner: &Owner) -> Result<Self, OperationError> {
        let incomplete = || OperationError::Incomplete { id: entry.id.escape_debug().take(200).collect() };
        let id = Id::parse(&entry.id).ok_or_else(incomplete)?;
        match ProviderType::from_number(entry.r#type) {
            ProviderType::Jwt => {}
            ProviderType::Unspecified => return Err(incomplete()),
            other => return Err(OperationError::OtherType { id, type_name: other.name() }),
        }
        let Some(SuccessorConfig { options, jwt: Some(jwt) }) = entry.config else { return Err(incomplete()) };
        let options = options.unwrap_or_default();
        let settings = Settings {
            name: entry.name,
            styling: StylingType::Unspecified,
            auto_register: options.is_auto_creation,
            audience: Some(jwt.audience.clone()).filter(|audience| !audience.is_empty()),
            gate: jwt.into(),
            options: Options {
                is_linking_allowed: options.is_linking_allowed,
                is_creation_allowed: options.is_creation_allowed,
                is_auto_update: options.is_auto_update,
                auto_linking: AutoLinking::from_number(options.auto_linking),
            },
        };
        // Given the instance's id as an organization's, ZITADEL finds the instance's IdPs.
        let is_the_instances = entry.owner == OwnerType::IdpOwnerTypeSystem as i32;
        Ok(Self {
            id,
            owner: if is_the_instances { Owner::Instance } else { owner.clone() },
            settings,
            stamp: entry.details.unwrap_or_default().into(),
            origin: None,
        })
    }

    /// Adds what the deprecated view says: its styling type, or `None` if it does not have this IdP.
    pub(super) fn with_styling(mut self, styling: Option<StylingType>) -> Self {
        self.origin = Some(if styling.is_some() { Origin::Deprecated } else { Origin::Successor });
        self.settings.styling = styling.unwrap_or_default();
        self
    }
}

impl From<JwtConfig> for Gate {
    fn from(JwtConfig { jwt_endpoint, issuer, keys_endpoint, header_name, .. }: JwtConfig) -> Self {
        Self { jwt_endpoint, issuer, keys_endpoint, header_name }
    }
}

impl From<DeprecatedIdp> for Record {
    fn from(idp: DeprecatedIdp) -> Self {
        Self {
            name: idp.name,
            styling: StylingType::from_number(idp.styling_type),
            auto_register: idp.auto_register,
            gate: idp.jwt_config.unwrap_or_default().into(),
        }
    }
}

impl From<Settings> for Record {
    fn from(Settings { name, styling, auto_register, gate, .. }: Settings) -> Self {
        Self { name, styling, auto_register, gate }
    }
}

impl From<Details> for Stamp {
    fn from(details: Details) -> Self {
        Self {
            resource_owner: details.resource_owner,
            sequence: details.sequence,
            creation_date: details.creation_date.and_then(rfc3339),
            change_date: details.change_date.and_then(rfc3339),
        }
    }
}

impl Settings {
    /// Returns whether the *access settings* are the same, which are those that decide who can log in.
    pub(super) fn has_access_of(&self, other: &Self) -> bool {
        self.gate.issuer == other.gate.issuer
            && self.gate.keys_endpoint == other.gate.keys_endpoint
            && self.audience == other.audience
            && self.auto_register == other.auto_register
            && self.options == other.options
    }

    /// Returns these settings with the bytes of `stored` wherever a text differs only in its Unicode spelling.
    ///
    /// The CLI normalizes each string, while ZITADEL compares bytes.
    pub(super) fn spelt_like(&self, stored: &Self) -> Self {
        let keep = |wanted: &str, stored: &str| {
            if nfc(stored) == nfc(wanted) { stored.to_owned() } else { wanted.to_owned() }
        };
        Self {
            name: keep(&self.name, &stored.name),
            gate: Gate {
                jwt_endpoint: keep(&self.gate.jwt_endpoint, &stored.gate.jwt_endpoint),
                issuer: keep(&self.gate.issuer, &stored.gate.issuer),
                keys_endpoint: Gate::keys_endpoint_for(
                    &keep(self.gate.keys_url(), stored.gate.keys_url()),
                    self.gate.is_enabled(),
                ),
                header_name: keep(&self.gate.header_name, &stored.gate.header_name),
            },
            audience: self.audience.as_ref().map(|wanted| keep(wanted, stored.audience.as_ref().unwrap_or(wanted))),
            styling: self.styling,
            auto_register: self.auto_register,
            options: self.options,
        }
    }
}

/// The builders of the requests that write these settings. Each request has every field of its call, because ZITADEL
/// resets what is left out.
impl Settings {
    pub(super) fn deprecated_add(&self) -> DeprecatedAdd {
        let Gate { jwt_endpoint, issuer, keys_endpoint, header_name } = self.gate.clone();
        DeprecatedAdd {
            name: self.name.clone(),
            styling_type: self.styling.into(),
            auto_register: self.auto_register,
            jwt_endpoint,
            issuer,
            keys_endpoint,
            header_name,
        }
    }

    pub(super) fn deprecated_update(&self, id: &Id) -> DeprecatedUpdate {
        DeprecatedUpdate {
            idp_id: id.to_string(),
            name: self.name.clone(),
            styling_type: self.styling.into(),
            auto_register: self.auto_register,
        }
    }

    pub(super) fn deprecated_config_update(&self, id: &Id) -> DeprecatedConfigUpdate {
        let Gate { jwt_endpoint, issuer, keys_endpoint, header_name } = self.gate.clone();
        DeprecatedConfigUpdate { idp_id: id.to_string(), jwt_endpoint, issuer, keys_endpoint, header_name }
    }

    pub(super) fn successor_add(&self) -> SuccessorAdd {
        let Gate { jwt_endpoint, issuer, keys_endpoint, header_name } = self.gate.clone();
        let provider_options = Some(messages::Options {
            is_linking_allowed: self.options.is_linking_allowed,
            is_creation_allowed: self.options.is_creation_allowed,
            is_auto_creation: self.auto_register,
            is_auto_update: self.options.is_auto_update,
            auto_linking: self.options.auto_linking.into(),
        });
        let name = self.name.clone();
        let audience = self.audience.clone().unwrap_or_default();
        SuccessorAdd { name, issuer, jwt_endpoint, keys_endpoint, header_name, provider_options, audience }
    }

    pub(super) fn successor_update(&self, id: &Id) -> SuccessorUpdate {
        let SuccessorAdd { name, issuer, jwt_endpoint, keys_endpoint, header_name, provider_options, audience } =
            self.successor_add();
        let id = id.to_string();
        SuccessorUpdate { id, name, issuer, jwt_endpoint, keys_endpoint, header_name, provider_options, audience }
    }
}
