//! A call's declaration says where the call goes, and what its answer must hold.

use super::{Owner, ids::is_safe_in_a_path};

pub struct Call<Request, Answer, Object> {
    pub route: Route,
    /// The function that finds the text for `{id}` in the path.
    pub path_id: fn(&Request) -> &str,
    /// The function that takes the expected object out of a successful answer, if it is there.
    pub object: fn(&Request, Answer) -> Option<Object>,
}

#[derive(Clone, Copy, Debug)]
pub struct Route {
    method: &'static str,
    path: &'static str,
    /// The RPC's name at instance level, and then at organization level.
    rpcs: [&'static str; 2],
    service: Service,
    has_json_at_rpc_path: bool,
    only_reads: bool,
    pub subject: Subject,
    pub is_deprecated: bool,
}

/// The kind of object that a call is about, which decides the permission that it needs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Subject {
    Idp,
    Policy,
    Org,
    Instance,
    User,
}

#[derive(Clone, Copy, Debug)]
pub enum Service {
    AdminOrManagement,
    Management,
    Auth,
    IdpV2,
    UserV2,
    OrgV2,
    SettingsV2,
    FeatureV2,
}

impl Route {
    pub const fn new(method: &'static str, path: &'static str, rpcs: [&'static str; 2]) -> Self {
        Self {
            method,
            path,
            rpcs,
            service: Service::AdminOrManagement,
            has_json_at_rpc_path: false,
            only_reads: false,
            subject: Subject::Idp,
            is_deprecated: false,
        }
    }

    pub const fn deprecated(self) -> Self {
        Self { is_deprecated: true, ..self }
    }

    pub const fn about(self, subject: Subject) -> Self {
        Self { subject, ..self }
    }

    pub const fn served_by(self, service: Service) -> Self {
        Self { service, ..self }
    }

    /// Sends JSON to the RPC's own path, where the v2 services take the whole request as a body in the Connect
    /// protocol.
    pub const fn with_json_at_rpc_path(self) -> Self {
        Self { has_json_at_rpc_path: true, ..self }
    }

    /// Marks a read whose method and path do not show that it is one.
    pub const fn only_reading(self) -> Self {
        Self { only_reads: true, ..self }
    }

    pub fn is_write(&self) -> bool {
        !self.only_reads && self.method != "GET" && !self.path.ends_with("/_search")
    }

    /// Returns the method and the path. An id that could change the path goes into the body instead, at the RPC's own
    /// path.
    pub fn json_target(&self, owner: &Owner, id: &str) -> (&'static str, String) {
        if self.has_json_at_rpc_path || !is_safe_in_a_path(id) {
            return ("POST", self.rpc_path(owner));
        }
        let (prefix, _) = self.prefix_and_service(owner);
        (self.method, format!("{prefix}{}", self.path.replace("{id}", id)))
    }

    pub fn rpc_path(&self, owner: &Owner) -> String {
        let (_, service) = self.prefix_and_service(owner);
        let [at_instance, at_org] = self.rpcs;
        format!("/{service}/{}", if *owner == Owner::Instance { at_instance } else { at_org })
    }

    fn prefix_and_service(&self, owner: &Owner) -> (&'static str, &'static str) {
        match (self.service, owner) {
            (Service::Auth, _) => ("/auth/v1", "zitadel.auth.v1.AuthService"),
            (Service::IdpV2, _) => ("/v2", "zitadel.idp.v2.IdentityProviderService"),
            (Service::UserV2, _) => ("/v2", "zitadel.user.v2.UserService"),
            (Service::OrgV2, _) => ("/v2", "zitadel.org.v2.OrganizationService"),
            (Service::SettingsV2, _) => ("/v2", "zitadel.settings.v2.SettingsService"),
            (Service::FeatureV2, _) => ("/v2", "zitadel.feature.v2.FeatureService"),
            (Service::AdminOrManagement, Owner::Instance) => ("/admin/v1", "zitadel.admin.v1.AdminService"),
            _ => ("/management/v1", "zitadel.management.v1.ManagementService"),
        }
    }
}
