//! Defines what planning and applying need of a login link or a user link.

use async_trait::async_trait;
use tf_provider::Diagnostic;

use super::{
    diagnostics::Action,
    instance_guard::{InstanceGuard, LastSeen},
};
use crate::{
    plugin::{Context, Result},
    zitadel::{Link, OperationError, Zitadel},
};

/// The behaviour that differs between `jwt_idp_login_link` and `jwt_idp_user_link`.
#[async_trait]
pub trait ManagedLink: Link {
    fn import_id(&self) -> String;

    fn from_import_id(text: &str) -> Result<Self>;

    /// Returns the id of the organization or account that has the link, unless the instance has it.
    fn owner_id(&self) -> Option<&str>;

    /// Warns if a link that has just been written will not have its intended effect.
    async fn check_written(&self, _context: &mut Context, _zitadel: &Zitadel) {}

    /// Warns of a setting that a read shows beside the link, after a write and in every refresh.
    fn check_row(&self, _context: &mut Context, _row: &Self::Row) {}

    fn instance_id_in(_row: &Self::Row) -> Option<String> {
        None
    }

    /// Returns the diagnostic for a failed step. A kind of link can override this to look up more details.
    async fn explain(&self, _zitadel: &Zitadel, action: &Action, cause: &OperationError) -> Diagnostic {
        action.explain(cause)
    }

    fn action(&self, verb: &str) -> Action {
        Action(format!("{verb} the {self}"))
    }
}

pub(super) fn guard<'a>(
    zitadel: &'a Zitadel,
    action: &'a Action,
    link: &'a impl ManagedLink,
    last_seen: &LastSeen,
) -> InstanceGuard<'a> {
    InstanceGuard { last_seen: last_seen.clone(), zitadel, action, idp: link.idp(), owner_id: link.owner_id() }
}

pub(super) async fn seen_now(zitadel: &Zitadel, known_instance_id: Option<String>) -> LastSeen {
    let instance_id = match known_instance_id {
        Some(known) => Some(known),
        None => zitadel.instance_id_to_store().await,
    };
    LastSeen { url: Some(zitadel.url().into()), instance_id }
}
