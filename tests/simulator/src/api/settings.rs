//! The instance's features, its default organization, and whether login names have an organization's domain.

use serde_json::json;

use super::{Call, Outcome};
use crate::identity::{HOME, INSTANCE};

/// The instance's settings. Reads see a change to them at once, without a view that lags.
pub struct Settings {
    pub default_org: String,
    pub requires_login_v2: bool,
    pub shows_default_org: bool,
    pub orgs_with_domain_in_login_names: Vec<String>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            default_org: HOME.into(),
            requires_login_v2: false,
            shows_default_org: true,
            orgs_with_domain_in_login_names: Vec::new(),
        }
    }
}

impl Call<'_> {
    pub(super) fn features_get(&mut self) -> Outcome {
        let Settings { requires_login_v2, shows_default_org, .. } = self.store.settings;
        Ok(json!({
            "details": {"resourceOwner": INSTANCE},
            "loginV2": {"required": requires_login_v2},
            "loginDefaultOrg": {"enabled": shows_default_org},
        }))
    }

    pub(super) fn features_set(&mut self) -> Outcome {
        let settings = &mut self.store.settings;
        settings.requires_login_v2 = self.body["loginV2"]["required"].as_bool().unwrap_or(settings.requires_login_v2);
        settings.shows_default_org = self.body["loginDefaultOrg"].as_bool().unwrap_or(settings.shows_default_org);
        Ok(self.written("changeDate"))
    }

    pub(super) fn general_settings_get(&mut self) -> Outcome {
        Ok(json!({"defaultOrgId": self.store.settings.default_org}))
    }

    pub(super) fn default_org_set(&mut self) -> Outcome {
        self.store.settings.default_org = self.id.clone();
        Ok(self.written("changeDate"))
    }

    pub(super) fn domain_settings_get(&mut self) -> Outcome {
        Ok(json!({"settings": {"loginNameIncludesDomain": self.has_domain_in_login_names(self.owner)}}))
    }

    pub(super) fn domain_policy_add(&mut self) -> Outcome {
        if self.body["userLoginMustBeDomain"] == true {
            self.store.settings.orgs_with_domain_in_login_names.push(self.id.clone());
        }
        Ok(self.written("creationDate"))
    }

    pub(super) fn has_domain_in_login_names(&self, org: &str) -> bool {
        self.store.settings.orgs_with_domain_in_login_names.iter().any(|it| it == org)
    }
}
