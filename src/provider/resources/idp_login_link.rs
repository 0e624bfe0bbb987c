//! The `jwt_idp_login_link` resource puts an IdP on a login page.

use std::sync::Arc;

use async_trait::async_trait;

use crate::{
    plugin::{
        Context, Flag, Model, Plan, Refreshed, Resource, Result, Text, computed, diagnostic, diagnostic_at, model,
        optional, required,
    },
    provider::support::{
        id_arguments::{import_id, org_id_of, parse_import_id, parse_owner, require_id},
        limits,
        link_lifecycle::{LinkLifecycle, MOVES},
        link_plan::{self, Edit, Repair},
        managed_link::ManagedLink,
        session::Session,
    },
    text::input::hcl_string,
    zitadel::{LinkState, LinkedIdp, LoginLink, OrgId, Owner, Shown, Zitadel},
};

model! {
    pub struct State {
        idp_id: Text = required(
            "The id of the JWT or OIDC IdP to show on the login page. The IdP must belong to the instance, or to the \
             organization in `org_id`.",
        )
        .limit(limits::ID)
        .note(MOVES),
        org_id: Text = optional("The id of the organization whose login policy gets the link.")
            .limit(limits::ORG_ID)
            .when_omitted("the login policy of the instance gets the link")
            .note(MOVES),
        copy_instance_policy: Flag = optional(
            "Whether to create a login policy for an organization that has none of its own. The new policy is an exact \
             copy of the instance's policy. Later changes to the instance's policy do not reach the copy. The copy \
             stays after you destroy the link.",
        )
        .default(false)
        .remark_on_default("so the apply fails if the organization has no login policy of its own"),
        id: Text = computed(
            "The id of the link, which is also its import id. It is `IDP_ID` for the instance, or `IDP_ID:ORG_ID` for \
             an organization.",
        ),
    }
}

impl State {
    fn link(&self) -> Result<LoginLink> {
        Ok(LoginLink::new(require_id("idp_id", &self.idp_id)?, parse_owner(&self.org_id)?))
    }

    fn is_same_link(&self, other: &Self) -> bool {
        self.idp_id == other.idp_id && self.org_id == other.org_id
    }
}

pub struct LoginLinkResource(pub Arc<Session>);

#[async_trait]
impl Resource for LoginLinkResource {
    type State = State;

    const NAME: &str = "jwt_idp_login_link";
    const DESCRIPTION: &str = "Shows one identity provider (IdP) on the login page, by adding it to a login policy. \
        The policy's other links and settings do not change.";

    /// Plans a changed id as an update in place. A replacement destroys first, so a mistyped id would remove the old
    /// link.
    async fn plan_update(&self, context: &mut Context, prior: State, config: State) -> Result<Plan<State>> {
        let unchanged = config.clone().planned_after(&prior);
        let edit = Edit::of(unchanged != prior, [(&config.idp_id, &prior.idp_id), (&config.org_id, &prior.org_id)]);
        let repair = link_plan::update(context, &self.0, &prior.link()?, edit).await?;
        let keeps_id = config.is_same_link(&prior) && repair == Repair::None;
        Ok(Plan {
            state: if keeps_id { unchanged } else { config.planned_as_new() },
            replaced_for: repair.replaced_for(),
        })
    }

    async fn plan_destroy(&self, context: &mut Context, prior: State) -> Result<()> {
        link_plan::destroy(context, &self.0, &prior.link()?).await.map(drop)
    }

    async fn create(&self, context: &mut Context, planned: State) -> Result<State> {
        let mut lifecycle = LinkLifecycle::of_new(context, &self.0, &planned.link()?)?;
        let link = prepare(&mut lifecycle, &planned).await?;
        let id = link.import_id().into();
        lifecycle.create(link).await?;
        Ok(State { id, ..planned })
    }

    async fn read(&self, context: &mut Context, state: State) -> Result<Refreshed<State>> {
        link_plan::refresh(context, &self.0, &state.link()?, state).await
    }

