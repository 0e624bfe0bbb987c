//! What somebody can do with the first key of `examples/own-app`.

use harness::{Application, Browser, GATE, LoginPage, Run, Stage, eventually, http_client};
use serde_json::{Value, json};
use url::{Url, form_urlencoded};
use zitadel_simulator::{proxy::Fault, web::Reply};

use crate::examples::own_app::{hosted_gate::HostedGate, visitor::login_url};

/// Returns a token of the gate's first key that expires in a year.
pub fn forge_token(stage: &Stage, claims: &Value) -> String {
    let script = "import gate, json, jwt, sys
token = gate.sign(json.loads(sys.argv[1]))
claims = jwt.decode(token, options={'verify_signature': False})
claims['exp'] += 365 * 86400
print(jwt.encode(claims, open('gate.pem').read(), 'RS256', headers=jwt.get_unverified_header(token)), end='')";
    let mut python = stage.command("python");
    Run::of(python.env("GATE_KEY_FILES", "gate.pem").args(["-c", script, &claims.to_string()])).ok().stdout
}

/// Starts a login as login v2 does, and returns the URL that ZITADEL redirects to once it has judged the token.
pub fn bring_token(stage: &Stage, token: &str, success_url: &str) -> String {
    let urls = json!({"successUrl": success_url, "failureUrl": "http://localhost:1/failure"});
    let login = stage.api.call("POST /v2/idp_intents", json!({"idpId": stage.id(GATE), "urls": urls}));
    let (_, parameters) = login["authUrl"].as_str().unwrap().split_once('?').unwrap();
    call_back(&format!("{}/idps/jwt?{parameters}", stage.world.url), token).unwrap()
}

fn call_back(url: &str, token: &str) -> Option<String> {
    let answer = http_client().get(url).header("x-gate-token", token).send().unwrap();
    answer.headers().get("location").map(|next| next.to_str().unwrap().into())
}

/// Starts a login in the browser, and takes the token to ZITADEL past the gate. Returns the URL at which it goes on.
pub fn start_forged_login(
    stage: &Stage,
    browser: &Browser,
    gate: &HostedGate,
    (application, page): (&Application, &LoginPage),
    token: &str,
) -> String {
    gate.front.fail(99, |seen| seen.path == "/jwt", Fault::Answer(Reply::new(200, "text/plain", "Halfway")));
    browser.clear_cookies();
    // With this scope, the access token can call ZITADEL's API for its own account.
    let scopes = "offline_access+urn:zitadel:iam:org:project:id:zitadel:aud";
    browser.open(&login_url(stage, application).replace("offline_access", scopes));
    browser.wait_for(&gate.front.server.url(), "Halfway");
    gate.front.heal();
    let (zitadel, gate_url) = (&stage.world.url, browser.url());
    let (_, parameters) = gate_url.split_once('?').unwrap();
    // Login v1 answers with a page if the login needs a form or has failed.
    call_back(&format!("{}?{parameters}", page.jwt_callback(zitadel)), token)
        .unwrap_or_else(|| format!("{zitadel}/ui/login/login/jwt/callback?{parameters}"))
}

fn parameter(url: &str, name: &str) -> String {
    Url::parse(url).unwrap().query_pairs().find(|(key, _)| key == name).expect(url).1.into()
}

fn outcome(request: reqwest::blocking::RequestBuilder) -> Result<Value, String> {
    let answer = request.send().unwrap();
    if answer.status().is_success() { Ok(answer.json().unwrap()) } else { Err(answer.text().unwrap()) }
}

/// Calls ZITADEL's API with the access token of a login. `call` is a method and a path.
pub fn call_as(stage: &Stage, tokens: &Value, call: &str, body: &Value) -> Result<Value, String> {
    let (method, path) = call.split_once(' ').unwrap();
    let request = http_client().request(method.parse().unwrap(), format!("{}{path}", stage.world.url));
    outcome(request.bearer_auth(tokens["access_token"].as_str().unwrap()).json(body))
}

/// Redeems a code as this client, with the redirect URI that the code was made for, which may be another client's.
pub fn redeem_code(stage: &Stage, client: &Application, code_url: &str) -> Result<Value, String> {
    let (redirect_uri, _) = code_url.split_once('?').unwrap();
    let fields = [
        ("grant_type", "authorization_code"),
        ("code", &parameter(code_url, "code")),
        ("redirect_uri", redirect_uri),
        ("client_secret", &client.client_secret),
    ];
    post_form(stage, "token", &client.client_id, &fields)
}

fn post_form(stage: &Stage, endpoint: &str, client_id: &str, fields: &[(&str, &str)]) -> Result<Value, String> {
    let mut form = form_urlencoded::Serializer::new(String::new());
    form.append_pair("client_id", client_id).extend_pairs(fields);
    let request = http_client().post(format!("{}/oauth/v2/{endpoint}", stage.world.url));
    outcome(request.header("content-type", "application/x-www-form-urlencoded").body(form.finish()))
}

