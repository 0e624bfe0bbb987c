//! Plans, creates, reads, updates, destroys and imports a `jwt_idp`.

use std::sync::Arc;

use async_trait::async_trait;

use super::{
    destroy, official,
    owner::{self, Located, locate},
    plan,
    state::{IdpState, Private, store},
    update, upgrade, validate,
};
use crate::{
    plugin::{Context, IdentityAttribute, Plan, Refreshed, Resource, Result, open_state},
    provider::support::{
        diagnostics::Action,
        id_arguments::{import_id, parse_import_id, parse_owner, require_id},
        session::Session,
    },
    zitadel::{Found, IdpWriteError},
};

pub struct IdpResource(pub Arc<Session>);

#[async_trait]
impl Resource for IdpResource {
    type State = IdpState;

    const NAME: &str = "jwt_idp";
    const DESCRIPTION: &str = "Manages a JWT identity provider (IdP) of a ZITADEL instance or organization. You can \
        change every argument except `org_id` without replacing the IdP.";
    const SCHEMA_VERSION: i64 = 1;
    const IDENTITY: &[IdentityAttribute] = &[
        IdentityAttribute { name: "id", required: true, description: "The id of the IdP." },
        IdentityAttribute {
            name: "org_id",
            required: false,
            description: "The id of the organization that the IdP belongs to. Leave it out for an IdP of the instance.",
        },
    ];

    fn validate(&self, context: &mut Context, config: &IdpState) {
        validate::check(context, config);
    }

    async fn plan_create(&self, context: &mut Context, config: IdpState) -> Result<IdpState> {
        plan::create(context, &self.0, config).await
    }

    async fn plan_update(&self, context: &mut Context, prior: IdpState, config: IdpState) -> Result<Plan<IdpState>> {
        Ok(plan::update(context, &self.0, &prior, config).await)
    }

    async fn plan_destroy(&self, context: &mut Context, prior: IdpState) -> Result<()> {
        destroy::plan(context, &self.0, &prior).await
    }

    async fn create(&self, context: &mut Context, planned: IdpState) -> Result<IdpState> {
        let action = planned.action("create");
        let zitadel = self.0.zitadel(&action)?;
        let owner = parse_owner(&planned.org_id)?;
        match zitadel.idps(&owner).create(&planned.settings()?).await {
            Ok(idp) => {
                let state = store(context, &zitadel, idp).await;
                Ok(IdpState { deletion_protection: planned.deletion_protection, ..state })
            }
            Err(IdpWriteError { error, idp: Some(idp), .. }) => {
                context.reject(action.explain(&error));
                // A half-made IdP stays unprotected, so that the next apply can replace it.
                Ok(IdpState { deletion_protection: false.into(), ..store(context, &zitadel, *idp).await })
            }
            Err(IdpWriteError { error, idp: None, .. }) => Err(action.explain(&error)),
        }
    }

    async fn read(&self, context: &mut Context, state: IdpState) -> Result<Refreshed<IdpState>> {
        let action = state.action("read");
        let located = locate(&self.0, &action, &state).await?;
        let Located { zitadel, id, owner } = &located;
        let known = state.known(&context.private());
        let guard = located.guard(context, &action, &state);
        match guard.found_or_gone(context, zitadel.idps(owner).refresh(id, known).await).await? {
            Some(Found::Idp(idp)) => {
                let found = store(context, zitadel, *idp).await;
                Ok(Refreshed::Exists(IdpState { deletion_protection: state.deletion_protection, ..found }))
            }
            Some(Found::Leftover) => {
                plan::warn_of_leftover(context, &state);
                let instance_id = context.private::<Private>().instance_id;
                context.set_private(&Private { is_leftover: true, instance_id, ..Private::default() });
                Ok(Refreshed::Exists(state))
            }
            None => {
                plan::warn_of_deletion(context, &state);
                Ok(Refreshed::Gone)
            }
        }
    }

    async fn update(&self, context: &mut Context, prior: IdpState, planned: IdpState) -> Result<IdpState> {
        update::apply(context, &self.0, prior, planned).await
    }

    async fn destroy(&self, context: &mut Context, prior: IdpState) -> Result<()> {
        destroy::apply(context, &self.0, &prior).await
    }

    async fn import(&self, context: &mut Context, import_id: &str) -> Result<IdpState> {
        let (id, owner) = parse_import_id(import_id)?;
        let action = Action(format!("import JWT IdP {id} of {owner}"));
        let zitadel = self.0.zitadel(&action)?;
        let idp = action.check(zitadel.named_idp(&id, &owner).await)?;
        Ok(store(context, &zitadel, idp).await)
    }

    fn has_identity(state: &IdpState) -> bool {
        state.id.is_value() && owner::is_known(state)
    }

    fn import_id(identity: &IdpState) -> Result<String> {
        Ok(import_id(&require_id("id", &identity.id)?, &parse_owner(&identity.org_id)?))
    }

    fn upgrade(version: i64, json: &[u8]) -> Result<IdpState> {
        open_state(Self::NAME, 0, version, json).map(upgrade::from_version_0)
    }

    fn adopt(source_type: &str, version: i64, json: &[u8]) -> Result<IdpState> {
        official::adopt(source_type, version, json)
    }
}
