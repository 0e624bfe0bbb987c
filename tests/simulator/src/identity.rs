//! Callers: their tokens, the token endpoint, and their permissions.

use std::{collections::HashMap, time::Instant};

use serde_json::{Value, json};

use crate::{
    Behaviour, Version, World,
    api::Refusal,
    keys,
    web::{self, Reply, Request},
    world::SystemUser,
};

pub const INSTANCE: &str = "100000000000000001";
pub const HOME: &str = "200000000000000001";
pub const TENANT: &str = "200000000000000002";
const OWNER_USER_ID: &str = "300000000000000002";
const CLIENT_ID: &str = "owner";
const SYSTEM_USER: &str = "system-user";
const API_SCOPE: &str = "urn:zitadel:iam:org:project:id:zitadel:aud";

#[derive(Clone, Copy, PartialEq)]
pub enum Caller {
    Owner,
    Viewer,
    Nobody,
    TenantOwner,
}

const CALLERS: [(&str, Caller); 4] = [
    ("owner", Caller::Owner),
    ("viewer", Caller::Viewer),
    ("nobody", Caller::Nobody),
    ("tenant_owner", Caller::TenantOwner),
];

impl Caller {
    pub fn own_org(self) -> &'static str {
        if self == Self::TenantOwner { TENANT } else { HOME }
    }

    /// Checks whether the caller, addressing `org`, may act on what `owner` has.
    pub fn authorize(self, org: &str, owner: &str, is_write: bool) -> Result<(), Refusal> {
        match self {
            Self::Owner => Ok(()),
            Self::Viewer if !is_write => Ok(()),
            Self::TenantOwner if owner == TENANT => Ok(()),
            Self::Viewer => Err(Refusal::new(7, "AUTH-5mWD2", "No matching permissions found")),
            Self::TenantOwner if org == TENANT => Err(Refusal::new(7, "AUTH-5mWD2", "No matching permissions found")),
            Self::TenantOwner | Self::Nobody => Err(Refusal::new(5, "AUTHZ-cdgFk", "membership not found")),
        }
    }
}

/// The host and scheme that the server takes a request to be for.
pub struct Origin {
    pub host: String,
    scheme: String,
}

impl Origin {
    pub fn of(request: &Request) -> Self {
        let header = |name| web::header(request, name);
        // The JSON API is a gateway to the gRPC one, and does not pass `Forwarded` on.
        let is_json_api = ["/admin/", "/management/", "/v2/"].iter().any(|it| request.uri().path().starts_with(it));
        let forwarded = |key: &str| {
            let names = ["forwarded", "x-zitadel-forwarded"].into_iter().skip(is_json_api.into());
            let pairs = names.filter_map(header).flat_map(|it| it.split([';', ',']));
            pairs
                .filter_map(|pair| pair.split_once('='))
                .find(|(name, _)| *name == key)
                .map(|(_, it)| it.trim_matches('"'))
        };
        let own = header("host").or(request.uri().authority().map(|authority| authority.as_str()));
        let host = header("x-zitadel-instance-host").or(forwarded("host")).or(header("x-forwarded-host")).or(own);
        let scheme = forwarded("proto").or(header("x-forwarded-proto")).unwrap_or("http");
        Self { host: host.unwrap_or_default().into(), scheme: scheme.into() }
    }

    pub fn find_instance(&self) -> Result<(), Refusal> {
        let Self { host, scheme } = self;
        if host.split(':').next() == Some("localhost") {
            return Ok(());
        }
        Err(Refusal::without_id(
            5,
            format!(
                "unable to set instance using origin &{{{host}  {scheme}}} (ExternalDomain is localhost): \
                 ID=QUERY-1kIjX Message=Instance not found. Make sure you got the domain right. Check out \
                 https://zitadel.com/docs/apis/introduction#domains Parent=(unable to get instance by host: \
                 instanceHost {host}, publicHost : ID=QUERY-1kIjX Message=Errors.IAM.NotFound)"
            ),
        ))
    }
}

pub struct Identities {
    /// The external URL that the server is configured with, which System API tokens must name.
    pub external_url: String,
    personal_tokens: HashMap<String, Caller>,
    client_secret: String,
    /// The owner's access tokens, each with its expiry.
    issued: HashMap<String, Instant>,
}

pub fn random_secret() -> String {
    std::iter::repeat_with(fastrand::alphanumeric).take(64).collect()
}

