//! A [`Story`] set up on a server.

use harness::{Api, Block, Gate, PASSWORD, Stage, Story, StoryAccount, StoryLogin, StoryNames, StoryOrg, eventually};
use serde_json::{Value, json};
use zitadel_simulator::keys;

/// A story's setup on a server. Dropping it restores the instance's default organization and features.
pub struct Scene<'a> {
    stage: &'a Stage,
    pub names: StoryNames,
    pub idp: String,
    pub token: String,
    /// The organization that the login names.
    pub named_org: Option<String>,
    pub linked_account: Option<String>,
    /// The login name of the story's first account.
    pub login_name: Option<String>,
    former_default_org: Option<DefaultOrg<'a>>,
}

/// A guard that makes an organization the instance's default until it is dropped.
pub struct DefaultOrg<'a> {
    stage: &'a Stage,
    former: String,
}

impl<'a> DefaultOrg<'a> {
    pub fn set(stage: &'a Stage, org: &Api) -> Self {
        let former = Self { stage, former: default_org(stage).as_str().unwrap().into() };
        former.change_to(org.org.as_ref().unwrap());
        former
    }

    fn change_to(&self, org: &str) {
        self.stage.api.of(None).call(&format!("PUT /orgs/default/{org}"), json!({}));
        eventually("the default organization has changed", || default_org(self.stage) == org);
    }
}

impl Drop for DefaultOrg<'_> {
    fn drop(&mut self) {
        self.change_to(&self.former);
        set_features(self.stage, json!({"loginDefaultOrg": true}));
    }
}

/// A guard that makes the instance require login v2 until it is dropped.
pub struct RequiredV2<'a>(&'a Stage);

impl<'a> RequiredV2<'a> {
    pub fn set(stage: &'a Stage, login_url: &str) -> Self {
        set_features(stage, json!({"loginV2": {"required": true, "baseUri": login_url}}));
        Self(stage)
    }
}

impl Drop for RequiredV2<'_> {
    fn drop(&mut self) {
        set_features(self.0, json!({"loginV2": {"required": false}}));
    }
}

fn default_org(stage: &Stage) -> Value {
    stage.api.of(None).call("GET /v2/settings", Value::Null)["defaultOrgId"].take()
}

fn set_features(stage: &Stage, features: Value) {
    stage.api.of(None).call("PUT /v2/features/instance", features);
    if stage.is_real() {
        // ZITADEL's requests read the features from a view that lags. No call updates or shows that view, so only
        // waiting helps.
        std::thread::sleep(std::time::Duration::from_millis(500));
    }
}

impl<'a> Scene<'a> {
    pub fn set_up(stage: &'a Stage, story: &Story, gate: &Gate, jwt_endpoint: &str) -> Self {
        let name = format!("{}-{:06x}", stage.prefix, fastrand::u32(..1 << 24));
        let idp = add_idp(stage, story, &name, gate, jwt_endpoint);
        let org = add_org(stage, &story.org, &idp);
        let needs_other_org = story.other_org.is_some() || story.accounts.iter().any(|account| account.in_other_org);
        let other_settings = story.other_org.clone().unwrap_or_default();
        let other_org = if needs_other_org { add_org(stage, &other_settings, &idp) } else { org.clone() };
        let domain = other_org.call("GET /orgs/me", Value::Null)["org"]["primaryDomain"].as_str().unwrap().into();
        let names = StoryNames { name, domain };
        let mut scene = Self {
            stage,
            token: keys::sign(&story.claims(&names)),
            names,
            idp,
            named_org: org.org.clone().filter(|_| story.login == StoryLogin::Named),
            linked_account: None,
            login_name: None,
            former_default_org: None,
        };
        for account in &story.accounts {
            scene.add_account(if account.in_other_org { &other_org } else { &org }, account);
        }
        for (org, _) in [(&org, &story.org), (&other_org, &other_settings)].iter().filter(|(_, it)| it.deactivated) {
            org.call("POST /orgs/me/_deactivate", json!({}));
            eventually("it is inactive", || {
                org.call("GET /orgs/me", Value::Null)["org"]["state"] == "ORG_STATE_INACTIVE"
            });
        }
        if story.login != StoryLogin::Named {
            scene.former_default_org = Some(DefaultOrg::set(stage, &org));
        }
        if story.login == StoryLogin::UnnamedWithoutDefaultOrg {
            set_features(stage, json!({"loginDefaultOrg": false}));
        }
        scene
    }

