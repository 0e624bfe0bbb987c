//! The `jwt_idp_login_link` resource.

use std::sync::Arc;

use async_trait::async_trait;

use super::{
    diagnostics::Action,
    id_arguments::{import_id, org_id_of, parse_import_id, parse_owner, require_id},
    instance_guard::{InstanceGuard, LastSeen},
    limits,
    session::Session,
};
use crate::{
    input::hcl_string,
    plugin::{
        Context, Flag, Model, Plan, Refreshed, Resource, Result, Text, computed, diagnostic, diagnostic_at, model,
        optional, required,
    },
    zitadel::{Id, LinkState, LinkedIdp, OperationError, OrgId, Owner, Shown, Zitadel},
};

pub const MOVES: &str = "A change moves the link. If that fails, the old link stays.";

model! {
    pub struct State {
        idp_id: Text = required("The IdP: one of the instance, or of the same organization.")
            .limit(limits::ID)
            .note(MOVES),
        org_id: Text = optional("The organization whose policy gets the link.")
            .limit(limits::ORG_ID)
            .when_omitted("the instance")
            .note(MOVES),
        copy_instance_policy: Flag = optional(
            "Whether to give an organization that has no login policy of its own an exact copy of the instance's. The \
             copy no longer follows the instance, and stays after a destroy.",
        )
        .default(false)
        .remark_on_default("which makes such an organization an error"),
        id: Text = computed("`IDP_ID` or `IDP_ID:ORG_ID`, which is also the import id."),
    }
}

pub struct LoginLink(pub Arc<Session>);

/// One link, and the means to act on it.
struct Target {
    zitadel: Arc<Zitadel>,
    idp: Id,
    owner: Owner,
    action: Action,
}

impl LoginLink {
    fn target(&self, verb: &str, state: &State) -> Result<Target> {
        let idp: Id = require_id("idp_id", &state.idp_id)?;
        let owner = parse_owner(&state.org_id)?;
        let action = Action(format!("{verb} the link of IdP {idp} in the login policy of {owner}"));
        Ok(Target { zitadel: self.0.zitadel(&action)?, idp, owner, action })
    }
}

impl State {
    fn is_same_link(&self, other: &Self) -> bool {
        self.idp_id == other.idp_id && self.org_id == other.org_id
    }
}

impl Target {
    fn guard(&self, context: &Context) -> InstanceGuard<'_> {
        InstanceGuard { last_seen: context.private(), zitadel: &self.zitadel, action: &self.action, idp: &self.idp, owner_id: self.owner.org_id().map(OrgId::as_str) }
    }

    async fn read(&self) -> std::result::Result<Option<Shown>, OperationError> {
        self.zitadel.links(&self.owner).read(&self.idp).await.map(LinkState::shown)
    }

    async fn remove(&self) -> std::result::Result<Option<()>, OperationError> {
        self.zitadel.links(&self.owner).destroy(&self.idp).await.map(Some)
    }
}

#[async_trait]
impl Resource for LoginLink {
    type State = State;

    const NAME: &str = "jwt_idp_login_link";
    const DESCRIPTION: &str =
        "Puts one IdP on the login page by adding it to a login policy. Other links and settings are left alone.";

    /// A replacement destroys first, so a mistyped id would cost the old link. So a link moves in place.
    async fn plan_update(&self, _: &mut Context, prior: State, config: State) -> Result<Plan<State>> {
        let state = if config.is_same_link(&prior) { config.planned_after(&prior) } else { config.planned_as_new() };
        Ok(Plan { state, replaced_for: Vec::new() })
    }

    async fn create(&self, context: &mut Context, planned: State) -> Result<State> {
        let Target { zitadel, idp, owner, action } = self.target("create", &planned)?;
        let links = zitadel.links(&owner);
        let link = action.check(links.prepare(&idp, planned.copy_instance_policy.unwrap_or_default()).await)?;
        warn_of_copies(context, &link.copied_links, &owner);
        action.check(links.create(&link).await)?;
        match links.confirm(&link).await {
            Ok(shown) => note_shown(context, &zitadel, shown, &owner).await,
            Err(error) => context.reject(action.explain(&error)),
        }
        if owner == Owner::Instance {
            warn_of_default_org(context, &zitadel, &idp).await;
        }
        Ok(State { id: import_id(&idp, &owner).into(), ..planned })
    }

