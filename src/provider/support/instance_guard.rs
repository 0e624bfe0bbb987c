//! Tells an object that was deleted from one that is looked for in the wrong instance.

use serde::{Deserialize, Serialize};
use tf_provider::Diagnostic;

use super::diagnostics::Action;
use crate::{
    plugin::{Context, Result, diagnostic},
    zitadel::{Id, OperationError, Zitadel, is_chosen_id},
};

/// Where an object was last seen, as far as its state tells.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct LastSeen {
    pub url: Option<String>,
    /// The instance's id. For what belongs to an organization or an account, it is missing until a refresh has stored
    /// it.
    pub instance_id: Option<String>,
}

pub struct InstanceGuard<'a> {
    pub last_seen: LastSeen,
    pub zitadel: &'a Zitadel,
    pub action: &'a Action,
    /// The object itself if that is an IdP, or else the IdP that it links.
    pub idp: &'a Id,
    /// The id of the organization or account that the object belongs to, unless it is the instance's.
    pub owner_id: Option<&'a str>,
}

impl InstanceGuard<'_> {
    /// Checks before a write that the provider reaches the instance in the state, since removing a missing object
    /// succeeds in any instance. It runs `read` only if the URL has changed.
    pub async fn require_same_instance<T>(
        &self,
        context: &mut Context,
        read: impl Future<Output = std::result::Result<Option<T>, OperationError>>,
    ) -> Result<()> {
        if self.is_at_new_address() {
            self.found_or_gone(context, read.await).await?;
        }
        Ok(())
    }

    fn is_at_new_address(&self) -> bool {
        self.last_seen.url.as_ref().is_some_and(|url| url != self.zitadel.url())
    }

    fn is_at_same_address(&self) -> bool {
        self.last_seen.url.as_deref() == Some(self.zitadel.url())
    }

    /// Returns the object of `outcome`, or `None` if it was deleted. Fails if it is only missing because the provider
    /// now reaches another instance.
    pub async fn found_or_gone<T>(
        &self,
        context: &mut Context,
        outcome: std::result::Result<Option<T>, OperationError>,
    ) -> Result<Option<T>> {
        let is_owner_proof = match outcome {
            Ok(Some(found)) => return Ok(Some(found)),
            Ok(None) => !self.owner_id.is_some_and(is_chosen_id),
            Err(OperationError::NoSuchAccount) => false,
            Err(error) if error.is_unknown_org() => return self.explain_unknown_org(context).await.map(|()| None),
            Err(error) => return Err(self.action.explain(&error)),
        };
        match &self.last_seen.instance_id {
            Some(stored) => self.compare_instances(context, stored).await?,
            None if is_owner_proof => {}
            None => self.require_idp_at_new_address().await?,
        }
        Ok(None)
    }

    /// Fails if the URL has changed and the server there does not know the IdP. ZITADEL chooses each IdP's id, so that
    /// id identifies the instance when the state lacks the instance's id.
    async fn require_idp_at_new_address(&self) -> Result<()> {
        if self.is_at_new_address() && !self.action.check(self.zitadel.has_idp_anywhere(self.idp).await)? {
            return Err(self.wrong_instance(&format!("does not know IdP {}", self.idp)));
        }
        Ok(())
    }

    async fn compare_instances(&self, context: &mut Context, stored: &str) -> Result<()> {
        let current = match self.zitadel.identify_instance().await {
            Ok(current) => current,
            Err(error) if self.is_at_new_address() => return Err(self.action.explain(&error)),
            // At an unchanged URL, another instance id would only give a warning, so a failed read is no error.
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
             first instance, so it stays in the state.\n\n\
             Point the provider at that instance: check `url` and ZITADEL_URL, and a module's `providers` argument. If \
             you do mean to leave it behind there, run `terraform state rm` with its resource address.",
            self.zitadel.url()
        ))
    }

    fn rebuilt(&self, evidence: &str) -> Diagnostic {
        let detail = format!(
            "The ZITADEL at {} {evidence}. So the old instance's objects in the state count as deleted. An apply \
             creates them again, with new ids and without their user links. If the instance was not rebuilt, check \
             `connect_url` and any proxy before you apply.",
            self.zitadel.url()
        );
        diagnostic("The instance at this URL was rebuilt", detail)
    }
}
