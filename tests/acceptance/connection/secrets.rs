//! No secret reaches a log, a diagnostic or the state.

use harness::{Block, Stage, every_kind, literal};
use rustls::version::TLS13;
use serde_json::json;
use zitadel_simulator::{
    Op,
    proxy::{Fault, Seen},
    web::{Certificate, Reply},
};

use crate::connection::network::behind_tls;

const GATEWAY_SECRET: &str = "gateway-s3cret";

/// Returns the secrets that a request carries.
fn secrets_in(seen: &Seen) -> Vec<String> {
    let form =
        url::form_urlencoded::parse(&seen.body).filter(|(name, _)| name == "assertion" || name == "client_secret");
    let headers = [seen.header("authorization").trim_start_matches("Bearer "), seen.header("x-gateway")];
    form.map(|(_, value)| value.into_owned()).chain(headers.map(Into::into)).filter(|it| !it.is_empty()).collect()
}

#[test]
fn not_even_when_the_server_echoes_them() {
    let stage = Stage::instance();
    stage.take_no_shortcuts();
    stage.set_env("TF_LOG", "TRACE");
    stage.set_env("RUST_BACKTRACE", "1");
    stage.set_env("TF_VAR_secret", GATEWAY_SECRET);
    stage.write(&[&stage.idp("gate"), &"variable \"secret\" {}"]);
    let echoes: [fn(&Seen, String) -> Fault; 6] = [
        |_, _| Fault::None,
        |_, echo| Fault::Answer(Reply::json(400, &json!({"error": "invalid_request", "error_description": echo}))),
        |_, echo| Fault::Answer(Reply::html(200, &echo)),
        |_, echo| Fault::Answer(Reply::html(302, "").with_header("location", &echo)),
        |seen, echo| match seen.op {
            Some(Op::Token) => Fault::None,
            _ => Fault::Answer(Reply::json(400, &json!({"code": 3, "message": echo, "details": [{"id": echo}]}))),
        },
        |seen, echo| match seen.op {
            Some(Op::SuccessorGet) => Fault::rewrite_json(move |body| body["idp"]["name"] = echo.clone().into()),
            _ => Fault::None,
        },
    ];
    for kind in every_kind(&stage) {
        stage.provider(&format!("transport_headers = {{ x-gateway = var.secret }}\n{kind}"));
        for (index, echo) in echoes.into_iter().enumerate() {
            stage.proxy.set(move |seen| echo(seen, format!("you sent {}", secrets_in(seen).join(" and "))));
            let run = stage.apply().exits(i32::from(index > 0)).lacks(&["MII", "src/provider"]);
            let secrets: Vec<_> = stage.proxy.seen().iter().flat_map(secrets_in).collect();
            assert!(secrets.iter().any(|secret| secret != GATEWAY_SECRET));
            let written = run.text() + &stage.read("terraform.tfstate");
            assert!(!secrets.iter().any(|secret| written.contains(secret)), "echo {index} leaks with {kind}");
        }
    }
}

#[test]
fn a_client_key_is_not_shown_whether_it_works_is_damaged_or_belongs_to_another_certificate() {
    let stage = Stage::instance();
    stage.take_no_shortcuts();
    let [own, other] = [(); 2].map(|()| rcgen::generate_simple_self_signed(["client".into()]).unwrap());
    let server = Certificate::from_private_ca("localhost");
    let _gateway = behind_tls(&stage, &server.clone().asking_clients(&own.cert.pem(), true, &TLS13), false);
    stage.set_env("ZITADEL_CA_CERT_PEM", &server.trust_pem);
    stage.set_env("TF_LOG", "TRACE");
    stage.set_env("RUST_BACKTRACE", "1");
    stage.write(&[&stage.idp("gate"), &"variable \"key\" {}"]);
    stage.provider(&format!("client_cert_pem = {}\nclient_key_pem = var.key", literal(own.cert.pem())));
    let key = own.key_pair.serialize_pem();
    for (key, exit_code) in [(key.replacen("MI", "!!", 1), 1), (other.key_pair.serialize_pem(), 1), (key, 0)] {
        stage.set_env("TF_VAR_key", &key);
        let written = stage.apply().exits(exit_code).text() + &stage.read("terraform.tfstate");
        assert!(written.contains("provider.terraform-provider-jwt"), "the provider's log is there");
        let mut secret_lines = key.lines().filter(|line| !line.starts_with('-'));
        assert!(!secret_lines.any(|line| written.contains(line)), "{written}");
    }
}

#[test]
fn no_diagnostic_makes_the_cli_print_a_line_with_a_secret() {
    const SECRET: &str = "eyJs3cret.s3cret.s3cret";
    let stage = Stage::instance();
    stage.write(&[&stage.idp("gate")]);
    for (block, named) in [
        ("access_token = \"SECRET\"\nclient_secret = \"SECRET\"", "`access_token` and `client_secret` are both set"),
        ("access_token = \"SECRET SECRET\"", "Invalid access_token"),
        ("access_token_file = \"SECRET\"", "`access_token_file`"),
        ("jwt_profile_json = \"SECRET\"", "`jwt_profile_json`"),
        ("system_api { key = \"SECRET\" }", "`system_api.key`"),
        ("client_cert_pem = \"SECRET\"\nclient_key_pem = \"SECRET\"", "`client_key_pem`"),
        ("transport_headers = { Authorization = \"SECRET\" }", "`transport_headers`"),
        ("url = \"http://me:SECRET@localhost:1\"", "Invalid url"),
    ] {
        stage.provider(&block.replace("SECRET", SECRET));
        stage.plan().fails(&[named]).lacks(&["s3cret"]);
    }
    stage.provider("");
    for argument in ["token_file", "gate_headers_file"] {
        stage.write(&[&Block::new("data \"jwt_idp_login_test\" \"it\"").with("idp_id", "1").with(argument, SECRET)]);
        stage.plan().fails(&[&format!("Invalid {argument}")]).lacks(&["s3cret"]);
    }
}

#[test]
fn the_schema_marks_them_as_sensitive() {
    let stage = Stage::instance();
    stage.take_no_shortcuts();
    let schema: serde_json::Value =
        serde_json::from_str(&stage.run(&["providers", "schema", "-json"]).ok().stdout).unwrap();
    let block = &schema["provider_schemas"]["terraform.local/local/jwt"]["provider"]["block"];
    for name in ["access_token", "jwt_profile_json", "client_secret", "client_key_pem", "transport_headers"] {
        assert_eq!(block["attributes"][name]["sensitive"], true, "{name}");
    }
    assert_eq!(block["block_types"]["system_api"]["block"]["attributes"]["key"]["sensitive"], true);
}
