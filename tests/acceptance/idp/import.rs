//! Importing an IdP.

use harness::{CLI, Feature, GATE, Stage, TRANSPORTS};
use serde_json::json;
use zitadel_simulator::proxy::Seen;

#[test]
fn an_idp_from_either_api_imports_and_plans_no_change() {
    for stage in Stage::both_levels() {
        let old = stage.api.add_deprecated(&stage.name("old"), json!({"stylingType": "STYLING_TYPE_GOOGLE"}));
        let new = stage.api.add_successor(&stage.name("new"), json!({"providerOptions": {"isAutoCreation": true}}));
        stage.write(&[
            &stage.idp("old").with_all(&stage.api.arguments(&old)),
            &stage.idp("new").with_all(&stage.api.arguments(&new)),
        ]);
        stage.run(&["import", "jwt_idp.old", &stage.api.import_id(&old)]).ok();
        stage.run(&["import", "jwt_idp.new", &stage.api.import_id(&new)]).ok();
        stage.assert_no_changes();
        stage.assert_state_matches_server();
        assert_eq!(stage.proxy.count(Seen::is_write), 0);
    }
}

#[test]
fn what_is_no_id_is_refused_before_any_request() {
    let stage = Stage::instance();
    stage.write(&[&stage.idp("gate")]);
    for id in ["1:", "../1"] {
        stage.run(&["import", GATE, id]).fails(&["Invalid import id", "`ID:ORG_ID`"]);
    }
    assert!(stage.proxy.seen().is_empty());
    stage.run(&["import", GATE, "Not_numeric-1"]).fails(&["There is no IdP Not_numeric-1 in the instance"]);
}

#[test]
fn an_idp_of_another_type_or_owner_is_refused_as_what_it_is() {
    let stage = Stage::tenant();
    let (tenant, home) = (&stage.world.orgs["tenant"], &stage.world.orgs["home"]);
    let github = stage.api.add_github(&stage.name("github"));
    let of_tenant = stage.api.add_deprecated(&stage.name("a"), json!({}));
    let of_instance = stage.api.of(None).add_deprecated(&stage.name("b"), json!({}));
    let leftover = stage.api.add_deprecated(&stage.name("c"), json!({}));
    stage.api.delete(&format!("/idps/templates/{leftover}"));
    stage.write(&[&stage.idp("gate")]);
    for transport in TRANSPORTS {
        stage.set_env("ZITADEL_TRANSPORT", transport);
        for (import_id, reason) in [
            (format!("{github}:{tenant}"), "its type is PROVIDER_TYPE_GITHUB".to_owned()),
            (
                format!("{of_instance}:{tenant}"),
                format!("belongs to the instance. To use it, leave `org_id` out. Its import id is \"{of_instance}\""),
            ),
            (format!("{of_tenant}:{home}"), format!("Its import id is \"{of_tenant}:{tenant}\"")),
            (of_tenant.clone(), format!("belongs to organization {tenant}")),
            (format!("{leftover}:{tenant}"), "Only a leftover record remains".into()),
        ] {
            stage.run(&["import", GATE, &import_id]).fails(&[&reason]);
        }
    }
    assert!(stage.instances().is_empty());
}

#[test]
fn import_by_identity_works_and_the_identity_is_stored() {
    if CLI.lacks(Feature::Identity) {
        return;
    }
    for stage in Stage::both_levels() {
        let identity = json!({"id": stage.api.add_deprecated(&stage.name("gate"), json!({})), "org_id": stage.api.org});
        let import = format!("import {{\n to = {GATE}\n identity = {identity}\n}}");
        stage
            .deploy(&[&import, &stage.open_idp("gate"), &stage.idp("made")])
            .ok()
            .says(&["1 imported, 1 added, 0 changed"]);
        stage.deploy(&[&stage.idp("gate").with("issuer", "new"), &stage.idp("made")]).ok();
        assert_eq!(stage.instances()[GATE]["identity"], identity);
        assert_eq!(stage.instances()["jwt_idp.made"]["identity"]["id"], stage.id("jwt_idp.made"));

        stage.forget_state();
        stage
            .deploy(&[&format!("import {{\n to = {GATE}\n identity = {{ id = \"1:2\" }}\n}}"), &stage.idp("gate")])
            .fails(&["Invalid id"]);
    }
}
