//! Declares every call once, for both the instance and organizations, and for all three encodings.

use super::{
    Id, OrgId, ParseId,
    messages::*,
    route::{Call, Route, Service, Subject},
};

pub struct Added {
    pub id: Id,
    pub details: Details,
}

/// One page of a search.
pub struct Rows<Row> {
    pub rows: Vec<Row>,
    pub total: u64,
}

/// A call whose answer only says that it worked.
type Write<Request> = Call<Request, Written, ()>;

const fn write<Request>(route: Route, path_id: fn(&Request) -> &str) -> Write<Request> {
    Call { route, path_id, object: |_, _| Some(()) }
}

fn no_id<Request>(_: &Request) -> &str {
    ""
}

fn by_id(request: &ById) -> &str {
    &request.id
}

impl From<&Id> for ById {
    fn from(id: &Id) -> Self {
        Self { id: id.to_string() }
    }
}

pub const DEPRECATED_ADD: Call<DeprecatedAdd, DeprecatedAdded, Added> = Call {
    route: Route::new("POST", "/idps/jwt", ["AddJWTIDP", "AddOrgJWTIDP"]).deprecated(),
    path_id: no_id,
    object: |_, answer| Some(Added { id: Id::parse(&answer.idp_id)?, details: answer.details.unwrap_or_default() }),
};

pub const DEPRECATED_GET: Call<ById, DeprecatedFound, DeprecatedIdp> = Call {
    route: Route::new("GET", "/idps/{id}", ["GetIDPByID", "GetOrgIDPByID"]).deprecated(),
    path_id: by_id,
    object: |request, answer| answer.idp.filter(|idp| idp.id == request.id),
};

pub const DEPRECATED_SEARCH: Call<DeprecatedSearch, DeprecatedRows, Rows<DeprecatedIdp>> = Call {
    route: Route::new("POST", "/idps/_search", ["ListIDPs", "ListOrgIDPs"]).deprecated(),
    path_id: no_id,
    object: |_, answer| Some(Rows { total: answer.details?.total_result, rows: answer.result }),
};

pub const DEPRECATED_UPDATE: Write<DeprecatedUpdate> =
    write(Route::new("PUT", "/idps/{id}", ["UpdateIDP", "UpdateOrgIDP"]).deprecated(), |request| &request.idp_id);

pub const DEPRECATED_UPDATE_CONFIG: Write<DeprecatedConfigUpdate> = write(
    Route::new("PUT", "/idps/{id}/jwt_config", ["UpdateIDPJWTConfig", "UpdateOrgIDPJWTConfig"]).deprecated(),
    |request| &request.idp_id,
);

pub const DEPRECATED_REMOVE: Write<ById> =
    write(Route::new("DELETE", "/idps/{id}", ["RemoveIDP", "RemoveOrgIDP"]).deprecated(), by_id);

pub const SUCCESSOR_ADD: Call<SuccessorAdd, SuccessorAdded, Added> = Call {
    route: Route::new("POST", "/idps/generic_jwt", ["AddJWTProvider"; 2]),
    path_id: no_id,
    object: |_, answer| Some(Added { id: Id::parse(&answer.id)?, details: answer.details.unwrap_or_default() }),
};

pub const SUCCESSOR_GET: Call<ById, SuccessorFound, SuccessorIdp> = Call {
    route: Route::new("GET", "/idps/templates/{id}", ["GetProviderByID"; 2]),
    path_id: by_id,
    object: |request, answer| answer.idp.filter(|idp| idp.id == request.id),
};

pub const SUCCESSOR_SEARCH: Call<SuccessorSearch, SuccessorRows, Rows<SuccessorIdp>> = Call {
    route: Route::new("POST", "/idps/templates/_search", ["ListProviders"; 2]),
    path_id: no_id,
    object: |_, answer| Some(Rows { total: answer.details?.total_result, rows: answer.result }),
};

