//! The life cycle of the `jwt_idp` resource.

use std::sync::Arc;

use async_trait::async_trait;
use tf_provider::{
    AttributePath, Diagnostics, Resource,
    schema::Schema,
    value::{Value, ValueEmpty},
};

use super::{
    model::{IdpState, Private},
    plan, schema, validate,
};
use crate::{
    provider::{
        diagnostics::Action,
        ids::{parse_import_id, parse_owner, require_id},
        session::Session,
    },
    zitadel::{Found, Id, Idp, Owner, Unfinished, Zitadel},
};

pub struct IdpResource(pub Arc<Session>);

impl IdpResource {
    /// The client, and the id and owner of the IdP in `state`.
    async fn locate(
        &self,
        diags: &mut Diagnostics,
        action: &Action,
        state: &IdpState,
    ) -> Option<(Arc<Zitadel>, Id, Owner)> {
        let (zitadel, id) = (self.0.zitadel(diags, action)?, require_id(diags, "id", &state.id)?);
        let owner = match state.lacks_its_org() {
            true => Owner::Org(action.check(diags, zitadel.idps(&Owner::Instance).find_org(&id).await)?),
            false => parse_owner(diags, &state.org_id)?,
        };
        Some((zitadel, id, owner))
    }

    async fn check_owner(&self, diags: &mut Diagnostics, prior: &IdpState, config: &IdpState) {
        match (&prior.org_id, &config.org_id) {
            (_, Value::Null) if prior.lacks_its_org() => {
                let found = self.locate(diags, &prior.action("find the organization of"), prior).await;
                let org = found.as_ref().and_then(|(_, _, owner)| owner.org_id());
                plan::refuse_level_change(diags, prior, Some(org.map_or("its organization's id", Id::as_str)));
            }
            (Value::Value(org), Value::Null) => plan::refuse_level_change(diags, prior, Some(org)),
            (Value::Null, Value::Value(_)) if !prior.lacks_its_org() => plan::refuse_level_change(diags, prior, None),
            // A replacement destroys first, so a mistyped id must not wait for the create.
            (Value::Value(old), Value::Value(new)) if old != new && !self.0.is_unknown() => {
                let action = Action(format!("replace {} with one in organization {new}", prior.describe()));
                if let Some((zitadel, owner)) = self.0.zitadel(diags, &action).zip(parse_owner(diags, &config.org_id)) {
                    action.check(diags, zitadel.idps(&owner).require_live_org().await);
                }
            }
            _ => {}
        }
    }
}

/// Stores whatever exists after a change, also one that failed.
fn conclude(
    diags: &mut Diagnostics,
    action: &Action,
    zitadel: &Zitadel,
    outcome: Result<Idp, Unfinished>,
) -> Option<(IdpState, Private)> {
    let idp = outcome.map(Some).unwrap_or_else(|Unfinished { problem, idp }| {
        action.fail::<()>(diags, &problem);
        idp.map(|idp| *idp)
    });
    Some(IdpState::with_private(idp?, zitadel.url()))
}

/// Whether an update would undo something that the plan did not show, because the state was not fresh.
fn overwrites_unseen(prior: &IdpState, planned: &IdpState, current: &IdpState) -> bool {
    let clears_audience = current.audience.is_value() && prior.audience.is_null() && planned.audience.is_null();
    clears_audience || prior.was_never_read() && !current.has_options_of(prior) && !current.has_options_of(planned)
}

#[async_trait]
impl Resource for IdpResource {
    type State<'a> = IdpState;
    type PrivateState<'a> = Private;
    type ProviderMetaState<'a> = ValueEmpty;

    fn schema(&self, _: &mut Diagnostics) -> Option<Schema> {
        Some(schema::resource())
    }