    async fn read(&self, context: &mut Context, state: State) -> Result<Refreshed<State>> {
        let target = self.target("read", &state)?;
        let Some(shown) = target.guard(context).found_or_gone(context, target.read().await).await? else {
            return Ok(Refreshed::Gone);
        };
        note_shown(context, &target.zitadel, shown, &target.owner).await;
        Ok(Refreshed::Exists(state))
    }

    async fn update(&self, context: &mut Context, prior: State, planned: State) -> Result<State> {
        if planned.is_same_link(&prior) {
            return Ok(planned);
        }
        let old = self.target("move", &prior)?;
        let guard = old.guard(context);
        guard.require_same_instance(context, old.read()).await?;
        let state = self.create(context, planned).await?;
        if context.has_errors() {
            // The new link does not show, so the state keeps the old one, and the next apply tries again.
            context.set_private(&guard.last_seen);
            return Ok(prior);
        }
        guard.found_or_gone(context, old.remove().await).await?;
        Ok(state)
    }

    async fn destroy(&self, context: &mut Context, prior: State) -> Result<()> {
        let target = self.target("delete", &prior)?;
        let guard = target.guard(context);
        guard.require_same_instance(context, target.read()).await?;
        guard.found_or_gone(context, target.remove().await).await.map(drop)
    }

    async fn import(&self, _: &mut Context, import_id: &str) -> Result<State> {
        let (idp, owner) = parse_import_id(import_id)?;
        let state = State {
            idp_id: idp.to_string().into(),
            org_id: org_id_of(&owner),
            id: import_id.to_owned().into(),
            ..State::default()
        };
        let Target { zitadel, action, .. } = self.target("import", &state)?;
        let obstacle = match zitadel.links(&owner).read(&idp).await {
            Ok(LinkState::Linked(_)) => return Ok(state.with_defaults()),
            Ok(LinkState::NotLinked) => "That policy has no such link.",
            Ok(LinkState::NoOwnPolicy) => {
                "The organization has no login policy of its own: its links are the instance's."
            }
            Err(error) => return Err(action.explain(&zitadel.suspect_swapped_ids(error, &idp, &owner).await)),
        };
        Err(action.error(format!("{obstacle}\n\nCheck the import id, or apply without the import to create the link.")))
    }

    fn adopt(source_type: &str, _: i64, _: &[u8]) -> Result<State> {
        let detail =
            "No other resource type can be moved to it. Just declare the link: linking what is linked succeeds.";
        Err(diagnostic(format!("Cannot move a {source_type} to {}", Self::NAME), detail))
    }
}

/// The link is written, so a read that fails here only costs the warning.
async fn warn_of_default_org(context: &mut Context, zitadel: &Zitadel, idp: &Id) {
    let Some(org) = zitadel.default_org_without_link(idp).await else { return };
    let detail = format!(
        "A login that names no organization shows the page of the default organization, {org}. That has a login \
         policy of its own, so this link in the instance's policy gives no button there. To get one, add another \
         `jwt_idp_login_link` with org_id = {}.",
        hcl_string(org.as_str())
    );
    context.warn(diagnostic("The default organization does not show this link", detail));
}

fn warn_of_copies(context: &mut Context, copied_links: &[LinkedIdp], owner: &Owner) {
    if copied_links.is_empty() {
        return;
    }
    let describe = |link: &LinkedIdp| format!("\n  - {:?} (id {})", link.idp_name, link.idp_id.escape_debug());
    let listed: String = copied_links.iter().map(describe).collect();
    let detail = format!(
        "The new login policy of {owner} also has the instance's links to these IdPs:\n{listed}\n\nThey stay on that \
         login page when the instance's links are removed. To manage one, declare a `jwt_idp_login_link` for it with \
         this `org_id`. Destroying that resource then takes it off the page."
    );
    context.warn(diagnostic_at("copy_instance_policy", "The instance's login links were copied too", detail));
}

async fn note_shown(context: &mut Context, zitadel: &Zitadel, shown: Shown, owner: &Owner) {
    let instance_id = match shown.instance_id.or(context.private::<LastSeen>().instance_id) {
        Some(known) => Some(known),
        None => zitadel.instance_id_to_store().await,
    };
    context.set_private(&LastSeen { url: Some(zitadel.url().into()), instance_id });
    if !shown.allows_external_idps {
        let detail = format!(
            "The login policy of {owner} has the link, but the login page does not offer the IdP. Turn on external \
             login (`allowExternalIdp`) in that policy."
        );
        context.warn(diagnostic("The login policy does not allow external IdPs", detail));
    }
}
