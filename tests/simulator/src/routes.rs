//! Which call a request is, in any encoding.

use percent_encoding::percent_decode_str;

use crate::web::Request;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Op {
    Token,
    DeprecatedAdd,
    DeprecatedAddOidc,
    DeprecatedGet,
    DeprecatedSearch,
    DeprecatedUpdate,
    DeprecatedUpdateConfig,
    DeprecatedRemove,
    Deactivate,
    Reactivate,
    SuccessorAdd,
    SuccessorAddGitHub,
    SuccessorAddSaml,
    SuccessorGet,
    SuccessorSearch,
    SuccessorUpdate,
    SuccessorDelete,
    Locate,
    InstanceGet,
    OrgAdd,
    OrgGet,
    OrgRemove,
    PolicyGet,
    PolicyAdd,
    PolicyUpdate,
    PolicyReset,
    FactorAdd,
    FactorRemove,
    LinkSearch,
    Link,
    Unlink,
    OrgDeactivate,
    DefaultOrgSet,
    DomainPolicyAdd,
    GeneralSettingsGet,
    DomainSettingsGet,
    ServiceUserAdd,
    UserImport,
    UserAdd,
    OrgAddV2,
    OrgSearch,
    FeaturesGet,
    FeaturesSet,
    UserSearch,
    PermissionsGet,
    UserUpdate,
    UserLock,
    UserUnlock,
    UserGet,
    UserDeactivate,
    UserRemove,
    UserLinkAdd,
    UserLinkSearch,
    UserLinkRemove,
    LoginStart,
    LoginRetrieve,
    LoginCallback,
    LoginCallbackV1,
}

use Op::*;

impl Op {
    pub fn is_write(self) -> bool {
        let is_get = matches!(self, DeprecatedGet | SuccessorGet | Locate | InstanceGet | OrgGet | PolicyGet | UserGet);
        let is_setting = matches!(self, GeneralSettingsGet | DomainSettingsGet | FeaturesGet | PermissionsGet);
        let is_search =
            matches!(self, DeprecatedSearch | SuccessorSearch | LinkSearch | UserLinkSearch | UserSearch | OrgSearch);
        !(is_get || is_setting || is_search || matches!(self, Token | LoginRetrieve))
    }

    /// Returns whether the call is of the v2 API, which checks the permission once it knows whose object it is.
    pub(crate) fn is_v2(self) -> bool {
        self == Locate || self as u8 >= UserAdd as u8
    }

    pub fn is_deprecated(self) -> bool {
        (DeprecatedAdd as u8..=Reactivate as u8).contains(&(self as u8))
    }
}