    async fn validate<'a>(&self, diags: &mut Diagnostics, config: Self::State<'a>) -> Option<()> {
        validate::validate(diags, &config);
        Some(())
    }

    async fn plan_create<'a>(
        &self,
        diags: &mut Diagnostics,
        _proposed: Self::State<'a>,
        config: Self::State<'a>,
        _: ValueEmpty,
    ) -> Option<(Self::State<'a>, Private)> {
        Some((plan::create(diags, config, self.0.uses_deprecated_api()), Private::default()))
    }

    async fn plan_update<'a>(
        &self,
        diags: &mut Diagnostics,
        prior: Self::State<'a>,
        _proposed: Self::State<'a>,
        config: Self::State<'a>,
        private: Private,
        _: ValueEmpty,
    ) -> Option<(Self::State<'a>, Private, Vec<AttributePath>)> {
        self.check_owner(diags, &prior, &config).await;
        let (planned, replace) = plan::update(diags, &prior, &private, config, self.0.uses_deprecated_api());
        Some((planned, private, replace))
    }

    async fn plan_destroy<'a>(
        &self,
        diags: &mut Diagnostics,
        prior: Self::State<'a>,
        private: Private,
        _: ValueEmpty,
    ) -> Option<Private> {
        plan::destroy(diags, &prior, &private);
        Some(private)
    }

    async fn create<'a>(
        &self,
        diags: &mut Diagnostics,
        planned: Self::State<'a>,
        _config: Self::State<'a>,
        _: Private,
        _: ValueEmpty,
    ) -> Option<(Self::State<'a>, Private)> {
        let action = planned.action("create");
        let zitadel = self.0.zitadel(diags, &action)?;
        let (owner, wanted) = (parse_owner(diags, &planned.org_id)?, planned.settings(diags)?);
        conclude(diags, &action, &zitadel, zitadel.idps(&owner).create(&wanted).await)
    }

    async fn read<'a>(
        &self,
        diags: &mut Diagnostics,
        state: Self::State<'a>,
        private: Private,
        _: ValueEmpty,
    ) -> Option<(Self::State<'a>, Private)> {
        if self.0.must_skip_refresh(diags, &state.describe()) {
            return Some((state, private));
        }
        let action = state.action("read");
        let (zitadel, id, owner) = self.locate(diags, &action, &state).await?;
        match action.check(diags, zitadel.idps(&owner).refresh(&id, state.known(&private)).await)? {
            Found::Idp(idp) => Some(IdpState::with_private(*idp, zitadel.url())),
            Found::Leftover => Some((state, Private { origin: None, is_leftover: true })),
            Found::Gone => None,
        }
    }

    async fn update<'a>(
        &self,
        diags: &mut Diagnostics,
        prior: Self::State<'a>,
        mut planned: Self::State<'a>,
        _config: Self::State<'a>,
        _: Private,
        _: ValueEmpty,
    ) -> Option<(Self::State<'a>, Private)> {
        let action = prior.action("update");
        // Under any owner but its own, the IdP is not found, so nothing is written.
        let (zitadel, id, owner) = self.locate(diags, &action, &planned).await?;
        let (idps, wanted) = (zitadel.idps(&owner), planned.settings(diags)?);
        let current = action.check(diags, idps.edit(&id).await)?;
        if overwrites_unseen(&prior, &planned, &IdpState::new(current.idp.clone(), zitadel.url())) {
            return action.refuse(
                diags,
                "ZITADEL has an audience or options that this plan did not show, and the update would reset them. \
                 Nothing was written.\n\nPlan again, without -refresh=false, to see them.",
            );
        }
        let (mut state, private) = conclude(diags, &action, &zitadel, idps.update(current, &wanted).await)?;
        for (result, promised) in state.fixed_results().into_iter().zip(planned.fixed_results()) {
            if promised.is_value() {
                *result = promised.take();
            }
        }
        Some((state, private))
    }

    async fn destroy<'a>(
        &self,
        diags: &mut Diagnostics,
        prior: Self::State<'a>,
        _: Private,
        _: ValueEmpty,
    ) -> Option<()> {
        let action = prior.action("delete");
        let (zitadel, id, owner) = self.locate(diags, &action, &prior).await?;
        action.check(diags, zitadel.idps(&owner).delete(&id).await)
    }

    async fn import<'a>(&self, diags: &mut Diagnostics, import_id: String) -> Option<(Self::State<'a>, Private)> {
        let (id, owner) = parse_import_id(diags, &import_id)?;
        let action = Action(format!("import JWT IdP {id} of {owner}"));
        let zitadel = self.0.zitadel(diags, &action)?;
        let idp = action.check(diags, zitadel.idps(&owner).get(&id).await)?;
        Some(IdpState::with_private(idp, zitadel.url()))
    }
}
