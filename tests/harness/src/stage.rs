//! Everything that one test needs.

use std::{
    cell::RefCell,
    ops::Deref,
    sync::{Mutex, MutexGuard, PoisonError},
};

use serde_json::{Value, json};
use zitadel_simulator::{Simulator, Version, World, proxy::Proxy, web::Front};

use crate::{Api, Block, Workspace, api::merged, side_by_side, skip, workspace::SHORT_LAG};

/// A real ZITADEL is shared, and loses writes that overlap, so tests take turns on it.
static REAL_SERVER: Mutex<()> = Mutex::new(());

/// A server, a proxy before it, and a workspace that reaches the server through the proxy as the instance's owner.
pub struct Stage {
    pub world: World,
    pub proxy: Proxy,
    /// A client for the instance or organization in which this stage makes its IdPs.
    pub api: Api,
    /// The prefix of the names of this stage's IdPs.
    pub prefix: String,
    workspace: Workspace,
    simulator: Option<Simulator>,
    new_orgs: RefCell<Vec<String>>,
    new_users: RefCell<Vec<String>>,
    _turn: Option<MutexGuard<'static, ()>>,
}

impl Deref for Stage {
    type Target = Workspace;

    fn deref(&self) -> &Workspace {
        &self.workspace
    }
}

impl Stage {
    /// Returns a stage on the server that `ZITADEL_WORLD` names, else on a new simulator.
    pub fn instance() -> Self {
        match World::from_environment() {
            Some(world) => Self::on(world, None, Some(REAL_SERVER.lock().unwrap_or_else(PoisonError::into_inner))),
            None => Self::always_simulated(),
        }
    }

    pub fn tenant() -> Self {
        Self::instance().in_tenant()
    }

    /// Returns one stage at instance level, then one at organization level.
    pub fn both_levels() -> impl Iterator<Item = Self> {
        [Self::instance, Self::tenant].into_iter().map(|stage| stage())
    }

    /// Returns stages at both levels, first with the deprecated API and then without.
    pub fn both_levels_and_modes() -> impl Iterator<Item = (Self, bool)> {
        [true, false].into_iter().flat_map(|uses_deprecated_api| {
            Self::both_levels().map(move |stage| (stage.in_mode(uses_deprecated_api), uses_deprecated_api))
        })
    }

    /// Runs a test that mostly waits on all stages of [`Self::both_levels_and_modes`] at once.
    pub fn both_levels_and_modes_side_by_side(test: impl Fn(Self, bool) + Sync) {
        side_by_side([true, false], |uses_deprecated_api| {
            side_by_side([Self::instance, Self::tenant], |stage| {
                test(stage().in_mode(uses_deprecated_api), uses_deprecated_api);
            });
        });
    }

    fn in_mode(self, uses_deprecated_api: bool) -> Self {
        self.set_env("ZITADEL_USE_DEPRECATED_API", &uses_deprecated_api.to_string());
        self
    }

    /// Returns a stage for a test that controls the server itself. On a real one, the test is skipped.
    pub fn simulated() -> Option<Self> {
        if World::from_environment().is_some() {
            skip("the simulator's controls");
            return None;
        }
        Some(Self::always_simulated())
    }

    pub fn real() -> Option<Self> {
        if World::from_environment().is_none() {
            skip("a real ZITADEL");
            return None;
        }
        Some(Self::instance())
    }

    /// Returns a stage whose server has `audience`, or drops it. On a real one of the other kind, the test is skipped.
    pub fn with_audience(has_audience: bool) -> Option<Self> {
        let stage = Self::instance();
        if !stage.is_real() && !has_audience {
            stage.simulator().behave(|behaviour| behaviour.version = Version::Of2025);
        }
        if stage.has_audience() != has_audience {
            skip(if has_audience { "a server with `audience`" } else { "a server without `audience`" });
            return None;
        }
        Some(stage)
    }

    /// Returns a stage on the simulator of each ZITADEL version, or one on the real server.
    pub fn each_version() -> impl Iterator<Item = Self> {
        let count = if World::from_environment().is_some() { 1 } else { 2 };
        [Version::Current, Version::Of2025].into_iter().take(count).map(|version| {
            let stage = Self::instance();
            if !stage.is_real() {
                stage.simulator().behave(|behaviour| behaviour.version = version);
            }
            stage
        })
    }