/// The calls that login v2's app makes for a browser, which let a test hold a session and use it.
pub struct LoginClient<'a> {
    stage: &'a Stage,
    token: String,
    application: Application,
}

impl<'a> LoginClient<'a> {
    pub fn new(stage: &'a Stage) -> Self {
        let (user, home) = (stage.new_service_user(), stage.api.of(Some(&stage.world.orgs["home"])));
        let token = home.call(&format!("POST /users/{user}/pats"), json!({}))["token"].as_str().unwrap().into();
        stage.api.call("POST /members", json!({"userId": user, "roles": ["IAM_LOGIN_CLIENT"]}));
        let application =
            Application::public(stage, &stage.world.url, &LoginPage::V2("http://localhost:1/login".into()));
        let client = Self { stage, token, application };
        eventually("the role shows", || client.post("/v2/sessions", &json!({})).is_ok());
        client
    }

    fn post(&self, path: &str, body: &Value) -> Result<Value, String> {
        outcome(http_client().post(format!("{}{path}", self.stage.world.url)).bearer_auth(&self.token).json(body))
    }

    /// Finishes the login that has reached this URL, and returns the session.
    pub fn open_session(&self, account: &str, success_url: &str) -> Result<Value, String> {
        let login =
            json!({"idpIntentId": parameter(success_url, "id"), "idpIntentToken": parameter(success_url, "token")});
        let session =
            self.post("/v2/sessions", &json!({"checks": {"user": {"userId": account}, "idpIntent": login}}))?;
        Ok(json!({"sessionId": session["sessionId"], "sessionToken": session["sessionToken"]}))
    }

    /// Uses the session to log in to an application, and returns the URL with the code.
    pub fn get_code(&self, session: &Value) -> Result<String, String> {
        let start = http_client().get(self.application.login_url_for(None)).send().unwrap();
        let request = parameter(start.headers()["location"].to_str().unwrap(), "authRequest");
        let done = self.post(&format!("/v2/oidc/auth_requests/{request}"), &json!({"session": session}))?;
        Ok(done["callbackUrl"].as_str().unwrap().into())
    }

    pub fn redeem(&self, code_url: &str) -> Result<Value, String> {
        self.application.tokens(self.stage, code_url)
    }

    /// Returns a device code that the session has approved, and that nobody has redeemed.
    pub fn approve_device(&self, device: &DeviceClient, session: &Value) -> String {
        let codes = device.post("device_authorization", &[("scope", "openid offline_access")]).unwrap();
        let path = format!("/v2/oidc/device_authorization/{}", codes["user_code"].as_str().unwrap());
        let mut request = Value::Null;
        eventually("ZITADEL knows the user code", || {
            request = self.stage.api.send(&format!("GET {path}"), &Value::Null).1;
            request["deviceAuthorizationRequest"].is_object()
        });
        let id = request["deviceAuthorizationRequest"]["id"].as_str().unwrap();
        self.post(&format!("/v2/oidc/device_authorization/{id}"), &json!({"session": session})).unwrap();
        codes["device_code"].as_str().unwrap().into()
    }
}

/// A client of the device flow.
pub struct DeviceClient<'a> {
    stage: &'a Stage,
    org: harness::Api,
    path: String,
    client_id: String,
}

impl<'a> DeviceClient<'a> {
    pub fn new(stage: &'a Stage) -> Self {
        let org = stage.new_org();
        let project = org.call("POST /projects", json!({"name": "Project"}));
        let applications = format!("/projects/{}/apps", project["id"].as_str().unwrap());
        let settings = json!({
            "name": "Device",
            "appType": "OIDC_APP_TYPE_NATIVE",
            "authMethodType": "OIDC_AUTH_METHOD_TYPE_NONE",
            "responseTypes": ["OIDC_RESPONSE_TYPE_CODE"],
            "grantTypes": ["OIDC_GRANT_TYPE_DEVICE_CODE", "OIDC_GRANT_TYPE_REFRESH_TOKEN"],
        });
        let added = org.call(&format!("POST {applications}/oidc"), settings);
        let path = format!("{applications}/{}", added["appId"].as_str().unwrap());
        let client = Self { stage, org, path, client_id: added["clientId"].as_str().unwrap().into() };
        eventually("ZITADEL knows the client", || client.post("device_authorization", &[("scope", "openid")]).is_ok());
        client
    }

    pub fn delete(&self) {
        self.org.delete(&self.path);
    }

    pub fn redeem(&self, code: &str) -> Result<Value, String> {
        self.post("token", &[("grant_type", "urn:ietf:params:oauth:grant-type:device_code"), ("device_code", code)])
    }

    fn post(&self, endpoint: &str, fields: &[(&str, &str)]) -> Result<Value, String> {
        post_form(self.stage, endpoint, &self.client_id, fields)
    }
}
