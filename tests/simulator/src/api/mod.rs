//! The calls, as functions from JSON to JSON.

mod deprecated;
mod intents;
mod orgs;
mod policies;
mod refusal;
mod search;
mod settings;
mod successor;
mod users;

use serde_json::{Value, json};

pub use refusal::{ERROR_DETAIL_TYPE, Refusal};
pub use settings::Settings;

use crate::{
    Behaviour, Loss, Op,
    events::{Change, Fields, Row},
    identity::{Caller, HOME, INSTANCE, TENANT},
    store::{Store, now},
};

type Outcome = Result<Value, Refusal>;

const GATE_FIELDS: [&str; 4] = ["jwtEndpoint", "issuer", "keysEndpoint", "headerName"];
const NO_SUCH_IDP: &str = "Identity Provider Configuration doesn't exist";

pub fn first_instance() -> Store {
    let mut store = Store::default();
    store.push(INSTANCE, Change::PolicySet { fields: policies::instance_default() }, Loss::default());
    for (id, name) in [(HOME, "home"), (TENANT, "tenant")] {
        store.push(id, Change::OrgAdded { name: name.into() }, Loss::default());
    }
    store
}

pub struct Call<'a> {
    pub store: &'a mut Store,
    pub behaviour: &'a Behaviour,
    pub rng: &'a mut fastrand::Rng,
    pub caller: Caller,
    pub rpc: &'static str,
    /// The id of the instance or organization that the request is for.
    pub owner: &'a str,
    /// Whether the call is the management service's, which also takes the instance's id for an organization's.
    pub is_org: bool,
    pub id: String,
    pub body: Value,
    pub loss: Loss,
}