pub const SUCCESSOR_UPDATE: Write<SuccessorUpdate> =
    write(Route::new("PUT", "/idps/generic_jwt/{id}", ["UpdateJWTProvider"; 2]), |request| &request.id);

pub const SUCCESSOR_DELETE: Write<ById> =
    write(Route::new("DELETE", "/idps/templates/{id}", ["DeleteProvider"; 2]), by_id);

/// The call that finds the organization or instance which owns an IdP.
pub const LOCATE: Call<ById, Located, OrgId> = Call {
    route: Route::new("GET", "/idps/{id}", ["GetIDPByID"; 2]).served_by(Service::IdpV2),
    path_id: by_id,
    object: |_, answer| OrgId::parse(&answer.idp?.details?.resource_owner),
};

/// The call that reads the options of an IdP of any kind and any owner.
pub const OPTIONS_GET: Call<ById, Located, Options> = Call {
    route: LOCATE.route,
    path_id: by_id,
    object: |_, answer| Some(answer.idp?.config?.options.unwrap_or_default()),
};

/// The call that reads an organization. At instance level it names no organization, and so reads the caller's own.
pub const ORG_GET: Call<Empty, OrgFound, (OrgId, OrgState)> = Call {
    route: Route::new("GET", "/orgs/me", ["GetMyOrg"; 2]).served_by(Service::Management).about(Subject::Org),
    path_id: no_id,
    object: |_, answer| answer.org.and_then(|org| Some((OrgId::parse(&org.id)?, OrgState::from_number(org.state)))),
};

pub const INSTANCE_GET: Call<Empty, InstanceFound, Id> = Call {
    route: Route::new("GET", "/instances/me", ["GetMyInstance"; 2]).about(Subject::Instance),
    path_id: no_id,
    object: |_, answer| Id::parse(&answer.instance?.id),
};

pub const VERSION_GET: Call<Empty, InstanceFound, String> =
    Call { route: INSTANCE_GET.route, path_id: no_id, object: |_, answer| Some(answer.instance?.version) };

/// The call that lists the caller's permissions in an organization, with those that it has on the instance.
pub const PERMISSIONS_GET: Call<Empty, Permissions, Vec<String>> = Call {
    route: Route::new("POST", "/permissions/zitadel/me/_search", ["ListMyZitadelPermissions"; 2])
        .served_by(Service::Auth)
        .about(Subject::User),
    path_id: no_id,
    object: |_, answer| Some(answer.result),
};

pub const ORG_SEARCH: Call<OrgSearch, OrgRows, Option<OrgId>> = Call {
    route: Route::new("POST", "/organizations/_search", ["ListOrganizations"; 2])
        .served_by(Service::OrgV2)
        .about(Subject::Org),
    path_id: no_id,
    object: |_, answer| answer.details.map(|_| answer.result.first().and_then(|org| OrgId::parse(&org.id))),
};

const fn settings_route(path: &'static str, rpc: &'static str) -> Route {
    Route::new("GET", path, [rpc; 2]).served_by(Service::SettingsV2).about(Subject::Policy)
}

pub const DEFAULT_ORG_GET: Call<Empty, GeneralSettingsFound, OrgId> = Call {
    route: settings_route("/settings", "GetGeneralSettings"),
    path_id: no_id,
    object: |_, answer| OrgId::parse(&answer.default_organization_id).or(OrgId::parse(&answer.default_org_id)),
};

/// The call that tells whether login names have the organization's domain.
pub const DOMAIN_SETTINGS_GET: Call<Empty, DomainSettingsFound, bool> = Call {
    route: settings_route("/settings/domain", "GetDomainSettings"),
    path_id: no_id,
    object: |_, answer| Some(answer.settings?.login_name_includes_domain),
};

pub const FEATURES_GET: Call<FeaturesGet, Features, Features> = Call {
    route: Route::new("GET", "/features/instance?inheritance=true", ["GetInstanceFeatures"; 2])
        .served_by(Service::FeatureV2)
        .about(Subject::Instance),
    path_id: no_id,
    object: |_, answer| answer.login_v2.is_some().then_some(answer),
};

