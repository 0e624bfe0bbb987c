//! Gives an organization its own login policy. ZITADEL copies nothing itself, and switches off whatever is left out.

use super::LoginLinks;
use crate::zitadel::{
    ApiErrorClass, OperationError, Org,
    call_error::Tolerate,
    calls,
    messages::{Link, LinkedIdp, MultiFactor, Named, OwnerType, PasswordlessType, Policy, PolicyAdd, SecondFactor},
};

impl LoginLinks<'_> {
    /// Copies the policy, and returns the links that came along. There are none if the organization has got a policy
    /// meanwhile.
    pub(super) async fn copy_instance_policy(&self) -> Result<Vec<LinkedIdp>, OperationError> {
        let _only_one = self.shared.policy_creation.lock(self.api.owner.clone()).await;
        // The instance's policy is read through the organization, which needs no role on the instance.
        let policy = self.policy().await?;
        if !policy.is_inherited_by(self.api.owner) {
            return Ok(Vec::new());
        }
        Org { api: self.api, known_live: self.known_live_orgs }.require_live().await?;
        let links = policy.idps.clone();
        let copy = exact_copy(policy).ok_or(OperationError::PolicyNotCopyable)?;
        self.api.call(&calls::POLICY_ADD, &copy).await.tolerate(&[ApiErrorClass::PolicyExists])?;
        Ok(links)
    }
}

fn exact_copy(policy: Policy) -> Option<PolicyAdd> {
    let is_writable = PasswordlessType::from_number(policy.passwordless_type) != PasswordlessType::Unrecognized
        && policy.second_factors.iter().all(|it| SecondFactor::from_number(*it) != SecondFactor::TypeUnrecognized)
        && policy.multi_factors.iter().all(|it| MultiFactor::from_number(*it) != MultiFactor::TypeUnrecognized);
    let owner_type = OwnerType::IdpOwnerTypeSystem.into();
    is_writable.then(|| PolicyAdd {
        allow_username_password: policy.allow_username_password,
        allow_register: policy.allow_register,
        allow_external_idp: policy.allow_external_idp,
        force_mfa: policy.force_mfa,
        passwordless_type: policy.passwordless_type,
        hide_password_reset: policy.hide_password_reset,
        ignore_unknown_usernames: policy.ignore_unknown_usernames,
        default_redirect_uri: policy.default_redirect_uri,
        password_check_lifetime: policy.password_check_lifetime,
        external_login_check_lifetime: policy.external_login_check_lifetime,
        mfa_init_skip_lifetime: policy.mfa_init_skip_lifetime,
        second_factor_check_lifetime: policy.second_factor_check_lifetime,
        multi_factor_check_lifetime: policy.multi_factor_check_lifetime,
        second_factors: policy.second_factors,
        multi_factors: policy.multi_factors,
        idps: policy.idps.into_iter().map(|link| Link { idp_id: link.idp_id, owner_type }).collect(),
        allow_domain_discovery: policy.allow_domain_discovery,
        disable_login_with_email: policy.disable_login_with_email,
        disable_login_with_phone: policy.disable_login_with_phone,
        force_mfa_local_only: policy.force_mfa_local_only,
    })
}
