//! With only `idp_id`: whether the server gets usable keys.

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use harness::{Gate, Stage, check};
use serde_json::{Value, json};
use zitadel_simulator::{
    keys,
    proxy::{Fault, Seen},
    web::{Certificate, Front, Reply},
};

use super::{Setup, assert_passes, assert_problem, assert_warning};

fn serves(body: Value) -> Fault {
    Fault::Answer(Reply::json(200, &body))
}

#[test]
fn a_viewer_learns_that_the_server_fetches_usable_keys() {
    for stage in [Stage::instance, || Stage::instance().in_new_org()] {
        let setup = Setup::on(stage());
        setup.stage.act_as("viewer");
        let result = setup.result(&setup.test("it"));
        assert_passes(&result);
        assert_eq!(json!([result["tested"], result["subject"], result["user_id"]]), json!(["keys", null, null]));
        let fetches = setup.gate.proxy.seen();
        assert!(!is_from_provider(&fetches[0]));
        assert!(fetches.iter().all(|fetch| fetch.header("authorization").is_empty()));
    }
}

fn is_from_provider(fetch: &Seen) -> bool {
    fetch.header("user-agent").contains("terraform-provider-jwt")
}

#[test]
fn a_set_with_only_keys_that_no_login_can_use_is_a_problem() {
    let setup = Setup::on(Stage::instance());
    let mut too_short = keys::jwk_set()["keys"][0].clone();
    too_short["n"] = URL_SAFE_NO_PAD.encode([0xff; 64]).into();
    let pair = rcgen::KeyPair::generate_for(&rcgen::PKCS_ECDSA_P384_SHA384).unwrap();
    let (x, y) = pair.public_key_raw()[1..].split_at(48);
    let es384 = json!({"kty": "EC", "crv": "P-384", "x": URL_SAFE_NO_PAD.encode(x), "y": URL_SAFE_NO_PAD.encode(y)});
    let result_with = |keys: Value| {
        setup.gate.proxy.set(move |_| serves(json!({"keys": keys})));
        setup.result(&setup.test("it"))
    };
    for keys in [json!([too_short]), json!([es384])] {
        assert_problem(&result_with(keys), &["only keys for algorithms that ZITADEL refuses"]);
    }
    assert_passes(&result_with(json!([es384, keys::jwk_set()["keys"][0]])));
}

#[test]
fn a_keys_own_alg_counts_as_little_for_the_test_and_the_check_as_for_the_server() {
    let setup = Setup::on(Stage::instance());
    let mut labelled = keys::jwk_set();
    labelled["keys"][0]["alg"] = "RS512".into();
    setup.gate.proxy.set(move |_| serves(labelled.clone()));
    assert_warning(&setup.result(&setup.test("it")), "ZITADEL ignores a key's `alg`");

    let signed_with_rs256 = Gate::token(Gate::ISSUER, &setup.stage.prefix);
    assert_passes(&setup.result(&setup.test_with_token("it", &signed_with_rs256)));
    let offline = check("it", &setup.gate).with("token_file", setup.stage.file("sample.jwt", signed_with_rs256));
    setup.stage.deploy(&[&setup.idp, &setup.link, &offline]).ok();
    assert_eq!(setup.stage.state("data.jwt_idp_check.it")["ok"], true);
}

#[test]
fn a_set_that_only_the_server_can_read_is_a_warning() {
    let setup = Setup::on(Stage::instance());
    setup.gate.proxy.fail(9, is_from_provider, Fault::Drop);
    assert_warning(&setup.result(&setup.test("it")), "this machine cannot");
}

#[test]
fn several_keys_are_usable_too() {
    let setup = Setup::on(Stage::instance());
    let mut second = keys::jwk_set()["keys"][0].clone();
    second["kid"] = "second".into();
    let both = serves(json!({"keys": [keys::jwk_set()["keys"][0], second]}));
    setup.gate.proxy.set(move |_| both.clone());
    assert_passes(&setup.result(&setup.test("it")));
}

#[test]
fn what_keeps_the_keys_from_the_server_is_a_finding_with_its_reason() {
    let setup = Setup::on(Stage::instance());
    let mut for_encryption = keys::jwk_set();
    for_encryption["keys"][0]["use"] = "enc".into();
    let page = |size: usize| Fault::Answer(Reply::new(404, "text/html", "x".repeat(size)));
    for (fault, phrases) in [
        (Fault::Drop, &["cannot fetch the keys", "ZITADEL says: unable to fetch key"][..]),
        (page(20_000), &["answers the ZITADEL server with an error", "404"]),
        (Fault::Answer(Reply::html(200, "Sign in")), &["must be a JWKS", "ZITADEL says"]),
        (serves(json!({"keys": []})), &["finds no signing key"]),
        (serves(for_encryption), &["finds no signing key"]),
    ] {
        setup.gate.proxy.set(move |_| fault.clone());
        assert_problem(&setup.result(&setup.test("it")), phrases);
    }

    // The stage's proxy is bypassed, because it could not pass on a header with so long a reason.
    setup.stage.set_env("ZITADEL_URL", &setup.stage.world.url);
    setup.gate.proxy.set(move |_| page(900_000));
    assert_problem(&setup.result(&setup.test("it")), &["check the path in `keys_endpoint`"]);
}

#[test]
fn an_address_that_the_server_denies_is_named() {
    let Some(stage) = Stage::with_audience(true) else { return };
    let mut setup = Setup::on(stage);
    // The test servers allow only 127.0.0.1 of the loopback range.
    setup.change_idp(&json!({"keys_endpoint": "http://127.0.0.2:1/keys"}));
    assert_problem(&setup.result(&setup.test("it")), &["`ZITADEL_HTTPCLIENT_DENYLIST`", "address is denied"]);
}

#[test]
fn a_certificate_that_the_server_does_not_trust_is_named() {
    let Some(stage) = Stage::real() else { return };
    let mut setup = Setup::on(stage);
    let certificate = Certificate::from_private_ca("localhost");
    let gate = Gate::start(Front { tls: Some(certificate.clone()), ..Front::default() });
    setup.change_idp(&json!({"keys_endpoint": gate.keys_endpoint()}));
    let test = setup.test("it").with("ca_cert_pem", certificate.trust_pem);
    assert_problem(&setup.result(&test), &["does not trust the keys endpoint's certificate", "x509"]);
}

#[test]
fn a_reason_that_is_not_known_is_still_reported() {
    let setup = Setup::on(Stage::instance());
    let refusal = Reply::html(302, "").with_header("location", "https://login-test.invalid/failure?error=moon+phase");
    setup.stage.proxy.fail(9, |seen| seen.path == "/idps/jwt", Fault::Answer(refusal));
    assert_problem(&setup.result(&setup.test("it")), &["does not know", "ZITADEL says: moon phase"]);
}
