//! The guide for several tenants, with one gate for all of them.

use harness::{Api, Daemon, Gate, LoginPage, ORG_ID, Stage, code_blocks, eventually, person, section};
use serde_json::{Value, json};
use zitadel_simulator::{proxy::Fault, web::Front};

use super::{
    hosted_gate::{HostedGate, claims},
    visitor::{log_in, on_both_pages},
    with_example,
};
use crate::guides::registration::OFFERS_REGISTRATION;

fn commands(part: &str) -> Vec<String> {
    code_blocks(&section("docs/guides/tenants.md", part), "shell")
}

/// Returns the guide's function, and its command for this organization.
fn close_tenant(org: &Api) -> String {
    commands("2. Close")[..2].concat().replace(ORG_ID, org.org.as_ref().unwrap())
}

fn lacks_tools() -> bool {
    Daemon::is_missing("jq") || Daemon::is_missing("curl")
}

/// Adds an IdP of the instance that creates accounts, and shows it on the instance's page.
fn add_instance_idp(stage: &Stage, mut settings: Value) -> String {
    settings["providerOptions"] = json!({"isAutoCreation": true});
    let id = stage.api.add_successor(&stage.name("social"), settings);
    stage.api.call("POST /policies/login/idps", json!({"idpId": id}));
    eventually("the instance's page has the IdP", || stage.api.is_linked(&id) && stage.server_ids().contains(&id));
    id
}

#[test]
fn a_user_gets_in_only_at_the_tenant_whose_audience_the_gate_sends() {
    let Some(stage) = Stage::with_audience(true).and_then(with_example) else { return };
    let gate = HostedGate::start(&stage);
    let steps = commands("4. Create").concat();
    let tenants = ["acme", "globex"];
    for tenant in tenants {
        let org = stage.new_org().org.unwrap();
        stage.paste(&steps.replace("acme", tenant).replace(ORG_ID, &org)).ok().says(&["2 added"]);
    }
    let mut user = claims(&stage.prefix);
    user["aud"] = "acme".into();
    gate.sign_in(&stage, &user);
    for tenant in tenants {
        stage.run(&["workspace", "select", tenant]).ok();
        let test = stage.run(&["plan", &format!("-var-file={tenant}.tfvars"), "-var=gate_headers_file=headers.txt"]);
        if tenant == "acme" {
            test.ok().says(&[&stage.prefix])
        } else {
            test.fails(&["lacks the IdP's audience"])
        };
    }
}

/// Returns the settings of a login policy that are on.
fn settings_of(api: &Api) -> Value {
    let mut policy = api.policy();
    let is_setting = |name: &str| !["details", "isDefault", "idps"].contains(&name);
    policy.as_object_mut().unwrap().retain(|name, value| is_setting(name) && *value != false && !value.is_null());
    policy
}

#[test]
fn closing_a_tenant_before_or_after_its_apply_changes_only_registration_and_the_instances_idps() {
    let Some(stage) = Stage::with_audience(true).and_then(with_example).filter(|_| !lacks_tools()) else { return };
    let _gate = HostedGate::start(&stage);
    let social = add_instance_idp(&stage, json!({}));
    let mut expected = settings_of(&stage.api);
    assert_eq!(expected.as_object_mut().unwrap().remove("allowRegister"), Some(true.into()));

    let [function, _, close_all] = commands("2. Close").try_into().unwrap();
    for (tenant, is_closed_first) in [("acme", true), ("globex", false)] {
        let org = stage.new_org();
        org.wait_until_org_is_known();
        let id = org.org.as_ref().unwrap();
        if is_closed_first {
            stage.paste(&close_tenant(&org)).ok().says(&["is closed"]);
        }
        stage.paste(&commands("4. Create").concat().replace("acme", tenant).replace(ORG_ID, id)).ok();
        assert_eq!(org.is_linked(&social), !is_closed_first);
        for _ in 0..2 {
            stage.paste(&format!("{function}{close_all}")).ok().says(&[&format!("{id} is closed")]);
            eventually("the instance's IdP has left", || !org.is_linked(&social));
        }
        assert_eq!(settings_of(&org), expected);
        stage.run(&["plan", "-detailed-exitcode", &format!("-var-file={tenant}.tfvars")]).ok();
    }
    assert!(stage.api.is_linked(&social) && stage.api.policy()["allowRegister"] == true);
}

