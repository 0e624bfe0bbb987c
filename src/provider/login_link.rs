//! The `jwt_idp_login_link` resource.

use std::sync::Arc;

use async_trait::async_trait;
use serde::{Deserialize, Serialize};
use tf_provider::{
    AttributePath, Diagnostics, Resource,
    schema::Schema,
    value::{Value, ValueEmpty},
};

use super::{
    attribute::{self, Computed, Optional, OptionalComputed, Required, Text, flag, or_default, text},
    diagnostics::Action,
    ids::{import_id, org_id_of, parse_id, parse_import_id, parse_owner, require_id},
    session::Session,
    stored::open_version_0,
};
use crate::{
    plugin::{Managed, Report},
    zitadel::{Id, LinkState, Owner, Zitadel},
};

pub struct LoginLink(pub Arc<Session>);

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct State {
    idp_id: Text,
    org_id: Text,
    copy_instance_policy: Value<bool>,
    id: Text,
}

/// One link, and the means to act on it.
struct Target {
    zitadel: Arc<Zitadel>,
    idp: Id,
    owner: Owner,
    action: Action,
}

impl LoginLink {
    fn target(&self, diags: &mut Diagnostics, verb: &str, state: &State) -> Option<Target> {
        let (idp, owner) = (require_id(diags, "idp_id", &state.idp_id)?, parse_owner(diags, &state.org_id)?);
        let action = Action(format!("{verb} the link of IdP {idp} in the login policy of {owner}"));
        Some(Target { zitadel: self.0.zitadel(diags, &action)?, idp, owner, action })
    }
}

fn warn_unless_allowed(diags: &mut Diagnostics, allows_external_idps: bool, owner: &Owner) {
    if !allows_external_idps {
        let detail = format!(
            "The login policy of {owner} has the link, but the login page does not offer the IdP. Turn on external \
             login (`allowExternalIdp`) in that policy."
        );
        diags.warn(AttributePath::root(), "The login policy does not allow external IdPs", detail);
    }
}

#[async_trait]
impl Resource for LoginLink {
    type State<'a> = State;
    type PrivateState<'a> = ();
    type ProviderMetaState<'a> = ValueEmpty;

    fn schema(&self, _: &mut Diagnostics) -> Option<Schema> {
        let copy = "Whether to give an organization that has no login policy of its own an exact copy of the \
            instance's. The copy no longer follows the instance, and stays after a destroy. Default: `false`, which \
            makes such an organization an error.";
        Some(attribute::schema(
            "Puts one IdP on the login page by adding it to a login policy. Other links and settings are left alone.",
            [
                (
                    "idp_id",
                    text(
                        Required,
                        "The IdP: one of the instance, or of the same organization. A change replaces the link.",
                    ),
                ),
                (
                    "org_id",
                    text(
                        Optional,
                        "The organization whose policy gets the link. Default: the instance. A change replaces the \
                         link.",
                    ),
                ),
                ("copy_instance_policy", flag(OptionalComputed, copy)),
                ("id", text(Computed, "`IDP_ID` or `IDP_ID:ORG_ID`, which is also the import id.")),
            ],
        ))
    }

