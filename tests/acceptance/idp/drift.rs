//! Edits and deletions that were made outside Terraform.

use harness::{GATE, Stage};
use serde_json::json;
use zitadel_simulator::proxy::Seen;

const LINKS_ARE_LOST: [&str; 3] =
    ["Warning: The IdP was deleted outside Terraform", "Its user links no longer work", "\"Restore user links\""];

#[test]
fn an_edit_through_either_api_is_drift_that_one_apply_undoes() {
    for stage in Stage::both_levels() {
        stage.deploy(&[&stage.idp("gate")]).ok();
        let (id, api) = (stage.id(GATE), &stage.api);
        let wanted = api.arguments(&id);
        let styled = json!({"name": stage.name("gate"), "stylingType": "STYLING_TYPE_GOOGLE"});
        let edits: [(&str, &dyn Fn()); 4] = [
            ("header_name", &|| api.edit_deprecated_gate(&id, json!({"headerName": "x-edited"}))),
            ("styling_type", &|| drop(api.call(&format!("PUT /idps/{id}"), styled.clone()))),
            ("issuer", &|| api.edit_successor(&id, json!({"issuer": "edited"}))),
            ("is_linking_allowed", &|| api.edit_successor(&id, json!({"providerOptions": {"isLinkingAllowed": true}}))),
        ];
        for (attribute, edit) in edits {
            edit();
            stage.apply().ok().says(&[&format!("~ {attribute}"), "0 added, 1 changed"]);
            assert_eq!(api.arguments(&id), wanted);
            api.assert_views_agree(&id);
        }
    }
}

#[test]
fn a_stale_deprecated_view_is_not_drift_and_the_next_update_fixes_it() {
    for stage in Stage::both_levels() {
        stage.deploy(&[&stage.idp("gate")]).ok();
        let (id, name) = (stage.id(GATE), stage.name("renamed"));
        stage.api.edit_successor(&id, json!({"name": name, "headerName": "x-new"}));
        stage.api.call(&format!("POST /idps/{id}/_deactivate"), json!({}));
        let edited = stage.idp("gate").with("name", name).with("header_name", "x-new");
        stage.write(&[&edited]);
        stage.assert_no_changes();
        stage.deploy(&[&edited.with("is_auto_update", true)]).ok();
        stage.api.assert_views_agree(&id);
    }
}

#[test]
fn a_removed_idp_is_made_again() {
    for stage in Stage::both_levels() {
        stage.provider(r#"transport_headers = { Accept-Language = "de" }"#);
        stage.deploy(&[&stage.idp("gate")]).ok();
        stage.api.delete(&format!("/idps/{}", stage.id(GATE)));
        stage.apply().ok().says(&["1 added, 0 changed, 0 destroyed"]).says(&LINKS_ARE_LOST);
        stage.assert_state_matches_server();
    }
}

#[test]
fn a_leftover_record_is_kept_in_state_and_replaced_by_one_apply() {
    for stage in Stage::both_levels() {
        stage.deploy(&[&stage.idp("gate"), &stage.idp("bystander")]).ok();
        let old = stage.id(GATE);
        stage.api.delete(&format!("/idps/templates/{old}"));
        stage.proxy.heal();
        stage.run(&["apply", "-refresh-only", "-auto-approve"]).ok().says(&LINKS_ARE_LOST);
        assert_eq!(stage.id(GATE), old);
        assert_eq!(stage.planned(GATE)["actions"], json!(["delete", "create"]));
        assert_eq!(stage.proxy.count(Seen::is_write), 0, "a plan never writes");

        stage.apply().ok().says(&["Warning: The IdP was deleted outside Terraform", "1 added, 0 changed, 1 destroyed"]);
        let bystander = stage.id("jwt_idp.bystander");
        assert_eq!(stage.proxy.count(|seen| seen.is_write() && seen.path.contains(&bystander)), 0);
        assert_eq!(stage.api.record(&old), None);
        stage.assert_state_matches_server();
        stage.assert_no_changes();
    }
}
