//! Telling an object that was deleted from one that is looked for in the wrong instance.

use serde::{Deserialize, Serialize};
use tf_provider::Diagnostic;

use super::diagnostics::Action;
use crate::{
    plugin::{Context, Result, diagnostic},
    zitadel::{Id, OperationError, Zitadel},
};

/// Where an object was last seen, as far as its state tells.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct LastSeen {
    pub url: Option<String>,
    /// Not known for what belongs to an organization. There, the organization's id ties it to one instance.
    pub instance_id: Option<String>,
}

/// One action on an object in state.
pub struct InstanceGuard<'a> {
    pub last_seen: LastSeen,
    pub zitadel: &'a Zitadel,
    pub action: &'a Action,
    /// The IdP that the object is, or that it hangs on.
    pub idp: &'a Id,
}

impl InstanceGuard<'_> {
    /// For before a write, since removing what is not there succeeds in any instance. `read` runs only at a new address.
    pub async fn require_same_instance<T>(
        &self,
        context: &mut Context,
        read: impl Future<Output = std::result::Result<Option<T>, OperationError>>,
    ) -> Result<()> {
        if self.is_at_new_address() {
            self.judge(context, read.await).await?;
        }
        Ok(())
    }

    fn is_at_new_address(&self) -> bool {
        self.last_seen.url.as_ref().is_some_and(|url| url != self.zitadel.url())
    }

    fn is_at_same_address(&self) -> bool {
        self.last_seen.url.as_deref() == Some(self.zitadel.url())
    }

    /// Passes on what was found. `None`, for an object that is missing, passes only if it is really gone.
    pub async fn judge<T>(
        &self,
        context: &mut Context,
        outcome: std::result::Result<Option<T>, OperationError>,
    ) -> Result<Option<T>> {
        match outcome {
            Ok(Some(found)) => return Ok(Some(found)),
            Ok(None) => self.compare_instances(context).await?,
            Err(error) if error.is_unknown_org() => self.explain_unknown_org(context).await?,
            Err(OperationError::NoSuchAccount) => self.explain_unknown_account().await?,
            Err(error) => return Err(self.action.explain(&error)),
        }
        Ok(None)
    }

    /// For a user link whose account is missing. At a new address, only its IdP shows that the instance is the same.
    async fn explain_unknown_account(&self) -> Result<()> {
        if self.is_at_new_address() && !self.action.check(self.zitadel.has_idp_anywhere(self.idp).await)? {
            return Err(self.wrong_instance("knows neither its account nor its IdP"));
        }
        Ok(())
    }

    async fn compare_instances(&self, context: &mut Context) -> Result<()> {
        let Some(stored) = &self.last_seen.instance_id else { return Ok(()) };
        let current = match self.zitadel.instance_id().await {
            Ok(current) => current,
            Err(error) if self.is_at_new_address() => return Err(self.action.explain(&error)),
            // At the same address, the answer would only have added a warning.
            Err(_) => return Ok(()),
        };
        if current.as_str() == stored {
            return Ok(());
        }
        let evidence = format!("is instance {current}");
        if self.is_at_new_address() {
            return Err(self.wrong_instance(&evidence));
        }
        context.warn(self.rebuilt(&format!("{evidence}, and no longer instance {}", stored.escape_debug())));
        Ok(())
    }

    async fn explain_unknown_org(&self, context: &mut Context) -> Result<()> {
        let evidence = "does not know its organization (AUTH-Bs7Ds)";
        if !self.is_at_same_address() || !matches!(self.zitadel.has_idp_anywhere(self.idp).await, Ok(false)) {
            return Err(self.wrong_instance(evidence));
        }
        context.warn(self.rebuilt(evidence));
        Ok(())
    }

    fn wrong_instance(&self, evidence: &str) -> Diagnostic {
        let instance = match &self.last_seen.instance_id {
            Some(id) => format!("instance {}", id.escape_debug()),
            None => "an instance".into(),
        };
        let address = self.last_seen.url.as_ref().map(|url| format!(" at {}", url.escape_debug())).unwrap_or_default();
        self.action.error(format!(
            "The state has it in {instance}{address}, but the ZITADEL at {} {evidence}. It may still be in use in the \
             first, so it stays in the state.\n\nPoint the provider at that instance: check `url` and ZITADEL_URL, and \
             a module's `providers` argument. If you do mean to leave it behind there, run `terraform state rm` with \
             this resource's address.",
            self.zitadel.url()
        ))
    }

    fn rebuilt(&self, evidence: &str) -> Diagnostic {
        let detail = format!(
            "The ZITADEL at {} {evidence}. So what the state has of the old instance counts as deleted, and an apply \
             makes it anew, with new ids and without users' links. If the instance was not rebuilt, check \
             `connect_url` and any proxy before you apply.",
            self.zitadel.url()
        );
        diagnostic("The instance at this address was rebuilt", detail)
    }
}