    pub fn always_simulated() -> Self {
        let simulator = Simulator::start();
        Self::on(simulator.world.clone(), Some(simulator), None)
    }

    fn on(world: World, simulator: Option<Simulator>, turn: Option<MutexGuard<'static, ()>>) -> Self {
        let (proxy, workspace) = (Proxy::start(world.port(), Front::default()), Workspace::default());
        workspace.set_env("ZITADEL_URL", &proxy.server.url());
        workspace.set_env("ZITADEL_ACCESS_TOKEN", &world.tokens["owner"]);
        if simulator.is_some() {
            workspace.set_env(SHORT_LAG, "1");
        }
        let api = Api { url: world.url.clone(), token: world.tokens["owner"].clone(), org: None };
        let prefix = format!("t{:08x}", fastrand::u32(..));
        Self {
            world,
            proxy,
            api,
            prefix,
            workspace,
            simulator,
            new_orgs: RefCell::default(),
            new_users: RefCell::default(),
            _turn: turn,
        }
    }

    pub fn in_tenant(mut self) -> Self {
        self.api.org = Some(self.world.orgs["tenant"].clone());
        self
    }

    pub fn in_new_org(mut self) -> Self {
        self.api = self.new_org();
        self
    }

    pub fn new_org(&self) -> Api {
        let name = self.name(&self.new_orgs.borrow().len().to_string());
        let org = self.api.of(Some(&self.world.orgs["home"])).call("POST /orgs", json!({"name": name}));
        self.new_orgs.borrow_mut().push(org["id"].as_str().unwrap().into());
        self.api.of(org["id"].as_str())
    }

    /// Adds an organization whose id is not one of ZITADEL's choosing.
    pub fn new_org_with_id(&self, id: &str) -> Api {
        let name = self.name(&self.new_orgs.borrow().len().to_string());
        self.api.of(None).call("POST /v2/organizations", json!({"name": name, "orgId": id}));
        self.new_orgs.borrow_mut().push(id.into());
        let org = self.api.of(Some(id));
        org.wait_until_org_is_known();
        org
    }

    /// Adds a person's account to this stage's organization or, at instance level, to `home`. Returns its id.
    pub fn new_user(&self) -> String {
        self.new_user_with_id(None)
    }

    pub fn new_user_with_id(&self, id: Option<&str>) -> String {
        self.new_user_with(json!({"userId": id}))
    }

    /// Adds a person's account whose request has these fields in place of the usual ones.
    pub fn new_user_with(&self, changes: Value) -> String {
        let name = format!("{}-{}", self.prefix, self.new_users.borrow().len());
        let user = json!({
            "organization": {"orgId": self.api.org.as_ref().unwrap_or(&self.world.orgs["home"])},
            "username": name,
            "profile": {"givenName": "Test", "familyName": "User"},
            "email": {"email": format!("{name}@example.com"), "isVerified": true},
        });
        let id = self.api.call("POST /v2/users/human", merged(user, &changes))["userId"].as_str().unwrap().to_owned();
        self.new_users.borrow_mut().push(id.clone());
        id
    }

    pub fn new_service_user(&self) -> String {
        self.add_user_through_v1("POST /users/machine", |name| json!({"userName": name, "name": name}))
    }

    /// Imports an account without a password, which leaves it in `USER_STATE_INITIAL`.
    pub fn new_initial_user(&self) -> String {
        self.add_user_through_v1("POST /users/human/_import", |name| {
            json!({
                "userName": name,
                "profile": {"firstName": "Test", "lastName": "User"},
                "email": {"email": format!("{name}@example.com"), "isEmailVerified": true},
            })
        })
    }

    fn add_user_through_v1(&self, call: &str, user_named: impl FnOnce(&str) -> Value) -> String {
        let name = format!("{}-{}", self.prefix, self.new_users.borrow().len());
        let org = self.api.of(Some(self.api.org.as_ref().unwrap_or(&self.world.orgs["home"])));
        let id = org.call(call, user_named(&name))["userId"].as_str().unwrap().to_owned();
        self.new_users.borrow_mut().push(id.clone());
        id
    }

