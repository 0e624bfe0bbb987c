//! What `tenants.yaml` may and may not say.

use harness::{Stage, code_blocks, section};
use serde_json::{Value, json};

use super::{ACME, Example};

#[test]
fn each_mistake_fails_the_plan_with_one_error_that_names_the_tenant() {
    let Some(example) = Example::on(Stage::always_simulated) else { return };
    // With IdPs in the state, a tenant that was merely skipped would be planned for destruction.
    example.ship();
    example.terraform(&["init"]).ok();
    let good = example.read("tenants.yaml");
    let org_id = example.acme.org.as_ref().unwrap();
    let quoted_org_id = format!("\"{org_id}\"");
    let audience = "  audience: zitadel\n";
    let mistakes = [
        ("  audience:", "  audiance:", "acme: has the unknown key audiance"),
        ("  header_name:", "  header-name:", "globex: has the unknown key header-name"),
        ("  issuer: https://gate.globex.example.com\n", "", "globex: lacks issuer."),
        (audience, "", "acme: lacks audience. To accept tokens for any audience, write `audience: null`."),
        (audience, "  audience:\n", "acme: audience has no value."),
        (audience, "  \"audience\":\n", "acme: audience has no value."),
        (audience, "  audience: # not audience: null\n", "acme: audience has no value."),
        (audience, "  audience: \"\"\n", "acme: audience has no value."),
        (audience, "  audience: [one, two]\n", "acme: audience must be text."),
        (audience, "  audience: zitadel\n\n  audience: null\n", "acme: has audience more than once."),
        (&quoted_org_id, org_id, "acme: org_id must be text. Put it in quotes."),
        (&quoted_org_id, "null", "acme: org_id has no value."),
        ("globex:\n", "globex:\n  deletion_protection: never\n", "globex: deletion_protection must be true or false."),
        ("globex:\n", "globex:\n  deletion_protection:\n", "globex: deletion_protection has no value."),
        ("globex:\n", "globex:\n  is_creation_allowed: 1\n", "globex: is_creation_allowed must be true or false."),
        ("globex:\n", "globex:\n  enabled: \"false\"\n", "globex: enabled must be true or false."),
        ("Acme sign-in", "no", "acme: name must be text."),
        ("globex:\n", "initech: Initech\nglobex:\n", "initech: must be a map of settings."),
        ("globex:\n", "initech:\nglobex:\n", "initech: must be a map of settings."),
        ("globex:\n", "initech:\n  - name: Initech\nglobex:\n", "initech: must be a map of settings."),
        ("globex:\n", "acme:\n", "acme: is in the file more than once."),
        ("globex:\n", "globex:\n  enabled: false\n  <<: {enabled: true}\n", "has a merge key (<<)"),
        ("globex:\n", "globex:\n  ? <<\n  : {enabled: true}\n", "has a merge key (<<)"),
        (&good, "- acme\n- globex\n", "It must be a map from each tenant's name to its settings."),
    ];
    for (old, new, message) in mistakes {
        example.write("tenants.yaml", &good);
        example.edit("tenants.yaml", old, new);
        let plan = example.terraform(&["plan"]).fails(&["tenants.yaml is not valid", message]);
        assert_eq!(plan.text().matches("Error:").count(), 1, "{}", plan.stderr);
    }

    example.write("tenants.yaml", &good.replace("audience:", "audiance:"));
    example.terraform(&["test"]).fails(&["acme: has the unknown key audiance"]);
    example.write("tenants.yaml", &good.replace(example.globex.org.as_ref().unwrap(), org_id));
    example.terraform(&["test"]).fails(&["Two tenants share an organization"]);

    // The pull request's job reports all mistakes at once, also in a file with Windows line ends.
    let bad = good.replacen(audience, "  audience:\n", 1).replace("header_name", "header").replace('\n', "\r\n");
    example.write("tenants.yaml", &bad);
    example.open_pull_request().fails(&["acme: audience has no value.", "globex: has the unknown key header."]);
}

#[test]
fn a_byte_order_mark_changes_nothing_for_the_first_tenant() {
    let Some(example) = Example::on(Stage::always_simulated) else { return };
    example.terraform(&["init"]).ok();
    let good = format!("\u{feff}{}", example.read("tenants.yaml").replace('\n', "\r\n"));
    let plan_with = |old: &str, new: &str| {
        example.write("tenants.yaml", &good.replacen(old, new, 1));
        example.terraform(&["plan"])
    };
    plan_with("audience: zitadel", "audience: null").ok().says(&[ACME, "4 to add"]);
    plan_with("audience: zitadel", "audience: a\r\n  audience: b").fails(&["acme: has audience more than once."]);
    plan_with("globex:", "acme:").fails(&["acme: is in the file more than once."]);
}

#[test]
fn a_null_audience_opts_out() {
    let Some(example) = Example::on(Stage::always_simulated) else { return };
    example.edit("tenants.yaml", "audience: zitadel", "audience: null");
    example.ship();
    assert_eq!(example.acme.arguments(&example.stage.id(ACME))["audience"], Value::Null);
    assert_eq!(example.globex.arguments(&example.stage.id("jwt_idp.tenant[\"globex\"]"))["audience"], "zitadel");
    example.terraform(&["init"]).ok();
    example.terraform(&["test"]).ok();
}