    async fn validate<'a>(&self, diags: &mut Diagnostics, config: Self::State<'a>) -> Option<()> {
        parse_id(diags, "idp_id", &config.idp_id);
        parse_id(diags, "org_id", &config.org_id);
        Some(())
    }

    async fn plan_create<'a>(
        &self,
        _: &mut Diagnostics,
        _proposed: Self::State<'a>,
        config: Self::State<'a>,
        _: ValueEmpty,
    ) -> Option<(Self::State<'a>, ())> {
        let copy_instance_policy = or_default(config.copy_instance_policy, false);
        Some((State { copy_instance_policy, id: Value::Unknown, ..config }, ()))
    }

    async fn plan_update<'a>(
        &self,
        _: &mut Diagnostics,
        prior: Self::State<'a>,
        _proposed: Self::State<'a>,
        config: Self::State<'a>,
        (): (),
        _: ValueEmpty,
    ) -> Option<(Self::State<'a>, (), Vec<AttributePath>)> {
        let changes = [("idp_id", prior.idp_id != config.idp_id), ("org_id", prior.org_id != config.org_id)];
        let replace = changes.into_iter().filter(|(_, differs)| *differs).map(|(name, _)| AttributePath::new(name));
        let copy_instance_policy = or_default(config.copy_instance_policy, false);
        Some((State { copy_instance_policy, id: prior.id, ..config }, (), replace.collect()))
    }

    async fn plan_destroy<'a>(&self, _: &mut Diagnostics, _: Self::State<'a>, (): (), _: ValueEmpty) -> Option<()> {
        Some(())
    }

    async fn create<'a>(
        &self,
        diags: &mut Diagnostics,
        planned: Self::State<'a>,
        _config: Self::State<'a>,
        (): (),
        _: ValueEmpty,
    ) -> Option<(Self::State<'a>, ())> {
        let Target { zitadel, idp, owner, action } = self.target(diags, "create", &planned)?;
        let links = zitadel.links(&owner);
        action.check(diags, links.link(&idp, planned.copy_instance_policy.unwrap_or_default()).await)?;
        if let Some(allows_external_idps) = action.check(diags, links.confirm(&idp).await) {
            warn_unless_allowed(diags, allows_external_idps, &owner);
        }
        Some((State { id: import_id(&idp, &owner).into(), ..planned }, ()))
    }

    async fn read<'a>(
        &self,
        diags: &mut Diagnostics,
        state: Self::State<'a>,
        (): (),
        _: ValueEmpty,
    ) -> Option<(Self::State<'a>, ())> {
        if !self.0.must_skip_refresh(diags, "this login link") {
            let Target { zitadel, idp, owner, action } = self.target(diags, "read", &state)?;
            let link = action.check(diags, zitadel.links(&owner).read(&idp).await)?;
            let LinkState::Linked { allows_external_idps } = link else { return None };
            warn_unless_allowed(diags, allows_external_idps, &owner);
        }
        Some((state, ()))
    }

    /// Only `copy_instance_policy` changes in place, and it matters only to a create.
    async fn update<'a>(
        &self,
        _: &mut Diagnostics,
        _prior: Self::State<'a>,
        planned: Self::State<'a>,
        _config: Self::State<'a>,
        (): (),
        _: ValueEmpty,
    ) -> Option<(Self::State<'a>, ())> {
        Some((planned, ()))
    }

    async fn destroy<'a>(&self, diags: &mut Diagnostics, prior: Self::State<'a>, (): (), _: ValueEmpty) -> Option<()> {
        let Target { zitadel, idp, owner, action } = self.target(diags, "delete", &prior)?;
        action.check(diags, zitadel.links(&owner).unlink(&idp).await)
    }

    async fn import<'a>(&self, diags: &mut Diagnostics, id: String) -> Option<(Self::State<'a>, ())> {
        let (idp, owner) = parse_import_id(diags, &id)?;
        let (idp_id, org_id) = (idp.to_string().into(), org_id_of(&owner));
        let state = State { idp_id, org_id, copy_instance_policy: false.into(), id: id.into() };
        let Target { zitadel, action, .. } = self.target(diags, "import", &state)?;
        let obstacle = match action.check(diags, zitadel.links(&owner).read(&idp).await)? {
            LinkState::Linked { .. } => return Some((state, ())),
            LinkState::NotLinked => "That policy has no such link.",
            LinkState::NoOwnPolicy => "The organization has no login policy of its own: its links are the instance's.",
        };
        action.refuse(
            diags,
            format!("{obstacle}\n\nCheck the import id, or apply without the import to create the link."),
        )
    }
}

impl Managed for LoginLink {
    type Identity = ();

    fn open_stored<'a>(diags: &mut Diagnostics, version: i64, json: &[u8]) -> Option<Self::State<'a>> {
        open_version_0(diags, "jwt_idp_login_link", version, json)
    }

    fn adopt<'a>(diags: &mut Diagnostics, source_type: &str, _: i64, _: &[u8]) -> Option<Self::State<'a>> {
        let detail =
            "No other resource type can be moved to it. Just declare the link: linking what is linked succeeds.";
        diags.fail(AttributePath::root(), format!("Cannot move a {source_type} to jwt_idp_login_link"), detail)
    }
}
