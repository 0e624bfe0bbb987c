//! Declares the attributes of `jwt_idp`, and maps them to and from ZITADEL's settings.

use serde::{Deserialize, Serialize};
use tf_provider::value::Value;

use crate::{
    plugin::{
        Attribute, Context, Flag, Limit, Model, Result, Text, computed, diagnostic_at, model, optional, required,
    },
    provider::support::{
        diagnostics::{AUDIENCE_VERSIONS, Action},
        id_arguments::org_id_of,
        instance_guard::LastSeen,
        limits,
        session::OwnerAndName,
    },
    text::unicode::nfc,
    zitadel::{
        AutoLinking, CALLBACK_PATH, CALLBACK_PATH_LOGIN_V1, Gate, Idp, Known, Named, Options, Origin, Owner, Settings,
        StylingType, Zitadel,
    },
};

const UNIQUE_NAME: Limit = Limit {
    words: "Must have 1 to 200 characters. Must be unique among the JWT IdPs of the organization, or of the instance. \
        Names that differ only in letter case count as the same name.",
    ..limits::TEXT
};

model! {
    pub struct IdpState {
        name: Text = required("The name of the IdP, which users see on the login button.").limit(UNIQUE_NAME),
        jwt_endpoint: Text = required(
            "The URL of the gate, to which ZITADEL redirects the browser for a login. The gate, or a proxy at this \
             URL, must forward the request to `callback_url` with the user's token.",
        )
        .limit(limits::TEXT),
        issuer: Text = required(
            "The exact value of the `iss` claim in the tokens. It does not have to be a URL. A trailing slash makes it \
             a different value.",
        )
        .limit(limits::TEXT),
        keys_endpoint: Text = required(
            "The URL of the JSON Web Key Set (JWKS) with the public keys that verify the tokens. The ZITADEL server \
             fetches it at each login. Since version 4.15.2, the server refuses private and loopback IP addresses, \
             unless its operator removes them from `ZITADEL_HTTPCLIENT_DENYLIST`.",
        )
        .limit(limits::KEYS_ENDPOINT),
        header_name: Text = required("The name of the HTTP header in which the gate sends the token to ZITADEL.")
            .limit(limits::TEXT),
        enabled: Flag = optional(
            "Whether ZITADEL accepts logins through this IdP. A disabled IdP keeps its id, its user links and its \
             login button.",
        )
        .default(true)
        .when_omitted("a new IdP is enabled, and an existing one stays as ZITADEL has it")
        .note("With `true`, each apply enables the IdP again, even after an emergency stop."),
        org_id: Text = optional(
            "The id of the organization that the IdP belongs to. It is null for an IdP of the instance.",
        )
        .limit(limits::ORG_ID)
        .when_omitted("null")
        .note("Changing it to another organization replaces the IdP. Changing it to or from null is an error."),
        audience: Text = optional(
            "The value that the `aud` claim of each token must contain. If it is null, ZITADEL accepts a token with \
             any audience.",
        )
        .limit(limits::TEXT)
        .when_omitted("null")
        .note(format!("Needs {AUDIENCE_VERSIONS}.")),
        styling_type: Text =
            optional("The style of the login button: `STYLING_TYPE_UNSPECIFIED` or `STYLING_TYPE_GOOGLE`.")
                .limit(limits::STYLING_TYPE)
                .default(StylingType::Unspecified.name())
                .note("`STYLING_TYPE_GOOGLE` works only for an IdP that was created through ZITADEL's deprecated API."),
        auto_register: Flag = optional(
            "Whether ZITADEL automatically creates an account at a new user's first login. ZITADEL's newer API calls \
             this option `isAutoCreation`.",
        )
        .default(false),
        is_linking_allowed: Flag = optional(
            "Whether users can link their identity at this IdP to an existing account themselves, on the login page.",
        )
        .default(false),
        is_creation_allowed: Flag = optional(
            "Whether new users can create an account themselves, with a form on the login page.",
        )
        .default(false),
        is_auto_update: Flag = optional("Whether ZITADEL updates the account from the token's claims at each login.")
            .default(false),
        auto_linking: Text = optional(
            "How ZITADEL links a user's first login to an existing account. `AUTO_LINKING_OPTION_USERNAME` matches by \
             user name. `AUTO_LINKING_OPTION_EMAIL` matches by email address. `AUTO_LINKING_OPTION_UNSPECIFIED` turns \
             automatic linking off.",
        )
        .limit(limits::AUTO_LINKING)
        .default(AutoLinking::OptionUnspecified.name())
        .note("If you turn it on, you must also set `is_linking_allowed`."),
        deletion_protection: Flag = optional(
            "Whether the provider refuses to destroy or replace the IdP. The provider uses the value in the state, so \
             a change takes effect only after an apply. This argument is not sent to ZITADEL.",
        )
        .when_omitted("null, which protects the IdP while any account is linked to it")
        .only_in_state(),

        id: Text = computed(
            "The id of the IdP. User links refer to this id, so they do not work with a replacement of the IdP.",
        ),
        resource_owner: Text = computed("The id of the instance or organization that the IdP belongs to."),
        sequence: Text = computed(
            "The sequence number of the IdP's last event in ZITADEL's event log. ZITADEL counts all events of the \
             instance or organization that the IdP belongs to.",
        )
        .changes_with_every_update(),
        creation_date: Text = computed("The time when the IdP was created, in RFC 3339 format."),
        change_date: Text = computed("The time when the IdP was last changed, in RFC 3339 format.")
            .changes_with_every_update(),
        callback_url: Text = computed(
            "The URL of ZITADEL's callback for login v2 and custom login pages. The gate forwards the request from \
             `jwt_endpoint` to this URL.",
        ),
        callback_url_login_v1: Text = computed(
            "The URL of ZITADEL's callback for login v1. The gate forwards the request from `jwt_endpoint` to this \
             URL.",
        ),
    }
}

