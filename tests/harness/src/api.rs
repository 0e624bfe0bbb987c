//! The server's side of a test: direct calls, past the proxy and with none of the provider's code.

use std::sync::LazyLock;

use reqwest::blocking::Client;
use serde_json::{Value, json};

/// Returns a client that follows no redirect and uses no proxy.
pub fn http_client() -> &'static Client {
    static CLIENT: LazyLock<Client> = LazyLock::new(|| {
        let _ = rustls::crypto::aws_lc_rs::default_provider().install_default();
        Client::builder().no_proxy().redirect(reqwest::redirect::Policy::none()).build().unwrap()
    });
    &CLIENT
}

/// A client that calls as the instance's owner, on the instance or on one organization.
#[derive(Clone)]
pub struct Api {
    pub(crate) url: String,
    pub(crate) token: String,
    pub org: Option<String>,
}

/// Returns the JSON object `base`, with the members of `changes` in place of its own.
pub fn merged(mut base: Value, changes: &Value) -> Value {
    base.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    base
}

/// Returns the four settings that test IdPs have unless they say otherwise, in the API's names.
fn gate(changes: &Value) -> Value {
    let gate = json!({
        "jwtEndpoint": "https://gate.example.com/jwt",
        "issuer": "https://gate.example.com",
        "keysEndpoint": "https://gate.example.com/keys",
        "headerName": "x-gate-token",
    });
    merged(gate, changes)
}

impl Api {
    pub fn of(&self, org: Option<&str>) -> Self {
        Self { org: org.map(Into::into), ..self.clone() }
    }

    /// Sends `call`, which is a method and a path: one below the level's prefix, or a whole one of the v2 API.
    pub fn send(&self, call: &str, body: &Value) -> (u16, Value) {
        let (method, path) = call.split_once(' ').unwrap();
        let prefix = match &self.org {
            _ if ["/v2", "/auth/", "/zitadel."].iter().any(|start| path.starts_with(start)) => "",
            Some(_) => "/management/v1",
            None => "/admin/v1",
        };
        let mut request = http_client().request(method.parse().unwrap(), format!("{}{prefix}{path}", self.url));
        request = request.bearer_auth(&self.token).header("x-zitadel-orgid", self.org.as_deref().unwrap_or_default());
        let response = if body.is_null() { request } else { request.json(body) }.send().unwrap();
        (response.status().as_u16(), response.json().unwrap())
    }

    #[track_caller]
    pub fn call(&self, call: &str, body: Value) -> Value {
        let (status, answer) = self.send(call, &body);
        assert!(matches!(status, 200 | 201), "{call}: {status} {answer}");
        answer
    }

    #[track_caller]
    pub fn add_deprecated(&self, name: &str, changes: Value) -> String {
        self.call("POST /idps/jwt", merged(gate(&changes), &json!({"name": name})))["idpId"].as_str().unwrap().into()
    }

    /// Adds an IdP with the options of a deprecated add, unless `changes` has others.
    #[track_caller]
    pub fn add_successor(&self, name: &str, changes: Value) -> String {
        let base = json!({"name": name, "providerOptions": {"isLinkingAllowed": true, "isCreationAllowed": true}});
        self.call("POST /idps/generic_jwt", gate(&merged(base, &changes)))["id"].as_str().unwrap().into()
    }

    #[track_caller]
    pub fn add_github(&self, name: &str) -> String {
        let body = json!({"name": name, "clientId": "id", "clientSecret": "secret"});
        self.call("POST /idps/github", body)["id"].as_str().unwrap().into()
    }

    /// Changes some fields through the successor, as the console does, and keeps the others.
    #[track_caller]
    pub fn edit_successor(&self, id: &str, changes: Value) {
        let idp = self.successor_idp(id).unwrap();
        let rest = json!({"name": idp["name"], "providerOptions": idp["config"]["options"]});
        self.call(
            &format!("PUT /idps/generic_jwt/{id}"),
            merged(merged(idp["config"]["jwt"].clone(), &rest), &changes),
        );
    }

    #[track_caller]
    pub fn edit_deprecated_gate(&self, id: &str, changes: Value) {
        self.call(&format!("PUT /idps/{id}/jwt_config"), gate(&changes));
    }

    #[track_caller]
    pub fn delete(&self, path: &str) {
        self.call(&format!("DELETE {path}"), Value::Null);
    }

    /// Returns the IdP from the view that follows both APIs, as a login does.
    pub fn successor_idp(&self, id: &str) -> Option<Value> {
        self.get(&format!("GET /idps/templates/{id}"), "QUERY-SAFrt")
    }

    /// Returns the deprecated view, from a search, since the instance's get leaves the header name out.
    pub fn record(&self, id: &str) -> Option<Value> {
        self.get(&format!("GET /idps/{id}"), "QUERY-rhR2o")?;
        Some(self.call("POST /idps/_search", json!({"queries": [{"idpIdQuery": {"id": id}}]}))["result"][0].take())
    }

