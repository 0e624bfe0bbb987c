//! What `gate.py` makes of a database's values, and what ZITADEL makes of its claims.

use harness::{GATE, LoginPage, OwnApp, Run, Stage, eventually, merged};
use serde_json::{Value, json};

use super::{
    hosted_gate::claims,
    visitor::{account_id, log_in, on_both_pages},
    with_example,
};

/// Signs each Python expression's claims. Returns the token's claims, or the gate's error as a text.
fn sign_each(stage: &Stage, people: &[String]) -> Vec<Value> {
    let script = "import datetime, decimal, gate, json, jwt, sys, uuid
for person in sys.argv[1:]:
    try:
        print(json.dumps(jwt.decode(gate.sign(eval(person)), options={'verify_signature': False, 'verify_sub': False})))
    except gate.GateError as error:
        print(json.dumps(str(error)))";
    OwnApp::set_address(stage, "http://localhost:1");
    let output = Run::of(stage.command("python").args(["-c", script]).args(people)).ok().stdout;
    output.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn person_with(claim: &str, value: &str) -> String {
    format!("{{'sub': 'a', '{claim}': {value}}}")
}

#[test]
fn a_value_with_one_meaning_is_converted() {
    let Some(stage) = with_example(Stage::always_simulated()) else { return };
    let cases = [
        ("sub", "42", json!("42")),
        ("sub", "0", json!("0")),
        ("sub", "uuid.UUID(int=1)", json!("00000000-0000-0000-0000-000000000001")),
        ("preferred_username", "7", json!("7")),
        ("aud", "'acme'", json!("acme")),
        ("aud", "3", json!("3")),
        ("email_verified", "1", json!(true)),
        ("email_verified", "'TRUE'", json!(true)),
        ("email_verified", "0", json!(false)),
        ("email_verified", "'0'", json!(false)),
        ("email_verified", "'false'", json!(false)),
        ("email_verified", "None", Value::Null),
        ("family_name", "None", Value::Null),
        ("groups", "['a', 1]", json!(["a", 1])),
        ("iss", "'https://other.example.com'", json!("http://localhost:1")),
    ];
    let tokens = sign_each(&stage, &cases.each_ref().map(|(claim, value, _)| person_with(claim, value)));
    for (index, (claim, value, expected)) in cases.iter().enumerate() {
        assert_eq!(&tokens[index][claim], expected, "{claim}: {value}");
        assert!(*claim == "aud" || tokens[index]["aud"] == "zitadel");
    }
}

#[test]
fn any_other_value_is_an_error_that_names_the_claim() {
    let Some(stage) = with_example(Stage::always_simulated()) else { return };
    let cases = [
        ("sub", "None"),
        ("sub", "''"),
        ("sub", "True"),
        ("sub", "42.0"),
        ("sub", "b'42'"),
        ("aud", "None"),
        ("aud", "''"),
        ("email", "['a@example.com']"),
        ("email_verified", "'no'"),
        ("email_verified", "''"),
        ("email_verified", "2"),
        ("email_verified", "datetime.date.today()"),
        ("balance", "decimal.Decimal(1)"),
    ];
    let errors = sign_each(&stage, &cases.map(|(claim, value)| person_with(claim, value)));
    for (index, (claim, value)) in cases.iter().enumerate() {
        assert!(
            errors[index].as_str().is_some_and(|it| it.contains(&format!("`{claim}`"))),
            "{value}: {}",
            errors[index]
        );
    }
}

#[test]
fn a_subject_with_a_capital_letter_is_refused_and_both_fixes_of_the_error_work() {
    let Some(stage) = with_example(Stage::always_simulated()) else { return };
    let errors = sign_each(&stage, &["'k7Qx'", "'\\u00c4rger'", "'\\u01c5'"].map(|id| person_with("sub", id)));
    assert!(errors.iter().all(|error| error.as_str().is_some_and(|it| it.contains("capital letter"))), "{errors:?}");

    let fixes = errors[0].as_str().unwrap().split('`').filter(|quote| quote.starts_with("user_id"));
    let fixed = fixes.flat_map(|fix| ["'k7Qx'", "'k7qx'"].map(|id| person_with("sub", &fix.replace("user_id", id))));
    let subjects: Vec<_> = sign_each(&stage, &fixed.collect::<Vec<_>>()).iter().map(|it| it["sub"].clone()).collect();
    assert_eq!(subjects, ["k7qx", "k7qx", "6b375178", "6b377178"]);
}

#[test]
fn ids_that_differ_only_in_case_never_share_an_account_and_lower_case_keeps_a_link() {
    on_both_pages(|stage, browser, application, gate, _| {
        let log_in_as = |subject: &str| {
            let name = format!("{}-{}", stage.prefix, fastrand::u32(..));
            gate.sign_in(stage, &merged(claims(&name), &json!({"sub": subject})));
            log_in(stage, browser, application).map(|tokens| account_id(stage, application, &tokens))
        };
        let first = log_in_as("k7qx").unwrap();
        let second = log_in_as("k7Qx");
        assert!(second.as_ref().is_err_and(|page| page.contains("Tell an administrator")), "{second:?}, {first}");
        assert!(gate.instance.log().contains("capital letter"));
        assert_ne!(log_in_as("k7qx ").unwrap(), first);

        let linked = stage.new_user_with(json!({"organization": {"orgId": application.org.org}}));
        stage.api.link_user(&linked, &stage.id(GATE), "3F2504E0-4F89");
        assert_eq!(log_in_as("3f2504e0-4f89").unwrap(), linked);
    });
}

#[test]
fn a_database_row_with_one_name_gets_an_account_and_auto_update_needs_all_names() {
    on_both_pages(|stage, browser, application, gate, page| {
        let row = json!({"sub": 42, "email_verified": 1, "name": "Cher", "given_name": "Cher", "family_name": "Cher"});
        let row = merged(claims(&stage.prefix), &row);
        let log_in_with = |changes: Value| {
            gate.sign_in(stage, &merged(row.clone(), &changes));
            let id = account_id(stage, application, &log_in(stage, browser, application).unwrap());
            (stage.api.call(&format!("GET /v2/users/{id}"), Value::Null)["user"]["human"].take(), id)
        };
        let (account, id) = log_in_with(json!({}));
        assert_eq!(json!([account["profile"]["displayName"], account["email"]["isVerified"]]), json!(["Cher", true]));
        assert_eq!(stage.api.subjects_of(&id), ["42"]);

        stage.file(
            "main.tf",
            stage.read("main.tf").replace("  header_name ", "  is_auto_update = true\n  header_name "),
        );
        stage.apply().ok();
        assert_eq!(log_in_with(json!({"email": "new@example.com"})).0["email"]["email"], "new@example.com");
        let without_name = log_in_with(json!({"name": null})).0;
        assert_eq!(without_name["profile"]["displayName"] != "Cher", *page == LoginPage::V1, "{without_name}");
        let without_names = json!({"name": null, "given_name": null, "family_name": null, "email": "b@example.com"});
        assert_eq!(log_in_with(without_names).0["email"]["email"] == "b@example.com", *page == LoginPage::V1);
    });
}

#[track_caller]
fn assert_refused(login: Result<Value, String>, page: &LoginPage, text_on_v1: &str, text_on_v2: &str) {
    let refusal = login.unwrap_err();
    assert!(refusal.contains(if *page == LoginPage::V1 { text_on_v1 } else { text_on_v2 }), "{refusal}");
}

#[test]
fn a_refusal_shows_its_id_or_the_way_to_its_cause() {
    on_both_pages(|stage, browser, application, gate, page| {
        let log_in_with = |changes: Value| {
            gate.sign_in(stage, &merged(claims(&stage.prefix), &changes));
            log_in(stage, browser, application)
        };
        let refusal_of = |changes, text_on_v1| assert_refused(log_in_with(changes), page, text_on_v1, "Login failed");
        stage.new_user();
        refusal_of(json!({"preferred_username": format!("{}-0", stage.prefix)}), "(V3-DKcYh)");
        if *page == LoginPage::V1 {
            refusal_of(json!({"family_name": null}), "(USER-4hB7d)");
        }
        refusal_of(json!({"email": "no address"}), "(EMAIL-599BI)");
        refusal_of(json!({"phone_number": "no number"}), "(PHONE-so0wa)");
        log_in_with(json!({"phone_number": "+41791234567"})).unwrap();
        refusal_of(json!({"aud": "other"}), "ZITADEL has refused this login.");
        assert_eq!(gate.instance.log().contains("gate_headers_file"), *page == LoginPage::V1);
        stage.run(&["plan", "-var=gate_headers_file=headers.txt"]).fails(&["`aud` lacks the IdP's audience"]);
        stage.file("disabled.auto.tfvars", "enabled = false");
        stage.apply().ok();
        refusal_of(json!({}), "(idp-disabled)");
    });
}

#[test]
fn a_user_name_in_another_organizations_domain_and_a_project_that_requires_a_role_refuse_a_new_user() {
    on_both_pages(|stage, browser, application, gate, page| {
        let other_org = stage.new_org();
        other_org.wait_until_org_is_known();
        let domain = other_org.call("GET /orgs/me", Value::Null)["org"]["primaryDomain"].take();
        let name = format!("ann@{}", domain.as_str().unwrap());
        gate.sign_in(stage, &merged(claims(&stage.prefix), &json!({"preferred_username": name})));
        assert_refused(log_in(stage, browser, application), page, "(COMMAND-SFd21)", "Login failed");

        let org = &application.org;
        let project = org.call("POST /projects/_search", json!({}))["result"][0]["id"].take();
        let path = format!("/projects/{}", project.as_str().unwrap());
        let require_role = |is_required: bool| {
            org.call(&format!("PUT {path}"), json!({"name": "Project", "projectRoleCheck": is_required}));
        };
        let lacks_a_role =
            || assert_refused(log_in(stage, browser, application), page, "(APP-asb43)", "Unknown error occurred");
        let gets_in = || eventually("the user gets in", || log_in(stage, browser, application).is_ok());
        gate.sign_in(stage, &claims(&stage.prefix));
        require_role(true);
        lacks_a_role();
        require_role(false);
        gets_in();

        require_role(true);
        lacks_a_role();
        let account = org.call("POST /users/_search", json!({}))["result"][0]["id"].take();
        org.call(&format!("POST {path}/roles"), json!({"roleKey": "user", "displayName": "User"}));
        let role = json!({"projectId": project, "roleKeys": ["user"]});
        org.call(&format!("POST /users/{}/grants", account.as_str().unwrap()), role);
        gets_in();
    });
}

#[test]
fn an_ldap_idp_can_hide_the_gate_on_login_v2_until_it_leaves_the_policy() {
    on_both_pages(|stage, browser, application, gate, page| {
        let ldap = json!({
            "name": "LDAP",
            "servers": ["ldap://localhost:1"],
            "baseDn": "dc=example",
            "bindDn": "cn=a",
            "bindPassword": "a",
            "userBase": "dn",
            "userObjectClasses": ["person"],
            "userFilters": ["uid"],
        });
        let (org, jwt) = (&application.org, stage.id(GATE));
        let ldap = org.call("POST /idps/ldap", ldap)["id"].as_str().unwrap().to_owned();
        let add_last = |idp: &str| {
            org.send(&format!("DELETE /policies/login/idps/{idp}"), &Value::Null);
            eventually("the IdP has left the policy", || !org.is_linked(idp));
            org.call("POST /policies/login/idps", json!({"idpId": idp, "ownerType": "IDP_OWNER_TYPE_ORG"}));
            eventually("the IdP is in the policy", || org.is_linked(idp));
        };
        gate.sign_in(stage, &claims(&stage.prefix));
        add_last(&ldap);
        add_last(&jwt);
        let outcome = log_in(stage, browser, application);
        // Login v2 takes the type of the policy's first IdP, and ZITADEL lists them in no fixed order.
        let is_hidden = outcome.as_ref().is_err_and(|ending| ending.contains("/ldap"));
        assert!(outcome.is_ok() || (is_hidden && *page != LoginPage::V1), "{outcome:?}");
        org.delete(&format!("/policies/login/idps/{ldap}"));
        eventually("the LDAP IdP has left the policy", || !org.is_linked(&ldap));
        log_in(stage, browser, application).unwrap();
    });
}