#[test]
fn the_commands_for_closing_need_only_the_guides_role_and_show_each_error() {
    if lacks_tools() {
        return;
    }
    let stage = Stage::instance();
    let social = add_instance_idp(&stage, json!({}));
    let list = commands("3. Turn off").concat();
    stage.paste(&list).ok().says(&[&format!("{social} {}", stage.name("social"))]);
    stage.api.edit_successor(&social, json!({"providerOptions": {}}));
    eventually("the IdP has left the list", || !stage.paste(&list).ok().stdout.contains(&social));
    stage.paste(&format!("ZITADEL_ACCESS_TOKEN=wrong\n{list}")).exits(5).says(&["AUTH"]);

    // Without an id, ZITADEL would change the service user's own organization.
    let function = commands("2. Close").remove(0);
    stage.paste(&format!("{function}close_tenant ''")).fails(&["Give the id of an organization"]);
    stage.paste(&format!("{function}close_tenant 1")).fails(&["1 is still open", "AUTH"]).lacks(&["is closed"]);

    let stage = stage.in_new_org();
    stage.api.wait_until_org_is_known();
    let link = json!({"idpId": social, "ownerType": "IDP_OWNER_TYPE_SYSTEM"});
    stage.api.call("POST /policies/login", json!({"allowRegister": true, "idps": [link]}));
    eventually("the tenant shows the IdP", || stage.api.policy()["isDefault"] != true && stage.api.is_linked(&social));
    if stage.is_real() {
        stage.act_with_role("ORG_SETTINGS_MANAGER");
    }
    stage.paste(&close_tenant(&stage.api)).ok();
    eventually("the tenant is closed", || !stage.api.is_linked(&social) && stage.api.policy()["allowRegister"] != true);
}

#[test]
fn a_closed_tenant_lets_only_its_own_users_in() {
    if lacks_tools() {
        return;
    }
    on_both_pages(|stage, browser, application, gate, page| {
        let (tenant, keys) = (&application.org, Gate::start(Front::default()));
        let outsiders_gate = Gate::relay(stage, String::new());
        let jwt_endpoint = page.jwt_callback(&outsiders_gate.server.url());
        let social =
            add_instance_idp(stage, json!({"jwtEndpoint": jwt_endpoint, "keysEndpoint": keys.keys_endpoint()}));
        tenant.call("POST /policies/login/idps", json!({"idpId": social, "ownerType": "IDP_OWNER_TYPE_SYSTEM"}));
        eventually("the tenant shows the IdP", || tenant.is_linked(&social));

        let outsider = person(browser, stage, "outsider");
        let gets_account = |start: &dyn Fn()| {
            let name = format!("{}-{}", stage.prefix, fastrand::u32(..));
            let token = Gate::token(Gate::ISSUER, &name);
            outsiders_gate.set(move |_| Fault::SetHeader("x-gate-token", token.clone()));
            browser.clear_cookies();
            start();
            outsider.go_on(&application.callback_url());
            tenant.call("POST /users/_search", json!({})).to_string().contains(&name)
        };
        let org = tenant.org.as_ref().unwrap();
        let scopes = format!("urn:zitadel:iam:org:id:{org} urn:zitadel:iam:org:idp:id:{social}");
        let by_scopes = || browser.open(&application.login_url_with_scope(&scopes));
        let offers_registration = || {
            browser.clear_cookies();
            browser.open(&application.login_url());
            browser.wait_for("http://localhost", &stage.name("gate"));
            browser.evaluate(OFFERS_REGISTRATION) == true
        };
        assert!(offers_registration() && gets_account(&by_scopes));

        stage.paste(&close_tenant(tenant)).ok();
        eventually("the instance's IdP has left", || !tenant.is_linked(&social));
        assert!(!offers_registration() && !gets_account(&by_scopes));

        // Login v2 takes a new account's organization from its own URL, which is why the guide has part 3.
        if let LoginPage::V2(login_v2) = page {
            let by_url = || {
                let next = format!("{login_v2}/idp/jwt/process?organization={org}");
                let login = json!({"idpId": social, "urls": {"successUrl": next, "failureUrl": next}});
                browser.open(stage.api.call("POST /v2/idp_intents", login)["authUrl"].as_str().unwrap());
            };
            assert!(gets_account(&by_url));
            stage.api.edit_successor(&social, json!({"providerOptions": {}}));
            assert!(!gets_account(&by_url));
        }
        gate.sign_in(stage, &claims(&stage.prefix));
        log_in(stage, browser, application).expect("a new user of the tenant's own gate gets in");
    });
}
