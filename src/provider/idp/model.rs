//! An IdP as configuration and state have it.

use serde::{Deserialize, Serialize};
use tf_provider::{AttributePath, Diagnostics, value::Value};

use crate::{
    plugin::Report,
    provider::{
        attribute::{Text, or_default},
        diagnostics::Action,
        ids::org_id_of,
    },
    zitadel::{Gate, Idp, Known, Named, Options, Origin, Settings, StylingType},
};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct IdpState {
    pub name: Text,
    pub jwt_endpoint: Text,
    pub issuer: Text,
    pub keys_endpoint: Text,
    pub header_name: Text,
    pub org_id: Text,
    pub audience: Text,
    pub styling_type: Text,
    pub auto_register: Value<bool>,
    pub is_linking_allowed: Value<bool>,
    pub is_creation_allowed: Value<bool>,
    pub is_auto_update: Value<bool>,
    pub auto_linking: Text,

    pub id: Text,
    pub resource_owner: Text,
    pub sequence: Text,
    pub creation_date: Text,
    pub change_date: Text,
    pub callback_url: Text,
    pub callback_url_login_v1: Text,
}

/// What a read passes on to the plan and to the next read. Losing it costs only a request.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Private {
    pub origin: Option<Origin>,
    pub is_leftover: bool,
}

impl IdpState {
    pub fn new(idp: Idp, zitadel_url: &str) -> Self {
        let Idp { id, owner, settings, stamp, .. } = idp;
        let Settings { name, gate, styling, auto_register, audience, options } = settings;
        Self {
            name: name.into(),
            jwt_endpoint: gate.jwt_endpoint.into(),
            issuer: gate.issuer.into(),
            keys_endpoint: gate.keys_endpoint.into(),
            header_name: gate.header_name.into(),
            org_id: org_id_of(&owner),
            audience: audience.into(),
            styling_type: styling.name().to_owned().into(),
            auto_register: auto_register.into(),
            is_linking_allowed: options.is_linking_allowed.into(),
            is_creation_allowed: options.is_creation_allowed.into(),
            is_auto_update: options.is_auto_update.into(),
            auto_linking: options.auto_linking.name().to_owned().into(),
            id: id.to_string().into(),
            resource_owner: stamp.resource_owner.into(),
            sequence: stamp.sequence.to_string().into(),
            creation_date: stamp.creation_date.into(),
            change_date: stamp.change_date.into(),
            callback_url: format!("{zitadel_url}/idps/jwt").into(),
            callback_url_login_v1: format!("{zitadel_url}/ui/login/login/jwt/authorize").into(),
        }
    }

    pub fn with_private(idp: Idp, zitadel_url: &str) -> (Self, Private) {
        let private = Private { origin: idp.origin, is_leftover: false };
        (Self::new(idp, zitadel_url), private)
    }

    pub fn with_defaults(self) -> Self {
        let options = Options::default();
        Self {
            styling_type: or_default(self.styling_type, StylingType::Unspecified.name()),
            auto_register: or_default(self.auto_register, false),
            is_linking_allowed: or_default(self.is_linking_allowed, options.is_linking_allowed),
            is_creation_allowed: or_default(self.is_creation_allowed, options.is_creation_allowed),
            is_auto_update: or_default(self.is_auto_update, options.is_auto_update),
            auto_linking: or_default(self.auto_linking, options.auto_linking.name()),
            ..self
        }
    }

    /// The settings of a plan that is being applied, in which all are known.
    pub fn settings(&self, diags: &mut Diagnostics) -> Option<Settings> {
        let text = |value: &Text| value.clone().unwrap_or_default();
        Some(Settings {
            name: text(&self.name),
            gate: Gate {
                jwt_endpoint: text(&self.jwt_endpoint),
                issuer: text(&self.issuer),
                keys_endpoint: text(&self.keys_endpoint),
                header_name: text(&self.header_name),
            },
            styling: writable(diags, "styling_type", &self.styling_type)?,
            auto_register: self.auto_register.unwrap_or_default(),
            audience: self.audience.clone().as_option(),
            options: Options {
                is_linking_allowed: self.is_linking_allowed.unwrap_or_default(),
                is_creation_allowed: self.is_creation_allowed.unwrap_or_default(),
                is_auto_update: self.is_auto_update.unwrap_or_default(),
                auto_linking: writable(diags, "auto_linking", &self.auto_linking)?,
            },
        })
    }

    pub fn known(&self, private: &Private) -> Known {
        let sequence = self.sequence.as_deref_option().and_then(|sequence| sequence.parse().ok());
        match (sequence, self.styling_type.as_deref_option().and_then(StylingType::from_name)) {
            (Some(sequence), Some(styling)) => Known { sequence, origin: private.origin, styling },
            _ => Known::default(),
        }
    }

    /// The free-text arguments.
    pub fn texts(&self) -> [(&'static str, &Text); 6] {
        [
            ("name", &self.name),
            ("jwt_endpoint", &self.jwt_endpoint),
            ("issuer", &self.issuer),
            ("keys_endpoint", &self.keys_endpoint),
            ("header_name", &self.header_name),
            ("audience", &self.audience),
        ]
    }

    pub fn texts_mut(&mut self) -> [&mut Text; 6] {
        let Self { name, jwt_endpoint, issuer, keys_endpoint, header_name, audience, .. } = self;
        [name, jwt_endpoint, issuer, keys_endpoint, header_name, audience]
    }

    /// The results that an update leaves as they are.
    pub fn fixed_results(&mut self) -> [&mut Text; 5] {
        let Self { id, resource_owner, creation_date, callback_url, callback_url_login_v1, .. } = self;
        [id, resource_owner, creation_date, callback_url, callback_url_login_v1]
    }

    /// Whether the options that only the successor can set are the same.
    pub fn has_options_of(&self, other: &Self) -> bool {
        (self.is_linking_allowed, self.is_creation_allowed, self.is_auto_update, &self.auto_linking)
            == (other.is_linking_allowed, other.is_creation_allowed, other.is_auto_update, &other.auto_linking)
    }

    /// State that was moved from the official provider, and has not been refreshed since, has guessed options.
    pub fn was_never_read(&self) -> bool {
        self.sequence.is_null()
    }

    /// Such state may also lack its organization, and then does not mean the instance by a null `org_id`.
    pub fn lacks_its_org(&self) -> bool {
        self.org_id.is_null() && self.resource_owner.is_null()
    }

    pub fn describe(&self) -> String {
        let name = self.name.as_ref_option().map(|name| format!(" {name:?}")).unwrap_or_default();
        let id = self.id.as_ref_option().map(|id| format!(" (id {})", id.escape_debug())).unwrap_or_default();
        format!("JWT IdP{name}{id}")
    }

    pub fn action(&self, verb: &str) -> Action {
        Action(format!("{verb} {}", self.describe()))
    }
}

/// `ignore_changes` can carry a value from a newer server into a plan, and writing it would reset it.
fn writable<T: Named>(diags: &mut Diagnostics, attribute: &'static str, value: &Text) -> Option<T> {
    value.as_deref_option().and_then(T::from_name).or_else(|| {
        let detail = "ZITADEL has a value here that this release of the provider cannot write back. \
                      Set the argument and take it out of `ignore_changes`, or upgrade the provider.";
        diags.fail(AttributePath::new(attribute), format!("Unrecognized {attribute}"), detail)
    })
}