    /// Waits until a search finds this many accounts in this stage's organization.
    pub fn wait_for_accounts(&self, count: usize) {
        let search = json!({"queries": [{"organizationIdQuery": {"organizationId": self.api.org}}]});
        crate::eventually("the search has the accounts", || {
            self.api.call("POST /v2/users", search.clone())["result"].as_array().map_or(0, Vec::len) == count
        });
    }

    pub fn simulator(&self) -> &Simulator {
        self.simulator.as_ref().expect("a simulated stage")
    }

    pub fn is_real(&self) -> bool {
        self.simulator.is_none()
    }

    pub fn has_audience(&self) -> bool {
        let id = self.api.add_successor(&self.name("probe"), json!({"audience": "probe"}));
        let has_audience = self.api.arguments(&id)["audience"] == "probe";
        self.api.delete(&format!("/idps/templates/{id}"));
        has_audience
    }

    /// Acts with the token that has the name `caller` in the world file.
    pub fn act_as(&self, caller: &str) {
        self.set_env("ZITADEL_ACCESS_TOKEN", &self.world.tokens[caller]);
    }

    /// Acts as a new service user, which has this role on the instance or in this stage's organization.
    pub fn act_with_role(&self, role: &str) {
        self.act_with_roles(&[role]);
    }

    pub fn act_with_roles(&self, roles: &[&str]) {
        let token = self.api.token_with_roles(&self.new_service_user(), roles);
        self.set_env("ZITADEL_ACCESS_TOKEN", &token);
    }

    pub fn name(&self, label: &str) -> String {
        format!("{} {label}", self.prefix)
    }

    /// Returns a `jwt_idp` with only the required arguments.
    pub fn idp(&self, label: &str) -> Block {
        self.with_gate(Block::new(format!("resource \"jwt_idp\" \"{label}\"")), label)
    }

    /// Returns the `jwt_idp` that [`Api::add_deprecated`] makes. Its create takes only that one write.
    pub fn open_idp(&self, label: &str) -> Block {
        self.idp(label).with("is_linking_allowed", true).with("is_creation_allowed", true)
    }

    /// Returns `jwt_idp.many[0]` and so on.
    pub fn many_idps(&self, count: usize) -> Block {
        self.idp("many").with("count", count).with_expression("name", &format!("\"{} ${{count.index}}\"", self.prefix))
    }

    pub fn with_gate(&self, block: Block, label: &str) -> Block {
        block.with_all(&json!({
            "name": self.name(label),
            "org_id": self.api.org,
            "jwt_endpoint": "https://gate.example.com/jwt",
            "issuer": "https://gate.example.com",
            "keys_endpoint": "https://gate.example.com/keys",
            "header_name": "x-gate-token",
        }))
    }

    /// Returns this stage's IdPs in the successor's view.
    pub fn server_ids(&self) -> Vec<String> {
        self.api.ids_in("/idps/templates", &self.prefix)
    }

    /// Asserts that the state and the server have the same IdPs, with the same arguments.
    #[track_caller]
    pub fn assert_state_matches_server(&self) {
        let instances = self.instances();
        let idps =
            instances.iter().filter(|(address, _)| address.starts_with("jwt_idp.")).map(|(_, it)| &it["attributes"]);
        let mut ids: Vec<_> = idps.clone().map(|idp| idp["id"].as_str().unwrap().to_owned()).collect();
        ids.sort();
        assert_eq!(ids, self.server_ids(), "the state's IdPs, and the server's");
        for idp in idps {
            for (name, value) in self.api.arguments(idp["id"].as_str().unwrap()).as_object().unwrap() {
                assert_eq!(&idp[name], value, "{name} in the state, and on the server");
            }
        }
    }
}

impl Drop for Stage {
    /// Leaves a real server as it was found.
    fn drop(&mut self) {
        if !self.is_real() {
            return;
        }
        for org in self.world.orgs.values().map(|org| Some(org.as_str())).chain([None]) {
            let api = self.api.of(org);
            for view in ["/idps", "/idps/templates"] {
                for id in api.ids_in(view, &self.prefix) {
                    api.send(&format!("DELETE {view}/{id}"), &Value::Null);
                }
            }
        }
        for user in self.new_users.take() {
            self.api.send("POST /zitadel.user.v2.UserService/DeleteUser", &json!({"userId": user}));
        }
        for org in self.new_orgs.take() {
            self.api.of(Some(&org)).send("DELETE /orgs/me", &Value::Null);
        }
    }
}
