//! An OIDC application that sends its users to one of ZITADEL's login pages.

use std::collections::HashMap;

use reqwest::blocking::RequestBuilder;
use serde_json::{Value, json};
use url::{Url, form_urlencoded};
use zitadel_simulator::World;
use zitadel_simulator::web::{Front, Reply, Server};

use crate::{Api, Browser, Stage, api::merged, eventually, http_client, skip};

/// A PKCE verifier and its SHA-256, without which a public client gets no tokens.
const CODE_VERIFIER: &str = "a-verifier-that-only-the-tests-of-this-provider-use";
const CODE_CHALLENGE: &str = "-71_VhjNlcdJpCofmJaCcjN4XbKLTHI9LcJAIIMoFRk";

#[derive(Clone, PartialEq)]
pub enum LoginPage {
    V1,
    /// Login v2, with the URL of its app, such as `http://localhost:3000/ui/v2/login`.
    V2(String),
}

impl LoginPage {
    /// Returns login v1. Without a real server or a browser, notes that the test was skipped.
    pub fn v1_for_browser() -> Option<Self> {
        if World::from_environment().is_none() {
            skip("a real ZITADEL");
            return None;
        }
        (!Browser::is_missing()).then_some(Self::V1)
    }

    /// Does what [`Self::v1_for_browser`] does, for the app that `ZITADEL_LOGIN_V2_URL` names.
    pub fn v2_for_browser() -> Option<Self> {
        Self::v1_for_browser()?;
        let url = std::env::var("ZITADEL_LOGIN_V2_URL").ok().filter(|url| !url.is_empty());
        if url.is_none() {
            skip("login v2's app, in ZITADEL_LOGIN_V2_URL");
        }
        url.map(Self::V2)
    }

    /// Returns the name as `login_version` has it.
    pub fn name(&self) -> &'static str {
        if *self == Self::V1 { "v1" } else { "v2" }
    }

    /// Returns the address at which this page takes a gate's token, on the server at `url`.
    pub fn jwt_callback(&self, url: &str) -> String {
        let path = if *self == Self::V1 { "/ui/login/login/jwt/authorize" } else { "/idps/jwt" };
        format!("{url}{path}")
    }

    fn setting(&self) -> Value {
        match self {
            Self::V1 => json!({"loginV1": {}}),
            Self::V2(url) => json!({"loginV2": {"baseUri": url}}),
        }
    }
}

pub struct Application {
    /// A new organization. It owns the application, and the accounts that its logins create.
    pub org: Api,
    zitadel_url: String,
    pub client_id: String,
    /// The secret, which is empty for a public client.
    pub client_secret: String,
    /// The application's path in the management API.
    path: String,
    server: Server,
}

impl Application {
    pub const GREETING: &str = "Welcome to the application";

    /// Registers a web application on login v1.
    pub fn web(stage: &Stage, zitadel_url: &str) -> Self {
        Self::on_page(stage, zitadel_url, &LoginPage::V1)
    }

    pub fn on_page(stage: &Stage, zitadel_url: &str, page: &LoginPage) -> Self {
        Self::register(stage, zitadel_url, &json!({"appType": "OIDC_APP_TYPE_WEB"}), page)
    }

    /// Registers a public client, which has no secret.
    pub fn public(stage: &Stage, zitadel_url: &str, page: &LoginPage) -> Self {
        let kind = json!({"appType": "OIDC_APP_TYPE_USER_AGENT", "authMethodType": "OIDC_AUTH_METHOD_TYPE_NONE"});
        Self::register(stage, zitadel_url, &kind, page)
    }

    /// Registers a native application, whose logins end on a page of ZITADEL's that says that they succeeded.
    pub fn native(stage: &Stage, zitadel_url: &str) -> Self {
        Self::register(stage, zitadel_url, &json!({"appType": "OIDC_APP_TYPE_NATIVE"}), &LoginPage::V1)
    }

