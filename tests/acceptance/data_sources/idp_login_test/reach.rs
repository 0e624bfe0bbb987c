//! How the login test reaches ZITADEL, and which failures are errors instead of findings.

use harness::{Gate, Stage, TRANSPORTS, every_kind};
use zitadel_simulator::proxy::Fault;

use super::{Setup, assert_passes};

#[test]
fn it_works_with_every_credential_and_encoding_through_connect_url() {
    let setup = Setup::on(Stage::instance());
    let stage = &setup.stage;
    let test = setup.test_with_token("it", &Gate::token(Gate::ISSUER, "u1"));
    stage.set_env("ZITADEL_URL", "http://localhost:1");
    stage.set_env("ZITADEL_CONNECT_URL", &format!("http://127.0.0.1:{}", stage.proxy.server.port));
    for transport in TRANSPORTS {
        for kind in every_kind(stage) {
            stage
                .provider(&format!("transport = \"{transport}\"\ntransport_headers = {{ x-pass = \"open\" }}\n{kind}"));
            stage.proxy.heal();
            let result = setup.result(&test);
            assert_passes(&result);
            assert_eq!(result["subject"], "u1");
            let callback = stage.proxy.seen().into_iter().find(|seen| seen.path == "/idps/jwt").unwrap();
            assert_eq!((callback.header("x-pass"), callback.header("authorization")), ("open", ""));
        }
    }
}

#[test]
fn a_lost_verdict_is_made_good_by_a_new_login() {
    let setup = Setup::on(Stage::instance());
    setup.stage.proxy.fail(1, |seen| seen.path == "/idps/jwt", Fault::DropAfter);
    assert_passes(&setup.result(&setup.test_with_token("it", &Gate::token(Gate::ISSUER, "u1"))));
}

#[test]
fn an_unknown_idp_or_an_unreachable_server_is_an_error() {
    let setup = Setup::on(Stage::instance());
    let (stage, test) = (&setup.stage, setup.test("it"));
    setup.read(&test.with("idp_id", "1")).fails(&["test a login with IdP 1"]);
    stage.set_env("ZITADEL_RETRY_TIMEOUT", "0s");
    stage.proxy.fail(9, |seen| seen.path == "/idps/jwt", Fault::Drop);
    setup.read(&test).fails(&["test a login with IdP", "/idps/jwt"]);
    stage.proxy.set(|_| Fault::Drop);
    setup.read(&test).fails(&["test a login with IdP"]);
}

#[test]
fn an_unusable_file_is_an_error_that_quotes_none_of_it() {
    let setup = Setup::on(Stage::instance());
    let headers = |text: &str| setup.test("it").with("gate_headers_file", setup.stage.file("headers", text));
    setup.read(&headers("session=hunter2")).fails(&["line 1 is not a header"]).lacks(&["hunter2"]);
    setup.read(&headers("Cookie: hunter2…")).fails(&["line 1 was cut short"]).lacks(&["hunter2"]);
    setup.read(&headers("# nothing")).fails(&["has no header"]);
    setup.read(&headers("Cookie: a=b").with("token_file", "a.jwt")).fails(&["Two ways to log in"]);
    let two_lines = setup.test_with_token("it", "hunter2\nhunter3");
    setup.read(&two_lines).fails(&["Invalid token_file"]).lacks(&["hunter2"]);
}
