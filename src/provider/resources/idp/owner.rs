//! Finds who owns an IdP, and has every rule about a change of `org_id`.

use std::sync::Arc;

use tf_provider::{Diagnostic, value::Value};

use super::state::IdpState;
use crate::{
    plugin::{Context, Result, diagnostic_at},
    provider::support::{
        diagnostics::Action,
        id_arguments::{parse_id, parse_owner, require_id},
        instance_guard::InstanceGuard,
        session::Session,
    },
    text::input::hcl_string,
    zitadel::{Id, OrgId, Owner, Zitadel},
};

/// An IdP's owner, as far as a state or a plan names it.
#[derive(PartialEq)]
enum Stated<'a> {
    Instance,
    Org(&'a str),
    /// The state is the official provider's, in which a missing `org_id` means the caller's organization.
    UnnamedOrg,
    /// Only the apply will tell who the owner is.
    Unknown,
}

impl<'a> Stated<'a> {
    fn in_state(state: &'a IdpState) -> Self {
        match &state.org_id {
            Value::Value(org) => Self::Org(org),
            Value::Unknown => Self::Unknown,
            Value::Null if state.resource_owner.is_null() => Self::UnnamedOrg,
            Value::Null => Self::Instance,
        }
    }
}

pub fn is_known(state: &IdpState) -> bool {
    matches!(Stated::in_state(state), Stated::Instance | Stated::Org(_))
}

pub struct Located {
    pub zitadel: Arc<Zitadel>,
    pub id: Id,
    pub owner: Owner,
}

impl Located {
    pub fn guard<'a>(&'a self, context: &Context, action: &'a Action, state: &IdpState) -> InstanceGuard<'a> {
        InstanceGuard {
            last_seen: state.last_seen(context.private()),
            zitadel: &self.zitadel,
            action,
            idp: &self.id,
            owner_id: self.owner.org_id().map(OrgId::as_str),
        }
    }
}

pub async fn locate(session: &Session, action: &Action, state: &IdpState) -> Result<Located> {
    let zitadel = session.zitadel(action)?;
    let id = require_id("id", &state.id)?;
    let owner = if Stated::in_state(state) == Stated::UnnamedOrg {
        Owner::Org(action.check(zitadel.idps(&Owner::Instance).find_org(&id).await)?)
    } else {
        parse_owner(&state.org_id)?
    };
    Ok(Located { zitadel, id, owner })
}

pub enum OwnerChange {
    None,
    Undecided,
    ToOtherOrg(String),
    OrgToInstance,
    InstanceToOrg,
}

impl OwnerChange {
    pub fn between(prior: &IdpState, config: &IdpState) -> Self {
        match (Stated::in_state(prior), &config.org_id) {
            (_, Value::Unknown) => Self::Undecided,
            (Stated::Org(old), Value::Value(new)) if old != new => Self::ToOtherOrg(new.clone()),
            (Stated::Org(_) | Stated::UnnamedOrg, Value::Null) => Self::OrgToInstance,
            (Stated::Instance, Value::Value(_)) => Self::InstanceToOrg,
            _ => Self::None,
        }
    }

    pub fn replaces(&self) -> bool {
        matches!(self, Self::ToOtherOrg(_))
    }

    pub async fn check(&self, context: &mut Context, session: &Session, prior: &IdpState) {
        match self {
            Self::None | Self::Undecided => {}
            Self::InstanceToOrg => {
                let fix = "Leave `org_id` out, or write this, to keep it:\n\n  org_id = null";
                context.reject(level_change(prior, "the instance", fix));
            }
            Self::OrgToInstance => {
                let org = org_of(session, prior).await.unwrap_or_else(|error| {
                    context.reject(error);
                    "its organization's id".into()
                });
                let fix = format!("Write this to keep it:\n\n  org_id = {}", hcl_string(&org));
                context.reject(level_change(prior, "an organization", &fix));
            }
            Self::ToOtherOrg(new) => {
                if let Err(error) = require_live_org(session, prior, new).await {
                    context.reject(error);
                }
            }
        }
    }

    pub fn warning(&self, prior: &IdpState) -> Option<Diagnostic> {
        let detail = format!(
            "This plan assumes that {} stays in the same organization or instance. If `org_id` turns out different, \
             the apply stops before it writes to this IdP, and the CLI reports an inconsistent final plan. Then plan \
             again.",
            prior.describe()
        );
        matches!(self, Self::Undecided).then(|| diagnostic_at("org_id", "org_id is not known yet", detail))
    }
}

async fn org_of(session: &Session, state: &IdpState) -> Result<String> {
    if let Stated::Org(org) = Stated::in_state(state) {
        return Ok(org.into());
    }
    let located = locate(session, &state.action("find the organization of"), state).await?;
    Ok(located.owner.org_id().map(OrgId::to_string).unwrap_or_default())
}

/// Checks the new organization in the plan. A replacement destroys first, so a mistyped id must not wait for the
/// create.
async fn require_live_org(session: &Session, prior: &IdpState, org: &str) -> Result<()> {
    if session.is_unknown() {
        return Ok(());
    }
    let action = Action(format!("replace {} with one in organization {org}", prior.describe()));
    let zitadel = session.zitadel(&action)?;
    let owner = Owner::Org(parse_id("org_id", org)?);
    action.check(zitadel.org(&owner).require_live().await)
}

fn level_change(prior: &IdpState, owner: &str, fix: &str) -> Diagnostic {
    let detail = format!(
        "{} belongs to {owner}, and ZITADEL cannot move an IdP between the instance and an organization. {fix}\n\n\
         If you want a new IdP instead, declare another resource.",
        prior.describe()
    );
    diagnostic_at("org_id", "An IdP cannot move to or from the instance", detail)
}