    async fn update(&self, context: &mut Context, prior: State, planned: State) -> Result<State> {
        // The plan keeps the id only if nothing has to be written.
        if planned.id.is_value() {
            return Ok(planned);
        }
        let id = planned.link()?.import_id().into();
        let mut lifecycle = LinkLifecycle::of_stored(context, &self.0, prior.link()?, "move").await?;
        let link = prepare(&mut lifecycle, &planned).await?;
        lifecycle.update(link).await?;
        Ok(State { id, ..planned })
    }

    async fn destroy(&self, context: &mut Context, prior: State) -> Result<()> {
        LinkLifecycle::of_stored(context, &self.0, prior.link()?, "delete").await?.destroy().await
    }

    async fn import(&self, _: &mut Context, import_id: &str) -> Result<State> {
        let link = LoginLink::from_import_id(import_id)?;
        let (LoginLink { idp, owner, .. }, action) = (&link, link.action("import"));
        let state = State {
            idp_id: idp.to_string().into(),
            org_id: org_id_of(owner),
            id: import_id.to_owned().into(),
            ..State::default()
        };
        let zitadel = self.0.zitadel(&action)?;
        let obstacle = match zitadel.login_links(owner).read(idp).await {
            Ok(LinkState::Linked(_)) => return Ok(state.with_defaults()),
            Ok(LinkState::NotLinked) => "That policy has no such link.",
            Ok(LinkState::NoOwnPolicy) => {
                "The organization has no login policy of its own: its links are the instance's."
            }
            Err(error) => return Err(action.explain(&zitadel.suspect_swapped_ids(error, idp, owner).await)),
        };
        Err(action.error(format!("{obstacle}\n\nCheck the import id, or apply without the import to create the link.")))
    }

    fn adopt(source_type: &str, _: i64, _: &[u8]) -> Result<State> {
        let detail = "No other resource type can be moved to it. Just declare the link. An apply adopts a link that \
            already exists.";
        Err(diagnostic(format!("Cannot move a {source_type} to {}", Self::NAME), detail))
    }
}

#[async_trait]
impl ManagedLink for LoginLink {
    fn import_id(&self) -> String {
        import_id(&self.idp, &self.owner)
    }

    fn from_import_id(text: &str) -> Result<Self> {
        parse_import_id(text).map(|(idp, owner)| Self::new(idp, owner))
    }

    fn owner_id(&self) -> Option<&str> {
        self.owner.org_id().map(OrgId::as_str)
    }

    async fn check_written(&self, context: &mut Context, zitadel: &Zitadel) {
        if self.owner != Owner::Instance {
            return;
        }
        // The link is already written, so a failed read only skips the warning.
        let Some(org) = zitadel.default_org_without_link(&self.idp).await else { return };
        let detail = format!(
            "A login that names no organization shows the page of the default organization, {org}. That organization \
             has a login policy of its own, so this link in the instance's policy gives no button there. To get one, \
             add another `jwt_idp_login_link` with org_id = {}.",
            hcl_string(org.as_str())
        );
        context.warn(diagnostic("The default organization does not show this link", detail));
    }

    fn check_row(&self, context: &mut Context, shown: &Shown) {
        if !shown.allows_external_idps {
            let detail = format!(
                "The login policy of {} has the link, but the login page does not offer the IdP. Turn on external \
                 login (`allowExternalIdp`) in that policy.",
                self.owner
            );
            context.warn(diagnostic("The login policy does not allow external IdPs", detail));
        }
    }

    fn instance_id_in(shown: &Shown) -> Option<String> {
        shown.instance_id.clone()
    }
}

async fn prepare(lifecycle: &mut LinkLifecycle<'_, LoginLink>, planned: &State) -> Result<LoginLink> {
    let mut link = planned.link()?;
    let outcome = link.prepare(&lifecycle.zitadel, planned.copy_instance_policy.unwrap_or_default()).await;
    warn_of_copies(lifecycle.context, &link.action("create").check(outcome)?, &link.owner);
    Ok(link)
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
