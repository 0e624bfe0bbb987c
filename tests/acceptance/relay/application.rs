//! An OIDC application that sends its users to ZITADEL's login v1.

use std::collections::HashMap;

use harness::{Api, Stage, eventually, http_client};
use serde_json::{Value, json};
use url::{Url, form_urlencoded};
use zitadel_simulator::web::{Front, Reply, Server};

pub struct Application {
    /// A new organization. It owns the application, and the accounts that its logins create.
    pub org: Api,
    zitadel_url: String,
    client_id: String,
    client_secret: String,
    server: Server,
}

impl Application {
    pub const GREETING: &str = "Welcome to the application";

    pub fn web(stage: &Stage, zitadel_url: &str) -> Self {
        Self::register(stage, zitadel_url, "OIDC_APP_TYPE_WEB")
    }

    /// Its logins end on a page of ZITADEL's that says that they succeeded.
    pub fn native(stage: &Stage, zitadel_url: &str) -> Self {
        Self::register(stage, zitadel_url, "OIDC_APP_TYPE_NATIVE")
    }

    fn register(stage: &Stage, zitadel_url: &str, kind: &str) -> Self {
        let server = Server::http(Front::default(), |request| async move {
            Some(Reply::new(200, "text/plain", format!("{}, at {}", Self::GREETING, request.uri())))
        });
        let org = stage.new_org();
        let project = org.call("POST /projects", json!({"name": "Project"}));
        let settings = json!({
            "name": "Application",
            "appType": kind,
            "redirectUris": [format!("{}/callback", server.url())],
            "responseTypes": ["OIDC_RESPONSE_TYPE_CODE"],
            "grantTypes": ["OIDC_GRANT_TYPE_AUTHORIZATION_CODE"],
            "devMode": true,
            "loginVersion": {"loginV1": {}},
        });
        let client = org.call(&format!("POST /projects/{}/apps/oidc", project["id"].as_str().unwrap()), settings);
        let text = |name: &str| client[name].as_str().unwrap().to_owned();
        let application = Self {
            org,
            zitadel_url: zitadel_url.into(),
            client_id: text("clientId"),
            client_secret: text("clientSecret"),
            server,
        };
        // ZITADEL's views learn of a new application a moment later.
        let login_url = application.login_url().replace(zitadel_url, &stage.world.url);
        eventually("ZITADEL knows the application", || {
            let response = http_client().get(&login_url).send().unwrap();
            response.headers().get("location").is_some_and(|next| next.to_str().unwrap().contains("/ui/login/"))
        });
        application
    }

    pub fn callback_url(&self) -> String {
        format!("{}/callback", self.server.url())
    }

    pub fn login_url(&self) -> String {
        let scope = format!("openid profile urn:zitadel:iam:org:id:{}", self.org.org.as_ref().unwrap());
        let query = [
            ("client_id", self.client_id.as_str()),
            ("redirect_uri", &self.callback_url()),
            ("response_type", "code"),
            ("scope", &scope),
        ];
        Url::parse_with_params(&format!("{}/oauth/v2/authorize", self.zitadel_url), query).unwrap().into()
    }

    /// Redeems the code in the address at which a user arrived, and gives the claims of that user's account.
    #[track_caller]
    pub fn account(&self, stage: &Stage, arrival: &str) -> Value {
        assert!(arrival.starts_with(&self.callback_url()), "the login ended at {arrival}");
        let query: HashMap<_, _> = Url::parse(arrival).unwrap().query_pairs().into_owned().collect();
        let form = form_urlencoded::Serializer::new(String::new())
            .append_pair("grant_type", "authorization_code")
            .append_pair("code", &query["code"])
            .append_pair("redirect_uri", &self.callback_url())
            .finish();
        let request = http_client()
            .post(format!("{}/oauth/v2/token", stage.world.url))
            .basic_auth(&self.client_id, Some(&self.client_secret))
            .header("content-type", "application/x-www-form-urlencoded");
        let tokens: Value = request.body(form).send().unwrap().json().unwrap();
        let access_token = tokens["access_token"].as_str().unwrap_or_else(|| panic!("{tokens}"));
        let request = http_client().get(format!("{}/oidc/v1/userinfo", stage.world.url));
        request.bearer_auth(access_token).send().unwrap().json().unwrap()
    }
}