/// The private state, which a read passes on to the plan and to the next read. If it is lost, the next read rebuilds
/// it.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Private {
    pub origin: Option<Origin>,
    pub is_leftover: bool,
    /// The instance of an organization's IdP, which no attribute names.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub instance_id: Option<String>,
    /// The IdP that a plan is about. A replacement's second plan call has no other trace of that IdP.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub predecessor: Option<IdpState>,
    /// What a plan has decided for the destroy of a disabled IdP. Without it, the destroy goes through if the state
    /// has the IdP as disabled.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub if_disabled: Option<IfDisabled>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum IfDisabled {
    Destroy,
    /// The replacement would be enabled, although its configuration does not ask for that.
    Refuse,
    /// The replacement with this owner and name is planned as disabled.
    PassStopOn(OwnerAndName),
}

impl IdpState {
    pub fn new(idp: Idp, zitadel_url: &str) -> Self {
        let Idp { id, owner, settings, stamp, .. } = idp;
        let Settings { name, gate, styling, auto_register, audience, options } = settings;
        Self {
            name: name.into(),
            enabled: gate.is_enabled().into(),
            keys_endpoint: gate.keys_url().to_owned().into(),
            jwt_endpoint: gate.jwt_endpoint.into(),
            issuer: gate.issuer.into(),
            header_name: gate.header_name.into(),
            org_id: org_id_of(&owner),
            audience: audience.into(),
            styling_type: styling.name().to_owned().into(),
            auto_register: auto_register.into(),
            is_linking_allowed: options.is_linking_allowed.into(),
            is_creation_allowed: options.is_creation_allowed.into(),
            is_auto_update: options.is_auto_update.into(),
            auto_linking: options.auto_linking.name().to_owned().into(),
            deletion_protection: Value::Null,
            id: id.to_string().into(),
            resource_owner: stamp.resource_owner.into(),
            sequence: stamp.sequence.to_string().into(),
            creation_date: stamp.creation_date.into(),
            change_date: stamp.change_date.into(),
            callback_url: format!("{zitadel_url}{CALLBACK_PATH}").into(),
            callback_url_login_v1: format!("{zitadel_url}{CALLBACK_PATH_LOGIN_V1}").into(),
        }
    }

