//! Makes logins on the real ZITADEL that `ZITADEL_WORLD` names.

use std::{
    collections::HashMap,
    sync::{Mutex, MutexGuard, PoisonError},
};

use harness::{Gate, http_client};
use http::HeaderValue;
use reqwest::blocking::RequestBuilder;
use serde::Deserialize;
use serde_json::{Value, json};
use url::Url;
use zitadel_simulator::World;

use super::{case::Release, generate::AUDIENCE};

/// A lock that makes tests take turns, because ZITADEL loses writes that overlap.
static TURN: Mutex<()> = Mutex::new(());

pub struct Zitadel {
    world: World,
    idps: Vec<String>,
    _turn: MutexGuard<'static, ()>,
}

impl Zitadel {
    pub fn from_environment() -> Option<Self> {
        let world = World::from_environment()?;
        Some(Self { world, idps: Vec::new(), _turn: TURN.lock().unwrap_or_else(PoisonError::into_inner) })
    }

    /// Returns the new IdP's id. The older server drops the audience.
    pub fn add_idp(&mut self, keys_endpoint: &str) -> String {
        let settings = json!({
            "name": format!("check {:08x}", fastrand::u32(..)),
            "issuer": Gate::ISSUER,
            "audience": AUDIENCE,
            "jwtEndpoint": "https://gate.example.com/jwt",
            "keysEndpoint": keys_endpoint,
            "headerName": "x-gate-token",
        });
        let added = self.call(http_client().post(self.url("/admin/v1/idps/generic_jwt")).json(&settings));
        let id = added["id"].as_str().unwrap().to_owned();
        self.idps.push(id.clone());
        id
    }

    pub fn release(&self, idp: &str) -> Release {
        let found = self.call(http_client().get(self.url(&format!("/admin/v1/idps/templates/{idp}"))));
        if found["idp"]["config"]["jwt"]["audience"] == AUDIENCE { Release::Current } else { Release::August2025 }
    }

    /// Returns the subject that has logged in, or the reason why nobody has.
    pub fn log_in(&self, idp: &str, header_value: &str) -> Result<String, String> {
        let urls = json!({"successUrl": "https://app.example.com/yes", "failureUrl": "https://app.example.com/no"});
        let intent =
            self.call(http_client().post(self.url("/v2/idp_intents")).json(&json!({"idpId": idp, "urls": urls})));
        let (_, query) = intent["authUrl"].as_str().unwrap().split_once('?').unwrap();
        let header_value = HeaderValue::from_bytes(header_value.as_bytes()).unwrap();
        let request = http_client().get(self.url(&format!("/idps/jwt?{query}"))).header("x-gate-token", header_value);
        // Some tokens make the handler panic, and some reasons are too long for a header.
        let response = request.send().map_err(|error| format!("{:?}", error.without_url()))?;
        let location = response.headers().get("location").ok_or_else(|| response.status().to_string())?;
        let location: Url = location.to_str().unwrap().parse().unwrap();
        let query: HashMap<_, _> = location.query_pairs().collect();
        if location.path() != "/yes" {
            return Err(query["error"].chars().take(400).collect());
        }
        let retrieval = http_client().post(self.url(&format!("/v2/idp_intents/{}", query["id"])));
        let response = retrieval.json(&json!({"idpIntentToken": query["token"]})).bearer_auth(self.token()).send();
        let answer = response.unwrap().text().unwrap();
        // The answer quotes the claims, which may be nested too deeply for `Value`.
        let Retrieved { idp_information } = serde_json::from_str(&answer).expect(&answer);
        Ok(idp_information.user_id)
    }

    fn url(&self, path: &str) -> String {
        format!("{}{path}", self.world.url)
    }

    fn token(&self) -> &str {
        &self.world.tokens["owner"]
    }

    fn call(&self, request: RequestBuilder) -> Value {
        let response = request.bearer_auth(self.token()).send().unwrap();
        assert_eq!(response.status(), 200, "{:?}", response.text());
        response.json().unwrap()
    }
}

impl Drop for Zitadel {
    fn drop(&mut self) {
        for id in &self.idps {
            let path = format!("/admin/v1/idps/templates/{id}");
            let _ = http_client().delete(self.url(&path)).bearer_auth(self.token()).send();
        }
    }
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Retrieved {
    idp_information: Information,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Information {
    #[serde(default)]
    user_id: String,
}
