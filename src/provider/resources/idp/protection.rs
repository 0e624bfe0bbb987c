//! Enforces `deletion_protection`, so that no destroy or replacement costs a user link by accident.

use tf_provider::value::Value;

use super::{
    owner::{Located, locate},
    state::IdpState,
};
use crate::{
    plugin::{Result, diagnostic},
    provider::support::{diagnostics::Action, session::Session},
    text::input::quote,
    zitadel::{LinkedAccount, OperationError, Owner},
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

const COST_AND_WAY_OUT: &str = "User links refer to the IdP's id, so every user who logs in with it would be \
    disconnected. A new IdP does not restore those links. If you do mean that, first apply the configuration as it \
    was, with `deletion_protection = false`.";

/// The advice for a deposed object, whose protection cannot be turned off because no configuration reaches it.
const IF_DEPOSED: &str = "If `create_before_destroy` has already made its replacement, run `terraform state rm` with \
    its resource address, and import the one of the two that you want to keep.";

/// The advice for a replacement that only forgets the old IdP. The CLI sends the same calls as for one that destroys it.
const IF_ONLY_FORGOTTEN: &str = "Neither Terraform nor OpenTofu tells a provider of `destroy = false` in the resource's \
    `lifecycle`, so that is refused too. To keep the old IdP and create another, run `terraform state rm` or \
    `tofu state rm` with its resource address, and apply again. In the same organization, the new one needs another name.";

const ALWAYS_PROTECTED: &str = "`deletion_protection` is true in the state.";

pub async fn plan_destroy(session: &Session, prior: &IdpState) -> Result<()> {
    let Some(reason) = reason_in_plan(session, prior).await? else { return Ok(()) };
    let detail = format!(
        "This plan would destroy {}. {reason}\n\n{COST_AND_WAY_OUT}\n\n{}\n\n{IF_DEPOSED}",
        prior.describe(),
        ways_to_keep()
    );
    Err(diagnostic("deletion_protection forbids destroying this IdP", detail))
}

pub async fn plan_replacement(session: &Session, prior: &IdpState) -> Result<()> {
    let Some(reason) = reason_in_plan(session, prior).await? else { return Ok(()) };
    let detail = format!(
        "This plan would destroy {} and create another, because of a new `org_id`, -replace or \
         `replace_triggered_by`. {reason}\n\n{COST_AND_WAY_OUT}\n\n{IF_ONLY_FORGOTTEN}",
        prior.describe()
    );
    Err(diagnostic("deletion_protection forbids replacing this IdP", detail))
}

/// Checks an IdP that exists just before it is deleted. A first login can come after the plan, and the CLI does not
/// plan every destroy with the provider: not that of a tainted IdP, and none before Terraform 1.3.
pub async fn check_destroy(action: &Action, located: &Located, prior: &IdpState) -> Result<()> {
    let Some(reason) = action.check(reason(located, prior).await)? else { return Ok(()) };
    Err(action.error(format!(
        "deletion_protection forbids it, so the IdP was left as it is. {reason}\n\n\
         If it is tainted, run `terraform untaint` with its resource address. Then apply the configuration as it was, \
         which restores any link that this run has already removed. {IF_DEPOSED}\n\n{COST_AND_WAY_OUT}"
    )))
}

async fn reason_in_plan(session: &Session, prior: &IdpState) -> Result<Option<String>> {
    let action = prior.action("look for the user links of");
    match prior.deletion_protection {
        Value::Value(false) => Ok(None),
        // An IdP that is gone has nothing left to protect, so its repair can go through.
        Value::Value(true) => match locate_existing(session, &action, prior).await {
            Ok(None) => Ok(None),
            _ => Ok(Some(ALWAYS_PROTECTED.into())),
        },
        // No server can be asked yet, so the apply decides.
        _ if session.is_unknown() => Ok(None),
        _ => match locate_existing(session, &action, prior).await? {
            Some(located) => action.check(reason(&located, prior).await),
            None => Ok(None),
        },
    }
}

/// Returns `None` if this server does not have the IdP. The apply finds out whether that means that it was deleted.
async fn locate_existing(session: &Session, action: &Action, prior: &IdpState) -> Result<Option<Located>> {
    let located = locate(session, action, prior).await?;
    match located.zitadel.idps(&located.owner).find(&located.id).await {
        Err(error) if error.is_unknown_org() => Ok(None),
        found => Ok(action.check(found)?.map(|()| located)),
    }
}

/// Returns why an IdP that exists must not be destroyed, or `None` if it may be.
async fn reason(located: &Located, prior: &IdpState) -> std::result::Result<Option<String>, OperationError> {
    if let Value::Value(is_protected) = prior.deletion_protection {
        return Ok(is_protected.then(|| ALWAYS_PROTECTED.into()));
    }
    let Located { zitadel, id, owner } = located;
    match zitadel.first_linked_account(id, owner).await {
        Ok(account) => Ok(account.map(|LinkedAccount { id, user_name }| {
            format!("The account {} (id {}) is linked to it.", quote(&user_name), id.escape_debug())
        })),
        Err(OperationError::AccountsHidden(_)) => {
            let role = if *owner == Owner::Instance { "IAM_OWNER_VIEWER" } else { "ORG_OWNER_VIEWER" };
            Ok(Some(format!(
                "The credential may not read all accounts of {owner}, so the IdP counts as linked. With the role \
                 {role} there, the provider can look."
            )))
        }
        Err(OperationError::TooManyRows { total, max_rows, .. }) => Ok(Some(format!(
            "There are {total} accounts in {owner}, and the provider looks for links in at most {max_rows}, so the IdP \
             counts as linked."
        ))),
        Err(error) => Err(error),
    }
}
