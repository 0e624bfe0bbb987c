//! The `jwt_idp` and `jwt_idps` data sources.

use std::time::Duration;

use harness::{Block, GATE, Stage, TRANSPORTS, unknown};
use serde_json::{Value, json};
use zitadel_simulator::{Op, PageOrder, proxy::Fault};

fn one(stage: &Stage, label: &str) -> Block {
    Block::new(format!("data \"jwt_idp\" \"{label}\"")).with("org_id", stage.api.org.clone())
}

fn all(stage: &Stage) -> Block {
    Block::new("data \"jwt_idps\" \"all\"").with("org_id", stage.api.org.clone()).with("name_contains", &*stage.prefix)
}

fn listed(stage: &Stage, attribute: &str) -> Vec<Value> {
    stage.state("data.jwt_idps.all")["idps"].as_array().unwrap().iter().map(|idp| idp[attribute].clone()).collect()
}

#[test]
fn they_see_an_idp_of_the_same_apply_with_every_attribute_of_the_resource() {
    for (stage, uses_deprecated_api) in Stage::both_levels_and_modes() {
        let styling = uses_deprecated_api.then_some("STYLING_TYPE_GOOGLE");
        let after = |block: Block| block.with_expression("depends_on", &format!("[{GATE}]"));
        stage
            .deploy(&[
                &stage.idp("gate").with("styling_type", styling).with("is_auto_update", true),
                &one(&stage, "by_id").with_expression("id", "jwt_idp.gate.id"),
                &after(one(&stage, "by_name").with_expression("name", &unknown(stage.name("gate")))),
                &after(all(&stage)),
            ])
            .ok();
        let mut resource = stage.state(GATE);
        resource.as_object_mut().unwrap().remove("deletion_protection").unwrap();
        assert_eq!(stage.state("data.jwt_idp.by_id"), resource);
        assert_eq!(stage.state("data.jwt_idp.by_name"), resource);
        assert_eq!(stage.state("data.jwt_idps.all")["idps"], json!([resource]));
    }
}

#[test]
fn the_list_has_both_apis_but_only_this_owners_jwt_idps_sorted_by_name_and_id() {
    for transport in TRANSPORTS {
        for stage in Stage::both_levels() {
            stage.set_env("ZITADEL_TRANSPORT", transport);
            let twins = [(); 2].map(|()| stage.api.add_successor(&stage.name("b"), json!({})));
            let renamed = stage.api.add_deprecated(&stage.name("c"), json!({"stylingType": "STYLING_TYPE_GOOGLE"}));
            stage.api.edit_successor(&renamed, json!({"name": stage.name("a 100%")}));
            stage.api.add_github(&stage.name("github"));
            let other_level = stage.api.org.is_none().then_some(stage.world.orgs["tenant"].as_str());
            stage.api.of(other_level).add_deprecated(&stage.name("other"), json!({}));

            stage.deploy(&[&all(&stage)]).ok();
            assert_eq!(listed(&stage, "id"), [&*renamed, &twins[0], &twins[1]]);
            stage.deploy(&[&all(&stage).with("name_contains", stage.name("a 100%"))]).ok();
            assert_eq!(listed(&stage, "styling_type"), ["STYLING_TYPE_GOOGLE"]);
            stage.deploy(&[&all(&stage).with("name_contains", stage.name("%"))]).ok();
            assert!(listed(&stage, "id").is_empty());
        }
    }
}

#[test]
fn no_match_and_several_matches_are_clear_errors() {
    let stage = Stage::instance();
    let twins = [(); 2].map(|()| stage.api.add_successor(&stage.name("twin"), json!({})));
    let github = stage.api.add_github(&stage.name("github"));
    for (arguments, reason) in [
        (json!({"name": stage.name("twin")}), format!("have this name: {}, {}", twins[0], twins[1])),
        (json!({"name": stage.name("TWIN")}), "Letter case counts".into()),
        (json!({"name": stage.name("github")}), "No JWT IdP of the instance has this name".into()),
        (json!({"id": github}), "PROVIDER_TYPE_GITHUB".into()),
        (json!({"id": "1"}), "There is no IdP 1".into()),
        (json!({"id": "a/b"}), "Invalid id".into()),
        (json!({}), "exactly one of `id` and `name`".into()),
        (json!({"id": "1", "name": "a"}), "exactly one of `id` and `name`".into()),
    ] {
        stage.deploy(&[&one(&stage, "it").with_all(&arguments)]).fails(&[&reason]);
    }
}

#[test]
fn two_thousand_idps_come_in_one_search_of_each_view() {
    let stage = Stage::instance().in_new_org();
    if !stage.is_real() {
        stage.simulator().behave(|behaviour| behaviour.write_time = Duration::ZERO);
    }
    let ids: Vec<_> =
        (0..2000).map(|index| stage.api.add_deprecated(&stage.name(&format!("{index:04}")), json!({}))).collect();
    stage.deploy(&[&all(&stage).with("name_contains", Value::Null)]).ok();
    assert_eq!(listed(&stage, "id"), ids);
    assert_eq!(stage.proxy.seen().len(), 4);
}

#[test]
fn a_server_that_limits_its_pages_is_paged_even_if_rows_move() {
    let Some(stage) = Stage::simulated() else { return };
    let styled = json!({"stylingType": "STYLING_TYPE_GOOGLE"});
    let ids: Vec<_> =
        (10..20).map(|index| stage.api.add_deprecated(&stage.name(&index.to_string()), styled.clone())).collect();
    for (limit, order) in [(3, PageOrder::Stable), (7, PageOrder::Shuffled)] {
        stage.simulator().behave(|it| (it.page_limit, it.page_order) = (Some(limit), order));
        stage.deploy(&[&all(&stage)]).ok();
        assert_eq!(listed(&stage, "id"), ids);
        assert_eq!(listed(&stage, "styling_type"), ["STYLING_TYPE_GOOGLE"; 10]);
    }
}

#[test]
fn a_list_that_stays_partial_fails() {
    let stage = Stage::instance();
    stage.api.add_deprecated(&stage.name("a"), json!({}));
    stage.proxy.fail(
        99,
        |seen| seen.is(Op::SuccessorSearch),
        Fault::rewrite_json(|body| body["details"]["totalResult"] = "2".into()),
    );
    stage.deploy(&[&all(&stage)]).fails(&["counts 2 IdPs, but its pages gave only 1"]);
}