impl Call<'_> {
    pub fn handle(mut self, op: Op) -> Outcome {
        let mut answer = match op {
            Op::Token | Op::LoginCallback | Op::LoginCallbackV1 => Err(Refusal::without_id(5, "Not Found")),
            Op::DeprecatedAdd => self.deprecated_add(),
            Op::DeprecatedAddOidc => self.deprecated_add_oidc(),
            Op::DeprecatedGet => self.deprecated_get(),
            Op::DeprecatedSearch => self.deprecated_search(),
            Op::DeprecatedUpdate => self.deprecated_update(),
            Op::DeprecatedUpdateConfig => self.deprecated_update_config(),
            Op::DeprecatedRemove => self.deprecated_remove(),
            Op::Deactivate => self.set_active(false),
            Op::Reactivate => self.set_active(true),
            Op::SuccessorAdd => self.successor_add(),
            Op::SuccessorAddGitHub => self.successor_add_github(),
            Op::SuccessorAddSaml => self.successor_add_saml(),
            Op::SuccessorGet => self.successor_get(),
            Op::SuccessorSearch => self.successor_search(),
            Op::SuccessorUpdate => self.successor_update(),
            Op::SuccessorDelete => self.successor_delete(),
            Op::Locate => self.locate(),
            Op::InstanceGet => Ok(json!({"instance": {"id": INSTANCE, "version": self.behaviour.version_text}})),
            Op::OrgAdd | Op::OrgAddV2 => self.org_add(),
            Op::OrgGet => self.org_get(),
            Op::OrgRemove => self.org_remove(),
            Op::OrgDeactivate => self.org_deactivate(),
            Op::OrgSearch => self.org_search(),
            Op::DefaultOrgSet => self.default_org_set(),
            Op::DomainPolicyAdd => self.domain_policy_add(),
            Op::DomainSettingsGet => self.domain_settings_get(),
            Op::GeneralSettingsGet => self.general_settings_get(),
            Op::FeaturesGet => self.features_get(),
            Op::FeaturesSet => self.features_set(),
            Op::PolicyGet => self.policy_get(),
            Op::PolicyAdd => self.policy_add(),
            Op::PolicyUpdate => self.policy_update(),
            Op::PolicyReset => self.policy_reset(),
            Op::FactorAdd => self.second_factor_add(),
            Op::FactorRemove => self.second_factor_remove(),
            Op::LinkSearch => self.link_search(),
            Op::Link => self.link(),
            Op::Unlink => self.unlink(),
            Op::LoginStart => self.login_start(),
            Op::LoginRetrieve => self.login_retrieve(),
            Op::PermissionsGet => self.permissions_get(),
            Op::UserAdd => self.user_add(),
            Op::ServiceUserAdd => self.service_user_add(),
            Op::UserImport => self.user_import(),
            Op::UserUpdate => self.user_update(),
            Op::UserGet => self.user_get(),
            Op::UserDeactivate => self.user_deactivate(),
            Op::UserLock => self.change_user(Change::UserStateSet("USER_STATE_LOCKED")),
            Op::UserUnlock => self.change_user(Change::UserStateSet("USER_STATE_ACTIVE")),
            Op::UserSearch => self.user_search(),
            Op::UserRemove => self.change_user(Change::UserRemoved),
            Op::UserLinkAdd => self.user_link_add(),
            Op::UserLinkSearch => self.user_link_search(),
            Op::UserLinkRemove => self.user_link_remove(),
        }?;
        drop_defaults(&mut answer);
        Ok(answer)
    }

    /// Returns `instance` for a call on the instance, and `org` for a call on an organization.
    fn by_level<T>(&self, [instance, org]: [T; 2]) -> T {
        if self.is_org { org } else { instance }
    }

    fn refuse<T>(&self, code: u8, by_level: [(&'static str, &str); 2]) -> Result<T, Refusal> {
        let (id, text) = self.by_level(by_level);
        Err(Refusal::new(code, id, text))
    }

    fn chosen_or_new_id(&mut self, field: &str) -> String {
        self.body[field].as_str().map_or_else(|| self.store.new_id(), Into::into)
    }

    fn push(&mut self, change: Change) {
        self.store.push(self.owner, change, self.loss);
    }

    /// Returns a write's answer, in which `date` is `creationDate` or `changeDate`.
    fn written(&self, date: &str) -> Value {
        let sequence = self.store.sequence(self.owner).to_string();
        json!({"details": {"sequence": sequence, date: now(), "resourceOwner": self.owner}})
    }

    /// Returns the named strings of the request, each of `shortest` to 200 code points.
    fn strings(&self, names: &[&str], shortest: usize) -> Result<Fields, Refusal> {
        let field = |name: &&str| {
            let text = self.body[name].as_str().unwrap_or_default();
            if (shortest..=200).contains(&text.chars().count()) {
                return Ok((name.to_string(), text.into()));
            }
            let (rpc, field) = (self.rpc, name[..1].to_uppercase() + &name[1..]);
            let rule = match shortest {
                0 => "value length must be at most 200 runes".to_owned(),
                _ => format!("value length must be between {shortest} and 200 runes, inclusive"),
            };
            Err(Refusal::without_id(3, format!("invalid {rpc}Request.{field}: {rule}")))
        };
        names.iter().map(field).collect()
    }
}

fn flag(object: &Value, name: &str) -> (String, Value) {
    (name.into(), (object[name] == true).into())
}

/// Reads an enum. A name that is not one of `choices` is dropped silently, leaving the default.
fn choice(object: &Value, name: &str, choices: &[&str]) -> (String, Value) {
    (name.into(), object[name].as_str().filter(|text| choices.contains(text)).unwrap_or_default().into())
}

fn pick(row: &Row, names: &[&str]) -> Value {
    names.iter().map(|name| (*name, row.get(name).clone())).collect()
}

/// Returns those of `wanted` that `row` does not have yet.
fn differences(row: &Row, mut wanted: Fields) -> Fields {
    wanted.retain(|name, value| value != row.get(name) && !(is_default(value) && is_default(row.get(name))));
    wanted
}

fn details(row: &Row) -> Value {
    let Row { sequence, created, changed, owner, .. } = row;
    json!({"sequence": sequence.to_string(), "creationDate": created, "changeDate": changed, "resourceOwner": owner})
}

/// Returns the JSON fields that an IdP has in both views.
fn idp_json(row: &Row) -> Value {
    let owner = if row.owner == INSTANCE { "IDP_OWNER_TYPE_SYSTEM" } else { "IDP_OWNER_TYPE_ORG" };
    let state = if row.get("isInactive") == true { "IDP_STATE_INACTIVE" } else { "IDP_STATE_ACTIVE" };
    json!({"id": row.id, "details": details(row), "state": state, "name": row.name(), "owner": owner})
}

fn is_default(value: &Value) -> bool {
    value.is_null() || value == false || value == "" || value.as_array().is_some_and(Vec::is_empty)
}

fn drop_defaults(value: &mut Value) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(drop_defaults),
        Value::Object(fields) => {
            fields.retain(|_, value| !is_default(value));
            fields.values_mut().for_each(drop_defaults);
        }
        _ => {}
    }
}