impl Identities {
    pub fn new() -> Self {
        let personal_tokens = CALLERS.map(|(_, caller)| (random_secret(), caller)).into();
        Self { external_url: String::new(), personal_tokens, client_secret: random_secret(), issued: HashMap::new() }
    }

    pub fn world(&self) -> World {
        let name = |caller: &Caller| CALLERS.iter().find(|(_, it)| it == caller).map_or("", |(name, _)| name);
        World {
            url: self.external_url.clone(),
            instance_id: INSTANCE.into(),
            orgs: [("home".into(), HOME.into()), ("tenant".into(), TENANT.into())].into(),
            tokens: self.personal_tokens.iter().map(|(token, caller)| (name(caller).into(), token.clone())).collect(),
            key: json!({
                "type": "serviceaccount",
                "keyId": keys::KEY_ID,
                "key": keys::PKCS1_PEM,
                "userId": OWNER_USER_ID,
            }),
            client_id: CLIENT_ID.into(),
            client_secret: self.client_secret.clone(),
            system_api: Some(SystemUser { user: SYSTEM_USER.into(), key: keys::PKCS8_PEM.into() }),
        }
    }

    pub fn caller(&self, request: &Request, behaviour: &Behaviour) -> Result<Caller, Refusal> {
        let header =
            web::header(request, "authorization").ok_or_else(|| Refusal::without_id(16, "auth header missing"))?;
        let token =
            header.strip_prefix("Bearer ").ok_or_else(|| Refusal::new(16, "AUTH-toLo1", "invalid auth header"))?;
        let is_issued = self.issued.get(token).is_some_and(|expiry| Instant::now() < *expiry);
        let is_system =
            || keys::verify(token).is_some_and(|(_, it)| is_valid(&it, SYSTEM_USER, &self.external_url, behaviour));
        match self.personal_tokens.get(token) {
            Some(caller) => Ok(*caller),
            None if is_issued || is_system() => Ok(Caller::Owner),
            None => Err(Refusal::new(16, "AUTH-7fs1e", "Errors.Token.Invalid")),
        }
    }

    pub fn token_endpoint(&mut self, request: &Request, behaviour: &Behaviour) -> Reply {
        let origin = Origin::of(request);
        if let Err(refusal) = origin.find_instance() {
            return Reply::new(404, "text/plain", refusal.text);
        }
        let form: HashMap<_, _> = url::form_urlencoded::parse(request.body()).collect();
        let field = |name: &str| form.get(name).map_or("", |value| value.as_ref());
        let refuse = |status, error, why| Reply::json(status, &json!({"error": error, "error_description": why}));
        match field("grant_type") {
            "urn:ietf:params:oauth:grant-type:jwt-bearer" => {
                let issuer = format!("{}://{}", origin.scheme, origin.host);
                let signed =
                    keys::verify(field("assertion")).filter(|(key_id, _)| key_id.as_deref() == Some(keys::KEY_ID));
                if !signed.is_some_and(|(_, claims)| is_valid(&claims, OWNER_USER_ID, &issuer, behaviour)) {
                    return match behaviour.version {
                        Version::Current => refuse(400, "invalid_grant", "invalid assertion"),
                        Version::Of2025 => refuse(500, "server_error", "Errors.Internal"),
                    };
                }
            }
            "client_credentials" if field("client_id") != CLIENT_ID => {
                return refuse(400, "invalid_client", "client not found");
            }
            "client_credentials" if field("client_secret") != self.client_secret => {
                return refuse(400, "invalid_request", "invalid secret");
            }
            "client_credentials" => {}
            _ => return refuse(400, "unsupported_grant_type", "not supported"),
        }
        let token = random_secret();
        if field("scope").split(' ').any(|scope| scope == API_SCOPE) {
            self.issued.insert(token.clone(), Instant::now() + behaviour.token_lifetime);
        }
        Reply::json(
            200,
            &json!({"access_token": token, "token_type": "Bearer", "expires_in": behaviour.token_lifetime.as_secs()}),
        )
    }
}

fn is_valid(claims: &Value, user: &str, audience: &str, behaviour: &Behaviour) -> bool {
    let now = chrono::Utc::now().timestamp() - behaviour.seconds_behind;
    claims["iss"] == user
        && claims["sub"] == user
        && (claims["aud"] == audience || claims["aud"].as_array().is_some_and(|all| all.contains(&audience.into())))
        && claims["iat"].as_i64().is_some_and(|issued| (now - 3600..=now + 1).contains(&issued))
        && claims["exp"].as_i64().is_some_and(|expiry| expiry > now)
}