#[test]
fn linking_and_creation_are_off_unless_a_tenant_asks_for_creation() {
    let Some(example) = Example::on(Stage::instance) else { return };
    example.edit("tenants.yaml", "globex:\n", "globex:\n  is_creation_allowed: true\n");
    example.ship();
    let (acme, globex) = (example.stage.id(ACME), example.stage.id("jwt_idp.tenant[\"globex\"]"));
    let options = |idp: Value| json!([idp["is_linking_allowed"], idp["is_creation_allowed"]]);
    assert_eq!(options(example.acme.arguments(&acme)), json!([false, false]));
    assert_eq!(options(example.globex.arguments(&globex)), json!([false, true]));
}

#[test]
fn a_tenant_that_was_stopped_by_hand_stays_stopped_through_a_merge() {
    let Some(example) = Example::on(Stage::instance) else { return };
    example.ship();
    let id = example.stage.id(ACME);
    let keys = example.acme.arguments(&id)["keys_endpoint"].take();
    example.acme.edit_successor(&id, json!({"keysEndpoint": format!("idp-disabled:{}", keys.as_str().unwrap())}));
    example.edit("tenants.yaml", "Acme sign-in", "Acme login");
    example.ship().says(&["0 added, 1 changed"]);
    assert_eq!(example.acme.arguments(&id)["enabled"], false);
}

#[test]
fn removing_a_tenant_takes_two_pull_requests() {
    let Some(example) = Example::on(Stage::instance) else { return };
    example.ship();
    let id = example.stage.id("jwt_idp.tenant[\"globex\"]");
    let both = example.read("tenants.yaml");
    let (only_acme, _) = both.split_once("globex:\n").unwrap();
    example.write("tenants.yaml", only_acme);
    example.open_pull_request().fails(&["deletion_protection forbids destroying"]);

    example.write("tenants.yaml", &both.replace("globex:\n", "globex:\n  deletion_protection: false\n"));
    example.ship().says(&["1 changed, 0 destroyed"]);
    example.write("tenants.yaml", only_acme);
    example.ship().says(&["2 destroyed"]);
    assert_eq!(example.globex.successor_idp(&id), None);
}

#[test]
fn renaming_a_tenant_takes_the_guides_moved_blocks() {
    let Some(example) = Example::on(Stage::instance) else { return };
    example.ship();
    let id = example.stage.id(ACME);
    example.edit("tenants.yaml", "acme:\n", "acme-corp:\n");
    example.open_pull_request().fails(&["deletion_protection forbids destroying"]);

    let moved = code_blocks(&section("docs/guides/gitops.md", "Rename a tenant"), "hcl").remove(0);
    example.write("main.tf", &(example.read("main.tf") + &moved));
    example.ship().says(&["0 added, 0 changed, 0 destroyed"]);
    assert_eq!(example.stage.id("jwt_idp.tenant[\"acme-corp\"]"), id);
    assert!(example.acme.is_linked(&id));
}

#[test]
fn tenants_of_one_issuer_need_an_audience_each() {
    let Some(example) = Example::on(Stage::always_simulated) else { return };
    example.terraform(&["init"]).ok();
    example.edit("tenants.yaml", "issuer: https://gate.globex.example.com", "issuer: https://gate.acme.example.com");
    example.terraform(&["plan"]).fails(&["acme, globex: have the same issuer and audience"]);
    example.edit("tenants.yaml", "audience: zitadel", "audience: null");
    example.terraform(&["plan"]).fails(&["acme: has no audience"]).lacks(&["globex:"]);
    example.edit("tenants.yaml", "audience: null", "audience: acme");
    example.ship();

    let scopes = example.terraform(&["output", "-json", "scopes"]).ok().stdout;
    let expected = json!([
        format!("urn:zitadel:iam:org:idp:id:{}", example.stage.id(ACME)),
        format!("urn:zitadel:iam:org:id:{}", example.acme.org.as_ref().unwrap()),
    ]);
    assert_eq!(serde_json::from_str::<Value>(&scopes).unwrap()["acme"], expected);
}

#[test]
fn a_role_in_each_tenant_is_enough_to_apply() {
    if Stage::real().is_none() {
        return;
    }
    let Some(example) = Example::on(|| Stage::instance().in_new_org()) else { return };
    let stage = &example.stage;
    let pipeline = stage.new_service_user();
    for tenant in [&example.acme, &example.globex] {
        tenant.call("POST /orgs/me/members", json!({"userId": pipeline, "roles": ["ORG_SETTINGS_MANAGER"]}));
    }
    let token = stage.api.call(&format!("POST /users/{pipeline}/pats"), json!({}))["token"].take();
    example.terraform(&["init"]).ok();
    example.terraform_as(token.as_str().unwrap(), &["apply", "-auto-approve"]).ok().says(&["4 added"]);
    example.terraform_as(token.as_str().unwrap(), &["plan", "-detailed-exitcode"]).ok();
}
