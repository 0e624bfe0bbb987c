//! Files and values as people really have them.

use harness::{Block, GATE, Stage, literal};
use serde_json::json;
use zitadel_simulator::{
    keys,
    proxy::Proxy,
    web::{Certificate, Front},
};

pub fn as_people_save_it(text: &str) -> [Vec<u8>; 3] {
    let windows = format!("\u{feff}{}\r\n", text.replace('\n', "\r\n"));
    [format!("{text}\n").into(), windows.encode_utf16().flat_map(u16::to_le_bytes).collect(), windows.into()]
}

#[test]
fn files_work_however_they_were_saved() {
    let stage = Stage::instance();
    stage.deploy(&[&stage.idp("gate")]).ok();
    let certificate = Certificate::from_private_ca("localhost");
    let secure = Proxy::start(stage.world.port(), Front { tls: Some(certificate.clone()), ..Front::default() });
    let mut files = vec![
        ("access_token_file = \"~/file\"".to_owned(), format!("Bearer {}", stage.world.tokens["owner"])),
        ("jwt_profile_file = \"~/file\"".into(), format!("{:#}", stage.world.key)),
        (format!("url = \"localhost:{}\"\nca_cert_file = \"home/file\"", secure.server.port), certificate.trust_pem),
    ];
    if let Some(system) = &stage.world.system_api {
        let (url, user) = (literal(&*stage.world.url), literal(&*system.user));
        files.push((
            format!("url = {url}\nsystem_api {{\nuser = {user}\nkey_file = \"~/file\"\n}}"),
            system.key.clone(),
        ));
    }
    for (arguments, content) in files {
        stage.provider(&arguments);
        for saved in as_people_save_it(&content) {
            stage.file("home/file", saved);
            stage.assert_no_changes().without_warnings();
        }
    }
}

#[test]
fn pasted_values_work_like_clean_ones() {
    let stage = Stage::instance();
    stage.set_env("ZITADEL_ACCESS_TOKEN", &format!("Bearer {}\r\n", stage.world.tokens["owner"]));
    stage.set_env("ZITADEL_URL", &format!("HTTP://LocalHost:{}/ui/console/instance?id=idp\n", stage.proxy.server.port));
    stage.deploy(&[&stage.idp("gate")]).ok();
    assert_eq!(stage.state(GATE)["callback_url"], format!("{}/idps/jwt", stage.proxy.server.url()));

    // The assertion's audience must be spelt as the server spells its issuer.
    let key = literal(format!("\u{feff}{}\r\n", stage.world.key));
    stage.provider(&format!(
        "url = \"LOCALHOST:443/\"\nconnect_url = {}\njwt_profile_json = {key}",
        literal(&*stage.world.url)
    ));
    stage.apply().ok();
    assert_eq!(stage.state(GATE)["callback_url"], "https://localhost/idps/jwt");
}