    fn register(stage: &Stage, zitadel_url: &str, kind: &Value, page: &LoginPage) -> Self {
        let server = Server::http(Front::default(), |request| async move {
            Some(Reply::new(200, "text/plain", format!("{}, at {}", Self::GREETING, request.uri())))
        });
        let org = stage.new_org();
        let project = org.call("POST /projects", json!({"name": "Project"}));
        let settings = json!({
            "name": "Application",
            "redirectUris": [format!("{}/callback", server.url())],
            "postLogoutRedirectUris": [format!("{}/signed-out", server.url())],
            "responseTypes": ["OIDC_RESPONSE_TYPE_CODE"],
            "grantTypes": ["OIDC_GRANT_TYPE_AUTHORIZATION_CODE", "OIDC_GRANT_TYPE_REFRESH_TOKEN"],
            "devMode": true,
            "loginVersion": page.setting(),
        });
        let applications = format!("/projects/{}/apps", project["id"].as_str().unwrap());
        let client = org.call(&format!("POST {applications}/oidc"), merged(settings, kind));
        let text = |name: &str| client[name].as_str().unwrap_or_default().to_owned();
        let application = Self {
            org,
            zitadel_url: zitadel_url.into(),
            client_id: text("clientId"),
            client_secret: text("clientSecret"),
            path: format!("{applications}/{}", text("appId")),
            server,
        };
        // ZITADEL's views learn of a new application a moment later.
        let login_url = application.login_url().replace(zitadel_url, &stage.world.url);
        eventually("ZITADEL knows the application", || {
            let response = http_client().get(&login_url).send().unwrap();
            response.headers().get("location").is_some_and(|next| next.to_str().unwrap().contains("/login"))
        });
        application
    }

    pub fn delete(&self) {
        self.org.delete(&self.path);
    }

    pub fn callback_url(&self) -> String {
        format!("{}/callback", self.server.url())
    }

    pub fn post_logout_url(&self) -> String {
        format!("{}/signed-out", self.server.url())
    }

    /// Starts a login that names the application's own organization.
    pub fn login_url(&self) -> String {
        self.login_url_for(self.org.org.as_deref())
    }

    pub fn login_url_for(&self, org: Option<&str>) -> String {
        self.login_url_with_scope(&org.map(|org| format!("urn:zitadel:iam:org:id:{org}")).unwrap_or_default())
    }

    pub fn login_url_with_scope(&self, further_scope: &str) -> String {
        let scope = format!("openid profile {further_scope}");
        let query = [
            ("client_id", self.client_id.as_str()),
            ("redirect_uri", &self.callback_url()),
            ("response_type", "code"),
            ("scope", scope.trim_end()),
            ("code_challenge", CODE_CHALLENGE),
            ("code_challenge_method", "S256"),
        ];
        Url::parse_with_params(&format!("{}/oauth/v2/authorize", self.zitadel_url), query).unwrap().into()
    }

    /// Redeems the code in the address at which a user arrived, and returns the claims of that user's account.
    #[track_caller]
    pub fn account(&self, stage: &Stage, arrival: &str) -> Value {
        self.redeem(stage, arrival).unwrap()
    }

    /// Does what [`Self::account`] does, but returns the token endpoint's refusal as an error.
    #[track_caller]
    pub fn redeem(&self, stage: &Stage, arrival: &str) -> Result<Value, String> {
        self.user_info(stage, &self.tokens(stage, arrival)?)
    }

    /// Redeems the code in the address at which a user arrived, and returns the token endpoint's answer.
    #[track_caller]
    pub fn tokens(&self, stage: &Stage, arrival: &str) -> Result<Value, String> {
        assert!(arrival.starts_with(&self.callback_url()), "the login ended at {arrival}");
        let query: HashMap<_, _> = Url::parse(arrival).unwrap().query_pairs().into_owned().collect();
        let callback_url = self.callback_url();
        self.grant(
            stage,
            &[
                ("grant_type", "authorization_code"),
                ("code", &query["code"]),
                ("redirect_uri", &callback_url),
                ("code_verifier", CODE_VERIFIER),
            ],
        )
    }

    /// Uses the refresh token, which only a login with the scope `offline_access` gives.
    pub fn refresh(&self, stage: &Stage, tokens: &Value) -> Result<Value, String> {
        let refresh_token = tokens["refresh_token"].as_str().unwrap();
        self.grant(stage, &[("grant_type", "refresh_token"), ("refresh_token", refresh_token)])
    }

    pub fn user_info(&self, stage: &Stage, tokens: &Value) -> Result<Value, String> {
        let request = http_client().get(format!("{}/oidc/v1/userinfo", stage.world.url));
        answer_to(request.bearer_auth(tokens["access_token"].as_str().unwrap()))
    }

    fn grant(&self, stage: &Stage, fields: &[(&str, &str)]) -> Result<Value, String> {
        let request = http_client()
            .post(format!("{}/oauth/v2/token", stage.world.url))
            .basic_auth(&self.client_id, Some(&self.client_secret))
            .header("content-type", "application/x-www-form-urlencoded");
        answer_to(request.body(form_urlencoded::Serializer::new(String::new()).extend_pairs(fields).finish()))
    }
}

fn answer_to(request: RequestBuilder) -> Result<Value, String> {
    let response = request.send().unwrap();
    if response.status().is_success() { Ok(response.json().unwrap()) } else { Err(response.text().unwrap()) }
}