    /// Returns the login test, whose address is [`Self::address`].
    pub fn test(&self, version: &str) -> Block {
        let name = &self.names.name;
        Block::new(format!("data \"jwt_idp_login_test\" \"{name}-{version}\"")).with_all(&json!({
            "idp_id": self.idp,
            "login_version": version,
            "login_org_id": self.named_org,
            "token_file": self.stage.file(&format!("{name}.jwt"), &self.token),
        }))
    }

    pub fn address(&self, version: &str) -> String {
        format!("data.jwt_idp_login_test.{}-{version}", self.names.name)
    }

    fn add_account(&mut self, org: &Api, account: &StoryAccount) {
        let user_name = self.names.fill_in(&account.user_name);
        let added = if account.service {
            org.call("POST /users/machine", json!({"userName": user_name, "name": "Service"}))
        } else if account.initial {
            let human = json!({
                "userName": user_name,
                "profile": {"firstName": "Existing", "lastName": "Account"},
                "email": {"email": self.names.fill_in(&account.email), "isEmailVerified": !account.unverified},
            });
            org.call("POST /users/human/_import", human)
        } else {
            let human = json!({
                "organization": {"orgId": org.org},
                "userId": account.id.as_ref().map(|id| self.names.fill_in(id)),
                "username": user_name,
                "profile": {"givenName": "Existing", "familyName": "Account"},
                "email": {"email": self.names.fill_in(&account.email), "isVerified": !account.unverified},
                "password": {"password": PASSWORD, "changeRequired": account.must_change_password},
            });
            org.call("POST /v2/users/human", human)
        };
        let id = added["userId"].as_str().unwrap();
        let call = |rpc: &str| org.call(&format!("POST /zitadel.user.v2.UserService/{rpc}"), json!({"userId": id}));
        if account.linked {
            org.link_user(id, &self.idp, &self.names.name);
            self.linked_account = Some(id.into());
        }
        if account.verified_later {
            let email = json!({"email": self.names.fill_in(&account.email), "isVerified": true});
            org.call(&format!("PUT /v2/users/human/{id}"), json!({"email": email}));
        }
        let changes: &[&str] = match account.state.as_deref() {
            None => &[],
            Some("lock") => &["LockUser"],
            Some("unlock") => &["LockUser", "UnlockUser"],
            Some(_) => &["DeactivateUser"],
        };
        for change in changes {
            call(change);
        }
        // Besides the login name, this read brings the searches up to date.
        let login_name = call("GetUserByID")["user"]["loginNames"][0].as_str().unwrap().to_owned();
        self.login_name.get_or_insert(login_name);
    }
}

impl Drop for Scene<'_> {
    /// Removes the IdP, so that the login page does not fill up with buttons.
    fn drop(&mut self) {
        self.stage.api.send(&format!("DELETE /idps/templates/{}", self.idp), &Value::Null);
    }
}

fn add_idp(stage: &Stage, story: &Story, name: &str, gate: &Gate, jwt_endpoint: &str) -> String {
    let options = json!({
        "isAutoCreation": story.option("auto_register"),
        "isCreationAllowed": story.option("is_creation_allowed"),
        "isLinkingAllowed": story.option("is_linking_allowed"),
        "isAutoUpdate": story.option("is_auto_update"),
        "autoLinking": story.idp.get("auto_linking"),
    });
    let settings =
        json!({"keysEndpoint": gate.keys_endpoint(), "jwtEndpoint": jwt_endpoint, "providerOptions": options});
    let idp = stage.api.add_successor(name, settings);
    eventually("the IdP shows", || stage.api.successor_idp(&idp).is_some());
    stage.api.call("POST /policies/login/idps", json!({"idpId": idp}));
    eventually("its link shows", || stage.api.is_linked(&idp));
    idp
}

fn add_org(stage: &Stage, settings: &StoryOrg, idp: &str) -> Api {
    let org = stage.new_org();
    org.wait_until_org_is_known();
    if settings.has_own_policy() {
        let mut policy = settings.policy();
        if !settings.unlinked {
            policy["idps"] = json!([{"idpId": idp, "ownerType": "IDP_OWNER_TYPE_SYSTEM"}]);
        }
        org.call("POST /policies/login", policy);
        eventually("the policy shows", || org.policy()["isDefault"] != true && org.is_linked(idp) != settings.unlinked);
    }
    if settings.domain_in_login_names {
        let path = format!("POST /orgs/{}/policies/domain", org.org.as_ref().unwrap());
        stage.api.call(&path, json!({"userLoginMustBeDomain": true}));
    }
    org
}