pub struct Route {
    pub op: Op,
    /// The method and the path below the service's prefix.
    http: &'static str,
    /// The RPC's name in the admin service, and then in the management service. It is empty where that service lacks
    /// the call.
    rpcs: [&'static str; 2],
    /// The request and the answer in `proto/zitadel.proto`, for the calls that are served in binary too.
    pub messages: Option<[&'static str; 2]>,
}

const fn binary(op: Op, http: &'static str, rpcs: [&'static str; 2], messages: [&'static str; 2]) -> Route {
    Route { op, http, rpcs, messages: Some(messages) }
}

const fn json(op: Op, http: &'static str, rpcs: [&'static str; 2]) -> Route {
    Route { op, http, rpcs, messages: None }
}

/// The routes outside the API, which are the same with every encoding.
const PLAIN_ROUTES: &[Route] = &[
    json(Token, "POST /oauth/v2/token", [""; 2]),
    json(LoginCallback, "GET /idps/jwt", [""; 2]),
    json(LoginCallbackV1, "GET /ui/login/login/jwt/authorize", [""; 2]),
];
const LOCATE: Route = binary(Locate, "GET /idps/{id}", ["GetIDPByID"; 2], ["ById", "Located"]);

#[rustfmt::skip]
const ROUTES: &[Route] = &[
    binary(DeprecatedAdd, "POST /idps/jwt", ["AddJWTIDP", "AddOrgJWTIDP"], ["DeprecatedAdd", "DeprecatedAdded"]),
    json(DeprecatedAddOidc, "POST /idps/oidc", ["AddOIDCIDP", "AddOrgOIDCIDP"]),
    binary(DeprecatedGet, "GET /idps/{id}", ["GetIDPByID", "GetOrgIDPByID"], ["ById", "DeprecatedFound"]),
    binary(DeprecatedSearch, "POST /idps/_search", ["ListIDPs", "ListOrgIDPs"], ["DeprecatedSearch", "DeprecatedRows"]),
    binary(DeprecatedUpdate, "PUT /idps/{id}", ["UpdateIDP", "UpdateOrgIDP"], ["DeprecatedUpdate", "Written"]),
    binary(DeprecatedUpdateConfig, "PUT /idps/{id}/jwt_config", ["UpdateIDPJWTConfig", "UpdateOrgIDPJWTConfig"],
        ["DeprecatedConfigUpdate", "Written"]),
    binary(DeprecatedRemove, "DELETE /idps/{id}", ["RemoveIDP", "RemoveOrgIDP"], ["ById", "Written"]),
    json(Deactivate, "POST /idps/{id}/_deactivate", ["DeactivateIDP", "DeactivateOrgIDP"]),
    json(Reactivate, "POST /idps/{id}/_reactivate", ["ReactivateIDP", "ReactivateOrgIDP"]),
    binary(SuccessorAdd, "POST /idps/generic_jwt", ["AddJWTProvider"; 2], ["SuccessorAdd", "SuccessorAdded"]),
    json(SuccessorAddGitHub, "POST /idps/github", ["AddGitHubProvider"; 2]),
    json(SuccessorAddSaml, "POST /idps/saml", ["AddSAMLProvider"; 2]),
    binary(SuccessorGet, "GET /idps/templates/{id}", ["GetProviderByID"; 2], ["ById", "SuccessorFound"]),
    binary(SuccessorSearch, "POST /idps/templates/_search", ["ListProviders"; 2], ["SuccessorSearch", "SuccessorRows"]),
    binary(SuccessorUpdate, "PUT /idps/generic_jwt/{id}", ["UpdateJWTProvider"; 2], ["SuccessorUpdate", "Written"]),
    binary(SuccessorDelete, "DELETE /idps/templates/{id}", ["DeleteProvider"; 2], ["ById", "Written"]),
    binary(InstanceGet, "GET /instances/me", ["GetMyInstance", ""], ["Empty", "InstanceFound"]),
    json(OrgAdd, "POST /orgs", ["", "AddOrg"]),
    json(ServiceUserAdd, "POST /users/machine", ["", "AddMachineUser"]),
    json(UserImport, "POST /users/human/_import", ["", "ImportHumanUser"]),
    json(OrgDeactivate, "POST /orgs/me/_deactivate", ["", "DeactivateOrg"]),
    json(DefaultOrgSet, "PUT /orgs/default/{id}", ["SetDefaultOrg", ""]),
    json(DomainPolicyAdd, "POST /orgs/{id}/policies/domain", ["AddCustomDomainPolicy", ""]),
    binary(OrgGet, "GET /orgs/me", ["", "GetMyOrg"], ["Empty", "OrgFound"]),
    json(OrgRemove, "DELETE /orgs/me", ["", "RemoveOrg"]),
    binary(PolicyGet, "GET /policies/login", ["GetLoginPolicy"; 2], ["Empty", "PolicyFound"]),
    binary(PolicyAdd, "POST /policies/login", ["", "AddCustomLoginPolicy"], ["PolicyAdd", "Written"]),
    json(PolicyUpdate, "PUT /policies/login", ["UpdateLoginPolicy", "UpdateCustomLoginPolicy"]),
    json(PolicyReset, "DELETE /policies/login", ["", "ResetLoginPolicyToDefault"]),
    json(FactorAdd, "POST /policies/login/second_factors", ["AddSecondFactorToLoginPolicy"; 2]),
    json(FactorRemove, "DELETE /policies/login/second_factors/{id}", ["RemoveSecondFactorFromLoginPolicy"; 2]),
    json(LinkSearch, "POST /policies/login/idps/_search", ["ListLoginPolicyIDPs"; 2]),
    binary(Link, "POST /policies/login/idps", ["AddIDPToLoginPolicy"; 2], ["Link", "Written"]),
    binary(Unlink, "DELETE /policies/login/idps/{id}", ["RemoveIDPFromLoginPolicy"; 2], ["ById", "Written"]),
];

#[rustfmt::skip]
const USER_ROUTES: &[Route] = &[
    json(UserAdd, "POST /users/human", ["AddHumanUser"; 2]),
    binary(UserUpdate, "PUT /users/human/{id}", ["UpdateHumanUser"; 2], ["ByUserId", "WrittenV2"]),
    binary(UserGet, "GET /users/{id}", ["GetUserByID"; 2], ["ByUserId", "UserFound"]),
    binary(UserSearch, "POST /users", ["ListUsers"; 2], ["UserSearch", "UserRows"]),
    binary(UserDeactivate, "POST /users/{id}/deactivate", ["DeactivateUser"; 2], ["ByUserId", "WrittenV2"]),
    binary(UserLock, "POST /users/{id}/lock", ["LockUser"; 2], ["ByUserId", "WrittenV2"]),
    binary(UserUnlock, "POST /users/{id}/unlock", ["UnlockUser"; 2], ["ByUserId", "WrittenV2"]),
    binary(UserRemove, "DELETE /users/{id}", ["DeleteUser"; 2], ["ByUserId", "WrittenV2"]),
    binary(UserLinkAdd, "POST /users/{id}/links", ["AddIDPLink"; 2], ["UserLinkAdd", "WrittenV2"]),
    binary(UserLinkSearch, "POST /users/{id}/links/_search", ["ListIDPLinks"; 2], ["UserLinkSearch", "UserLinkRows"]),
    binary(UserLinkRemove, "only by its RPC name", ["RemoveIDPLink"; 2], ["UserLinkRemove", "WrittenV2"]),
    binary(LoginStart, "POST /idp_intents", ["StartIdentityProviderIntent"; 2], ["IntentStart", "IntentStarted"]),
    binary(LoginRetrieve, "POST /idp_intents/{id}", ["RetrieveIdentityProviderIntent"; 2],
        ["IntentRetrieve", "IntentRetrieved"]),
];

const ORG_ROUTES: &[Route] = &[
    json(OrgAddV2, "POST /organizations", ["AddOrganization"; 2]),
    binary(OrgSearch, "POST /organizations/_search", ["ListOrganizations"; 2], ["OrgSearch", "OrgRows"]),
];

const SETTINGS_ROUTES: &[Route] = &[
    binary(GeneralSettingsGet, "GET /settings", ["GetGeneralSettings"; 2], ["Empty", "GeneralSettingsFound"]),
    binary(DomainSettingsGet, "GET /settings/domain", ["GetDomainSettings"; 2], ["Empty", "DomainSettingsFound"]),
];

const AUTH_ROUTES: &[Route] = &[binary(
    PermissionsGet,
    "POST /permissions/zitadel/me/_search",
    ["ListMyZitadelPermissions"; 2],
    ["Empty", "Permissions"],
)];

const FEATURE_ROUTES: &[Route] = &[
    binary(FeaturesGet, "GET /features/instance", ["GetInstanceFeatures"; 2], ["FeaturesGet", "Features"]),
    json(FeaturesSet, "PUT /features/instance", ["SetInstanceFeatures"; 2]),
];

/// The JSON prefix, the RPC prefix, whether it acts on an organization, and the calls.
const SERVICES: [(&str, &str, bool, &[Route]); 8] = [
    ("/auth/v1", "/zitadel.auth.v1.AuthService/", true, AUTH_ROUTES),
    ("/admin/v1", "/zitadel.admin.v1.AdminService/", false, ROUTES),
    ("/management/v1", "/zitadel.management.v1.ManagementService/", true, ROUTES),
    ("/v2", "/zitadel.idp.v2.IdentityProviderService/", false, &[LOCATE]),
    ("/v2", "/zitadel.user.v2.UserService/", false, USER_ROUTES),
    ("/v2", "/zitadel.org.v2.OrganizationService/", false, ORG_ROUTES),
    ("/v2", "/zitadel.settings.v2.SettingsService/", true, SETTINGS_ROUTES),
    ("/v2", "/zitadel.feature.v2.FeatureService/", false, FEATURE_ROUTES),
];

pub struct Found {
    pub route: &'static Route,
    pub rpc: &'static str,
    pub is_org: bool,
    pub path_id: Option<String>,
}

pub fn find(request: &Request) -> Option<Found> {
    // Like ZITADEL, it decodes the path before routing it.
    let path = percent_decode_str(request.uri().path()).decode_utf8_lossy();
    if let Some(route) = PLAIN_ROUTES.iter().find(|route| route.http == format!("{} {path}", request.method())) {
        return Some(Found { route, rpc: "", is_org: false, path_id: None });
    }
    SERVICES.into_iter().find_map(|(json_prefix, rpc_prefix, is_org, routes)| {
        routes.iter().find_map(|route| {
            let rpc = Some(route.rpcs[usize::from(is_org)]).filter(|rpc| !rpc.is_empty())?;
            let path_id = match path.strip_prefix(rpc_prefix) {
                Some(name) => (name == rpc && route.messages.is_some()).then_some(None)?,
                None => id_in(route.http, &format!("{} {}", request.method(), path.strip_prefix(json_prefix)?))?,
            };
            Some(Found { route, rpc, is_org, path_id })
        })
    })
}

/// Matches `text` against `pattern`, and returns the value of `{id}` if the pattern has one. Returns `None` if it does
/// not match.
fn id_in(pattern: &str, text: &str) -> Option<Option<String>> {
    let Some((before, after)) = pattern.split_once("{id}") else { return (pattern == text).then_some(None) };
    let id = text.strip_prefix(before)?.strip_suffix(after)?;
    (!id.is_empty() && !id.contains('/')).then(|| Some(id.into()))
}