    /// Returns the settings to write. An unknown value, which only a plan can have, counts as empty or false.
    pub fn settings(&self) -> Result<Settings> {
        let text = |value: &Text| value.clone().unwrap_or_default();
        Ok(Settings {
            name: text(&self.name),
            gate: Gate {
                jwt_endpoint: text(&self.jwt_endpoint),
                issuer: text(&self.issuer),
                keys_endpoint: Gate::keys_endpoint_for(&text(&self.keys_endpoint), !self.is_disabled()),
                header_name: text(&self.header_name),
            },
            styling: writable("styling_type", &self.styling_type)?,
            auto_register: self.auto_register.unwrap_or_default(),
            audience: self.audience.clone().as_option(),
            options: Options {
                is_linking_allowed: self.is_linking_allowed.unwrap_or_default(),
                is_creation_allowed: self.is_creation_allowed.unwrap_or_default(),
                is_auto_update: self.is_auto_update.unwrap_or_default(),
                auto_linking: writable("auto_linking", &self.auto_linking)?,
            },
        })
    }

    pub fn known(&self, private: &Private) -> Known {
        let sequence = self.sequence.as_deref_option().and_then(|sequence| sequence.parse().ok());
        let styling = self.styling_type.as_deref_option().and_then(StylingType::from_name);
        match (sequence, styling) {
            (Some(sequence), Some(styling)) => Known { sequence, origin: private.origin, styling },
            _ => Known::default(),
        }
    }

    pub fn last_seen(&self, private: Private) -> LastSeen {
        let url = self.callback_url.as_deref_option().and_then(|callback| callback.strip_suffix(CALLBACK_PATH));
        let instance_id =
            if self.org_id.is_null() { self.resource_owner.clone().as_option() } else { private.instance_id };
        LastSeen { url: url.map(Into::into), instance_id }
    }

    pub fn is_disabled(&self) -> bool {
        self.enabled == Value::Value(false)
    }

    pub fn has_auto_linking(&self) -> bool {
        let auto_linking = self.auto_linking.as_deref_option().and_then(AutoLinking::from_name);
        matches!(auto_linking, Some(AutoLinking::OptionEmail | AutoLinking::OptionUsername))
    }

    pub fn stops(&self, prior: &Self) -> bool {
        self.is_disabled() && !prior.is_disabled()
    }

    /// Returns whether this plan disables the IdP, and changes nothing else in ZITADEL.
    pub fn only_stops(&self, prior: &Self) -> bool {
        self.stops(prior) && self.differences_from(prior) == ["enabled"]
    }

    /// Returns `None` while `org_id` or `name` is unknown.
    pub fn owner_and_name(&self) -> Option<OwnerAndName> {
        let name = self.name.clone().as_option()?;
        (!self.org_id.is_unknown()).then(|| (self.org_id.clone().as_option(), name))
    }

    /// Returns the names of the arguments that an update can write and that differ by more than their Unicode spelling.
    pub fn differences_from(&self, other: &Self) -> Vec<&'static str> {
        let differs = |argument: &Attribute<Self>| match (argument.text(self), argument.text(other)) {
            (Some(one), Some(other)) => nfc(&one) != nfc(&other),
            _ => argument.differs(self, other),
        };
        let written =
            Self::arguments().filter(|argument| !argument.declaration.is_only_in_state && argument.name != "org_id");
        written.filter(|argument| differs(argument)).map(|argument| argument.name).collect()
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

/// Returns the state of an IdP, and sets the private state that goes with it.
pub async fn store(context: &mut Context, zitadel: &Zitadel, idp: Idp) -> IdpState {
    let mut instance_id = context.private::<Private>().instance_id;
    if instance_id.is_none() && idp.owner != Owner::Instance {
        instance_id = zitadel.instance_id_to_store().await;
    }
    context.set_private(&Private { origin: idp.origin, instance_id, ..Private::default() });
    IdpState::new(idp, zitadel.url())
}

/// Parses an enum's value, and refuses one from a newer server. `ignore_changes` can carry that into a plan, and
/// writing it would reset it.
fn writable<T: Named>(attribute: &'static str, value: &Text) -> Result<T> {
    value.as_deref_option().and_then(T::from_name).ok_or_else(|| {
        let detail = "ZITADEL has a value here that this release of the provider cannot write back. \
                      Set the argument and take it out of `ignore_changes`, or upgrade the provider.";
        diagnostic_at(attribute, format!("Unrecognized {attribute}"), detail)
    })
}
