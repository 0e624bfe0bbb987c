//! Enforces `deletion_protection`, and says what a destroy costs.

use tf_provider::value::Value;

use super::{
    owner::USERS_LOSE_LINKS,
    state::{IdpState, Private},
};
use crate::{
    plugin::{Context, Result, diagnostic},
    provider::support::{
        diagnostics::Action,
        id_arguments::{import_id, parse_import_id, parse_owner, require_id},
        session::Session,
    },
};

/// Returns a `removed` block that keeps the IdP. Without `destroy = false`, Terraform takes it as an order to destroy.
pub fn removed_block(address: &str) -> String {
    format!("  removed {{\n    from = {address}\n    lifecycle {{\n      destroy = false\n    }}\n  }}")
}

fn ways_to_keep() -> String {
    format!(
        "If you have renamed the resource or its key, add a `moved` block from the old resource address to the new \
         one. To keep the IdP and only stop managing it, run `terraform state rm` with its resource address. If the \
         resource has no `count` or `for_each` key, you can instead replace its block with this one. Write its \
         resource address after `from`:\n\n\
         {}",
        removed_block("jwt_idp.this")
    )
}

const TURN_IT_OFF: &str =
    "If you do mean that, first apply the configuration as it was, with `deletion_protection = false`.";

/// The advice for a deposed object, whose protection cannot be turned off because no configuration reaches it.
const IF_DEPOSED: &str = "If `create_before_destroy` has already made its replacement, run `terraform state rm` with \
    its resource address, and import the one of the two that you want to keep.";

/// The advice for a replacement that only forgets the old IdP. The CLI sends the same calls as for one that destroys it.
const IF_ONLY_FORGOTTEN: &str = "Neither Terraform nor OpenTofu tells a provider of `destroy = false` in the resource's \
    `lifecycle`, so that is refused too. To keep the old IdP and create another, run `terraform state rm` or \
    `tofu state rm` with its resource address, and apply again. In the same organization, the new one needs another name.";

pub async fn plan_destroy(context: &mut Context, session: &Session, prior: &IdpState) -> Result<()> {
    if context.private::<Private>().is_leftover {
        return Ok(());
    }
    let idp = prior.describe();
    if blocks(session, prior).await? {
        let detail = format!(
            "This plan would destroy {idp}. {USERS_LOSE_LINKS} {TURN_IT_OFF}\n\n{}\n\n{IF_DEPOSED}",
            ways_to_keep()
        );
        return Err(diagnostic("deletion_protection forbids destroying this IdP", detail));
    }
    let detail = format!("This plan destroys {idp}. {USERS_LOSE_LINKS}\n\n{}", ways_to_keep());
    context.warn(diagnostic("Destroying an IdP disconnects its users", detail));
    Ok(())
}

/// Notes a protected IdP for [`refuse_replacement`].
///
/// A replacement is planned as an update and then as a create. Only the private state passes from one to the other.
pub fn mark_in_plan(context: &mut Context, prior: &IdpState) -> Result<()> {
    let mut private: Private = context.private();
    private.protected = if private.is_leftover { None } else { protected_import_id(prior)? };
    context.set_private(&private);
    Ok(())
}

pub async fn refuse_replacement(context: &Context, session: &Session) -> Result<()> {
    let Some(import_id) = context.private::<Private>().protected else { return Ok(()) };
    if is_known_to_be_deleted(session, &import_id).await {
        return Ok(());
    }
    let detail = format!(
        "This plan would destroy the JWT IdP with the import id {import_id:?} and create another, because of a new \
         `org_id`, -replace or `replace_triggered_by`. {USERS_LOSE_LINKS} {TURN_IT_OFF}\n\n{IF_ONLY_FORGOTTEN}"
    );
    Err(diagnostic("deletion_protection forbids replacing this IdP", detail))
}

/// Refuses the destroys that the CLI does not plan with the provider: that of a tainted IdP, and every destroy before
/// Terraform 1.3.
pub async fn refuse_destroy(session: &Session, action: &Action, prior: &IdpState) -> Result<()> {
    if !blocks(session, prior).await? {
        return Ok(());
    }
    Err(action.error(format!(
        "`deletion_protection` is true in the state, so the IdP was left as it is.\n\n\
         If it is tainted, run `terraform untaint` with its resource address, and apply again. {IF_DEPOSED}\n\n\
         A destroy disconnects its users. {TURN_IT_OFF}"
    )))
}

async fn blocks(session: &Session, prior: &IdpState) -> Result<bool> {
    let Some(import_id) = protected_import_id(prior)? else { return Ok(false) };
    Ok(!is_known_to_be_deleted(session, &import_id).await)
}

fn protected_import_id(state: &IdpState) -> Result<Option<String>> {
    if state.deletion_protection != Value::Value(true) {
        return Ok(None);
    }
    Ok(Some(import_id(&require_id("id", &state.id)?, &parse_owner(&state.org_id)?)))
}

/// Returns whether the IdP is definitely gone, so that nothing is left to protect and its repair can go through.
async fn is_known_to_be_deleted(session: &Session, import_id: &str) -> bool {
    let Ok(zitadel) = session.zitadel(&Action(String::new())) else { return false };
    let Ok((id, owner)) = parse_import_id(import_id) else { return false };
    matches!(zitadel.idps(&owner).find(&id).await, Ok(None))
}
