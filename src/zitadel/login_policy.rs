//! Interprets a login policy.

use super::{Id, OperationError, Owner, messages::Policy};

/// What the policy in force says about a login with one IdP, whether that policy is the owner's own or not.
#[derive(Clone, Copy)]
pub struct LoginPolicy {
    pub is_inherited: bool,
    pub has_link: bool,
    pub allows_external_idps: bool,
    pub allows_register: bool,
    pub allows_passwords: bool,
    pub allows_domain_discovery: bool,
    pub has_external_login_lifetime: bool,
    pub forces_second_factor: bool,
    pub exempts_idps_from_second_factor: bool,
    pub has_second_factors: bool,
}

impl Policy {
    pub(super) fn for_login_with(&self, idp: &Id, owner: &Owner) -> LoginPolicy {
        LoginPolicy {
            is_inherited: self.is_inherited_by(owner),
            has_link: self.has_link(idp),
            allows_external_idps: self.allow_external_idp,
            allows_register: self.allow_register,
            allows_passwords: self.allow_username_password,
            allows_domain_discovery: self.allow_domain_discovery,
            has_external_login_lifetime: self.external_login_check_lifetime.is_some_and(|time| time.seconds > 0),
            forces_second_factor: self.force_mfa,
            exempts_idps_from_second_factor: self.force_mfa_local_only,
            has_second_factors: !self.second_factors.is_empty(),
        }
    }

    pub(super) fn has_link(&self, idp: &Id) -> bool {
        self.idps.iter().any(|link| link.idp_id == idp.as_str())
    }

    pub(super) fn is_inherited_by(&self, owner: &Owner) -> bool {
        self.is_default && *owner != Owner::Instance
    }

    /// Returns the instance's id, which the default policy shows even to a caller without a role on the instance.
    pub(super) fn instance_id(&self) -> Option<&str> {
        let details = self.details.as_ref().filter(|_| self.is_default)?;
        Some(&details.resource_owner)
    }

    pub(super) fn refuse_instance_as_org(&self, owner: &Owner) -> Result<(), OperationError> {
        match owner {
            Owner::Org(org) if self.instance_id() == Some(org.as_str()) => {
                Err(OperationError::InstanceAsOrg(org.clone()))
            }
            _ => Ok(()),
        }
    }
}
