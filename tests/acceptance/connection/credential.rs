//! The four kinds of credential, and their tokens.

use std::time::Duration;

use harness::{Stage, every_kind, key_file, literal};
use serde_json::json;
use zitadel_simulator::{
    Op, keys,
    proxy::{Fault, Seen},
    web::Reply,
};

fn is_token_request(seen: &Seen) -> bool {
    seen.is(Op::Token)
}

#[test]
fn every_kind_works_at_both_levels_with_one_token_for_all_calls() {
    for stage in Stage::both_levels() {
        stage.act_as("nobody");
        for kind in every_kind(&stage) {
            stage.provider(&kind);
            stage.proxy.heal();
            stage.write(&[&stage.many_idps(6)]);
            stage.plan().ok();
            assert!(stage.proxy.seen().is_empty(), "a token is fetched on first use");
            stage.apply().ok();
            let is_exchanged = kind.starts_with("jwt_profile") || kind.starts_with("client_id");
            assert_eq!(stage.proxy.count(is_token_request), usize::from(is_exchanged));
            stage.destroy().ok().says(&["6 destroyed"]);
        }
    }
}

#[test]
fn the_environment_gives_a_whole_credential_or_the_missing_parts_of_the_configured_one() {
    let stage = Stage::instance();
    stage.deploy(&[&stage.idp("gate")]).ok();
    stage.set_env("ZITADEL_JWT_PROFILE_JSON", &stage.world.key.to_string());
    stage.plan().fails(&["ZITADEL_ACCESS_TOKEN and ZITADEL_JWT_PROFILE_JSON are both set"]);
    stage.set_env("ZITADEL_ACCESS_TOKEN", "");
    stage.assert_no_changes();

    stage.provider(&format!("client_id = {}", literal(&*stage.world.client_id)));
    stage.plan().fails(&["The credential is incomplete. Set `client_secret` or ZITADEL_CLIENT_SECRET"]);
    stage.set_env("ZITADEL_CLIENT_SECRET", &stage.world.client_secret);
    stage.assert_no_changes();
    stage.provider("client_id = \"a\"\naccess_token = \"b\"");
    stage.plan().fails(&["`access_token` and `client_id` are both set"]);

    if let Some(system) = &stage.world.system_api {
        stage.provider(&format!("url = {}\nsystem_api {{}}", literal(&*stage.world.url)));
        stage.set_env("ZITADEL_SYSTEM_API_USER", &system.user);
        stage.set_env("ZITADEL_SYSTEM_API_KEY", &system.key);
        stage.assert_no_changes();
    }
}

#[test]
fn a_missing_url_or_credential_is_reported_at_the_first_call() {
    let stage = Stage::instance();
    stage.unset_env("ZITADEL_URL");
    stage.unset_env("ZITADEL_ACCESS_TOKEN");
    stage.write(&[&stage.idp("gate")]);
    stage.plan().ok().without_warnings();
    stage.apply().fails(&["Cannot create JWT IdP", "ZITADEL_URL", "ZITADEL_ACCESS_TOKEN"]);
}

#[test]
fn a_token_is_renewed_before_it_expires() {
    let Some(stage) = Stage::simulated() else { return };
    stage.simulator().behave(|behaviour| behaviour.token_lifetime = Duration::from_secs(8));
    stage.provider(&key_file(&stage));
    stage.proxy.fail(1, Seen::is_add, Fault::DelayAnswer(Duration::from_millis(4100)));
    stage.deploy(&[&stage.idp("gate")]).ok();
    let after_add: Vec<_> = stage.proxy.seen().into_iter().skip_while(|seen| !seen.is_add()).collect();
    assert!(is_token_request(&after_add[1]));
}

#[test]
fn a_token_is_renewed_once_after_a_401() {
    let stage = Stage::instance();
    stage.provider(&key_file(&stage));
    let refused = json!({"code": 16, "message": "Errors.Token.Invalid", "details": [{"id": "AUTH-7fs1e"}]});
    let refused = Fault::Answer(Reply::json(401, &refused));
    let (mut first_token, fault) = (None, refused.clone());
    stage.proxy.set(move |seen| match seen.header("authorization") {
        token if !token.is_empty() && first_token.get_or_insert(token.to_owned()) == token => fault.clone(),
        _ => Fault::None,
    });
    stage.deploy(&[&stage.many_idps(5)]).ok();
    assert_eq!(stage.proxy.count(is_token_request), 2, "parallel calls share the renewal");

    stage.proxy.fail(99, |seen| !is_token_request(seen), refused);
    stage.run(&["plan", "-target=jwt_idp.many[0]"]).fails(&["AUTH-7fs1e"]);
    assert_eq!((stage.proxy.count(is_token_request), stage.proxy.seen().len()), (2, 4));
}

#[test]
fn a_token_file_is_read_again_after_a_401() {
    let stage = Stage::instance();
    let (path, rotated) = (stage.file("token", "outdated"), stage.world.tokens["owner"].clone());
    stage.provider(&format!("access_token_file = {}", literal(&*path)));
    stage.proxy.set(move |_| std::fs::write(&path, &rotated).map(|()| Fault::None).unwrap());
    stage.deploy(&[&stage.idp("gate")]).ok();
    assert_eq!(stage.proxy.seen()[0].header("authorization"), "Bearer outdated");
}

#[test]
fn signed_tokens_tolerate_a_clock_that_is_30_s_ahead() {
    let Some(stage) = Stage::simulated() else { return };
    stage.simulator().behave(|behaviour| behaviour.seconds_behind = 30);
    stage.deploy(&[&stage.idp("gate")]).ok();
    for kind in every_kind(&stage) {
        stage.provider(&kind);
        stage.assert_no_changes();
    }
}

#[test]
fn a_refused_credential_fails_at_once_with_the_advice_for_its_kind_alone() {
    for stage in Stage::each_version() {
        let user = &stage.world.key["userId"];
        let revoked = json!({"type": "serviceaccount", "keyId": "1", "userId": user, "key": keys::PKCS1_PEM});
        let cases = [
            ("access_token = \"wrong\"".to_owned(), "The token is expired"),
            (format!("jwt_profile_json = {}", literal(revoked.to_string())), "the key was deleted or has expired"),
            (format!("client_id = {}\nclient_secret = \"wrong\"", literal(&*stage.world.client_id)), "login name"),
            (format!("system_api {{\nuser = \"x\"\nkey = {}\n}}", literal(keys::PKCS1_PEM)), "`SystemAPIUsers`"),
        ];
        for (arguments, advice) in &cases {
            stage.provider(arguments);
            stage.proxy.heal();
            let others: Vec<_> = cases.iter().map(|(_, other)| *other).filter(|other| other != advice).collect();
            stage.deploy(&[&stage.idp("gate")]).fails(&[advice]).lacks(&others).lacks(&["tries"]);
            assert!(stage.proxy.count(is_token_request) <= 1);
        }
    }
}