/// The call that tells the instance's id to a caller without any role, which [`INSTANCE_GET`] does not.
pub const FEATURES_OWNER_GET: Call<FeaturesGet, Features, Id> =
    Call { route: FEATURES_GET.route, path_id: no_id, object: |_, answer| Id::parse(&answer.details?.resource_owner) };

pub const POLICY_GET: Call<Empty, PolicyFound, Policy> = Call {
    route: Route::new("GET", "/policies/login", ["GetLoginPolicy"; 2]).about(Subject::Policy),
    path_id: no_id,
    object: |_, answer| answer.policy,
};

pub const POLICY_ADD: Write<PolicyAdd> = write(
    Route::new("POST", "/policies/login", ["AddCustomLoginPolicy"; 2])
        .served_by(Service::Management)
        .about(Subject::Policy),
    no_id,
);

pub const LINK: Write<Link> =
    write(Route::new("POST", "/policies/login/idps", ["AddIDPToLoginPolicy"; 2]).about(Subject::Policy), no_id);

pub const UNLINK: Write<ById> = write(
    Route::new("DELETE", "/policies/login/idps/{id}", ["RemoveIDPFromLoginPolicy"; 2]).about(Subject::Policy),
    by_id,
);

const fn user_route(method: &'static str, path: &'static str, rpc: &'static str) -> Route {
    Route::new(method, path, [rpc; 2]).served_by(Service::UserV2).about(Subject::User)
}

pub const USER_GET: Call<ByUserId, UserFound, User> = Call {
    route: user_route("GET", "/users/{id}", "GetUserByID"),
    path_id: |request| &request.user_id,
    object: |request, answer| answer.user.filter(|user| user.user_id == request.user_id),
};

pub const USER_SEARCH: Call<UserSearch, UserRows, Rows<User>> = Call {
    route: user_route("POST", "/users", "ListUsers").only_reading(),
    path_id: no_id,
    object: |_, answer| Some(Rows { total: answer.details?.total_result, rows: answer.result }),
};

pub const USER_LINK_ADD: Call<UserLinkAdd, WrittenV2, ()> = Call {
    route: user_route("POST", "/users/{id}/links", "AddIDPLink"),
    path_id: |request| &request.user_id,
    object: |_, answer| answer.details.map(drop),
};

pub const USER_LINK_SEARCH: Call<UserLinkSearch, UserLinkRows, Rows<UserLink>> = Call {
    route: user_route("POST", "/users/{id}/links/_search", "ListIDPLinks"),
    path_id: |request| &request.user_id,
    object: |_, answer| Some(Rows { total: answer.details?.total_result, rows: answer.result }),
};

/// The call that removes a user link. Its ordinary route has the subject in the path, where no `/` can be routed.
pub const USER_LINK_REMOVE: Call<UserLinkRemove, WrittenV2, ()> = Call {
    route: user_route("POST", "", "RemoveIDPLink").with_json_at_rpc_path(),
    path_id: no_id,
    object: |_, answer| answer.details.map(drop),
};

/// The call that starts a login. It adds an event, so it queues like a write, but repeating it does no harm.
pub const INTENT_START: Call<IntentStart, IntentStarted, String> = Call {
    route: user_route("POST", "/idp_intents", "StartIdentityProviderIntent"),
    path_id: no_id,
    object: |_, answer| Some(answer.auth_url).filter(|url| !url.is_empty()),
};

pub const INTENT_RETRIEVE: Call<IntentRetrieve, IntentRetrieved, IntentRetrieved> = Call {
    route: user_route("POST", "/idp_intents/{id}", "RetrieveIdentityProviderIntent").only_reading(),
    path_id: |request| &request.idp_intent_id,
    object: |_, answer| answer.idp_information.is_some().then_some(answer),
};