#[test]
fn a_mix_up_names_its_cause_and_its_argument() {
    let stage = Stage::instance();
    let (token, key) = (&stage.world.tokens["owner"], stage.world.key.to_string());
    let application =
        json!({"type": "application", "keyId": "1", "key": keys::PKCS1_PEM, "appId": "2", "clientId": "3"});
    stage.write(&[&stage.idp("gate")]);
    for (attribute, value, cause) in [
        ("access_token", key.clone(), "holds JSON, not a token"),
        ("access_token", "./token.txt".into(), "A path belongs in `access_token_file`"),
        ("access_token", "two\nlines".into(), "line breaks"),
        ("access_token", String::new(), "is empty"),
        ("access_token_file", stage.file("key.json", &key), "names a file that holds JSON"),
        ("access_token_file", token.clone(), "That belongs in `access_token`"),
        ("access_token_file", stage.file("empty", "\n"), "which is empty"),
        ("access_token_file", stage.file("huge", "a".repeat((1 << 20) + 1)), "larger than 1 MiB"),
        ("access_token_file", "/dev/zero".into(), "larger than 1 MiB"),
        ("access_token_file", ".".into(), "cannot be read"),
        ("jwt_profile_json", "~/key.json".into(), "A path belongs in `jwt_profile_file`"),
        ("jwt_profile_json", application.to_string(), "an application's key"),
        ("jwt_profile_json", key[..200].into(), "is not a valid key file at line 1"),
        ("jwt_profile_json", keys::PKCS1_PEM.into(), "a bare PEM key"),
        ("jwt_profile_file", stage.file("noted.json", format!("// prod\n{key}")), "other text before the key's JSON"),
        ("jwt_profile_file", key.clone(), "That belongs in `jwt_profile_json`"),
        ("jwt_profile_file", stage.file("token", token), "A token belongs in `access_token`"),
        ("ca_cert_pem", "/etc/ca.pem".into(), "holds a path"),
        ("ca_cert_file", stage.file("key.pem", keys::PKCS8_PEM), "holds a private key"),
        ("url", "grpc://localhost".into(), "is not an http or https URL"),
        ("request_timeout", "30".into(), "must be a duration with a unit"),
        ("retry_timeout", "9999999999h".into(), "to 24h"),
        ("max_concurrent_writes", "1.5".into(), "whole number"),
        ("max_concurrent_writes", "0".into(), "from 1"),
        ("transport", "rest".into(), "\"grpc-web\""),
    ] {
        stage.provider(&format!("{attribute} = {}", harness::literal(value)));
        stage.plan().fails(&[cause, &format!("`{attribute}`")]).lacks(&[token, "MII"]);
    }
    assert!(stage.proxy.seen().is_empty());
}

#[test]
fn a_bad_variable_is_named_as_a_variable() {
    let stage = Stage::instance();
    stage.set_env("ZITADEL_USE_DEPRECATED_API", "maybe");
    stage.deploy(&[&stage.idp("gate")]).fails(&["ZITADEL_USE_DEPRECATED_API must be true or false"]);
}

#[test]
fn a_credential_file_may_appear_between_plan_and_apply() {
    let stage = Stage::instance();
    stage.provider("access_token_file = \"secrets/later\"");
    stage.write(&[&stage.idp("gate")]);
    stage.run(&["plan", "-out=saved"]).ok();
    for command in [&["import", GATE, "1"][..], &["apply", "-auto-approve"]] {
        let run = stage.run(command).fails(&["`access_token_file` names \"secrets/later\"", "/secrets/later\")"]);
        assert_eq!(run.text().matches("does not exist").count(), 1);
    }
    stage.forget_state();
    stage.file("secrets/later", &stage.world.tokens["owner"]);
    stage.run(&["apply", "saved"]).ok();
}

#[test]
fn a_huge_value_is_not_echoed_whole() {
    let stage = Stage::instance();
    // The CLI shows the line that it points at, so the value comes from a file.
    stage.file("huge", "/é".repeat(500_000));
    let huge = "file(\"huge\")";
    let check = || Block::new("data \"jwt_idp_check\" \"it\"").with("issuer", "a").with("keys_endpoint", "b");
    for block in [
        stage.idp("gate").with_expression("org_id", huge),
        stage.idp("gate").with_expression("auto_linking", huge),
        stage.idp("gate").with_expression("styling_type", huge),
        stage.idp("gate").with_expression("name", huge),
        Block::new("resource \"jwt_idp_login_link\" \"it\"").with_expression("idp_id", huge),
        Block::new("data \"jwt_idps\" \"it\"").with_expression("org_id", huge),
        check().with_expression("token_file", huge),
    ] {
        stage.write(&[&block]);
        assert!(stage.plan().fails(&["1000000 characters"]).text().len() < 5000, "{block}");
    }
    stage.write(&[&stage.idp("gate")]);
    assert!(stage.run(&["import", GATE, &"!".repeat(100_000)]).fails(&["100000 characters"]).stderr.len() < 5000);
}