    /// Returns an IdP's arguments, by their names in Terraform.
    #[track_caller]
    pub fn arguments(&self, id: &str) -> Value {
        let (idp, record) = (self.successor_idp(id).expect("the IdP exists"), self.record(id).unwrap_or_default());
        let (jwt, options) = (&idp["config"]["jwt"], &idp["config"]["options"]);
        let keys_endpoint = jwt["keysEndpoint"].as_str().unwrap();
        let disabled_url = keys_endpoint.strip_prefix("idp-disabled:");
        json!({
            "name": idp["name"],
            "enabled": disabled_url.is_none(),
            "jwt_endpoint": jwt["jwtEndpoint"],
            "issuer": jwt["issuer"],
            "keys_endpoint": disabled_url.unwrap_or(keys_endpoint),
            "header_name": jwt["headerName"],
            "audience": jwt["audience"],
            "styling_type": record["stylingType"].as_str().unwrap_or("STYLING_TYPE_UNSPECIFIED"),
            "auto_register": options["isAutoCreation"] == true,
            "is_linking_allowed": options["isLinkingAllowed"] == true,
            "is_creation_allowed": options["isCreationAllowed"] == true,
            "is_auto_update": options["isAutoUpdate"] == true,
            "auto_linking": options["autoLinking"].as_str().unwrap_or("AUTO_LINKING_OPTION_UNSPECIFIED"),
        })
    }

    /// Asserts that the deprecated view agrees with the successor's view.
    #[track_caller]
    pub fn assert_views_agree(&self, id: &str) {
        let (idp, record) = (self.successor_idp(id).unwrap(), self.record(id).unwrap());
        let mut jwt = idp["config"]["jwt"].clone();
        jwt.as_object_mut().unwrap().remove("audience");
        let is_auto_creation = &idp["config"]["options"]["isAutoCreation"];
        assert_eq!(
            (&record["name"], &record["jwtConfig"], &record["autoRegister"]),
            (&idp["name"], &jwt, is_auto_creation)
        );
    }

    /// Returns this owner's IdPs whose names start with `prefix`, sorted. `view` is `/idps` or `/idps/templates`.
    pub fn ids_in(&self, view: &str, prefix: &str) -> Vec<String> {
        // A get brings the view up to date.
        self.send(&format!("GET {view}/1"), &Value::Null);
        let query = json!({"idpNameQuery": {"name": prefix, "method": "TEXT_QUERY_METHOD_STARTS_WITH_IGNORE_CASE"}});
        let (_, found) = self.send(&format!("POST {view}/_search"), &json!({"queries": [query]}));
        let rows = found["result"].as_array().into_iter().flatten();
        let own = rows.filter(|row| (row["owner"] == "IDP_OWNER_TYPE_ORG") == self.org.is_some());
        let mut ids: Vec<String> = own.map(|row| row["id"].as_str().unwrap().into()).collect();
        ids.sort();
        ids
    }

    /// Returns the login policy in force.
    pub fn policy(&self) -> Value {
        self.call("GET /policies/login", Value::Null)["policy"].take()
    }

    pub fn is_linked(&self, id: &str) -> bool {
        self.policy()["idps"].as_array().into_iter().flatten().any(|link| link["idpId"] == id)
    }

    #[track_caller]
    pub fn link_user(&self, user: &str, idp: &str, subject: &str) {
        let link = json!({"idpId": idp, "userId": subject, "userName": subject});
        self.call("POST /zitadel.user.v2.UserService/AddIDPLink", json!({"userId": user, "idpLink": link}));
        crate::eventually("the link shows", || self.subjects_of(user).iter().any(|stored| stored == subject));
    }

    /// Returns the subjects that a user is linked to, sorted.
    pub fn subjects_of(&self, user: &str) -> Vec<String> {
        let found = self.call("POST /zitadel.user.v2.UserService/ListIDPLinks", json!({"userId": user}));
        let links = found["result"].as_array().into_iter().flatten();
        let mut subjects: Vec<String> = links.map(|link| link["userId"].as_str().unwrap().into()).collect();
        subjects.sort();
        subjects
    }

    /// Waits for ZITADEL to learn of a new organization, which takes a moment.
    pub fn wait_until_org_is_known(&self) {
        crate::eventually("ZITADEL knows the organization", || self.send("GET /orgs/me", &Value::Null).0 == 200);
    }

    /// Gives a service user of this organization roles, here or on the instance, and returns a new token of theirs.
    pub(crate) fn token_with_roles(&self, user: &str, roles: &[&str]) -> String {
        let token = self.call(&format!("POST /users/{user}/pats"), json!({}))["token"].take();
        let caller = Self { token: token.as_str().unwrap().into(), ..self.clone() };
        if let Some(role) = roles.first() {
            let member = json!({"userId": user, "roles": roles});
            if role.starts_with("IAM_") {
                self.of(None).call("POST /members", member);
            } else {
                self.call("POST /orgs/me/members", member);
            }
            crate::eventually("the role shows", || {
                caller.send("POST /auth/v1/memberships/me/_search", &json!({})).1.to_string().contains(role)
            });
        }
        caller.token
    }

    /// Returns `ID` or `ID:ORG_ID`, which is the import id of both an IdP and a login link.
    pub fn import_id(&self, id: &str) -> String {
        self.org.as_ref().map_or_else(|| id.into(), |org| format!("{id}:{org}"))
    }

    fn get(&self, call: &str, not_found: &str) -> Option<Value> {
        let (status, mut answer) = self.send(call, &Value::Null);
        assert!(status == 200 || answer["details"][0]["id"] == not_found, "{call}: {answer}");
        answer.get_mut("idp").map(Value::take)
    }
}
