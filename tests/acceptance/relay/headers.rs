//! What the relay sends on. This needs no ZITADEL: a recorder stands in for it.

use harness::{Nginx, Relay, Stage, http_client};
use zitadel_simulator::{
    proxy::{Fault, Proxy},
    web::Reply,
};

use super::large_token;

const PARAMETERS: &str = "authRequestID=1&userAgentID=a-b_c";

/// A stage whose proxy has the relay try both callbacks, and accepts at the second.
fn recording_stage() -> Stage {
    let stage = Stage::always_simulated();
    stage.proxy.set(|seen| Fault::Answer(Reply::html(if seen.path == "/idps/jwt" { 400 } else { 200 }, "")));
    stage
}

#[track_caller]
fn assert_both_callbacks_got(recorder: &Proxy, token: &str) {
    let seen = recorder.seen();
    let paths: Vec<_> = seen.iter().map(|request| request.path.as_str()).collect();
    assert_eq!(paths, ["/idps/jwt", "/ui/login/login/jwt/authorize"]);
    assert!(seen.iter().all(|request| request.header("x-gate-token") == token));
}

#[test]
fn zitadel_gets_the_authenticators_token_and_only_harmless_headers_of_the_browser() {
    let stage = recording_stage();
    let Some(relay) = Relay::start(&stage.proxy.server.url()) else { return };
    let token = large_token("u1");
    let headers = [
        ("cookie", format!("{}; token={token}", relay.authenticator.sign_in(&token))),
        ("x-gate-token", "forged".into()),
        ("authorization", "Basic of-the-gate".into()),
        // ZITADEL would look for its instance by these.
        ("x-forwarded-host", "gate.example.com".into()),
        ("x-forwarded-for", "host=gate.example.com".into()),
        // nginx cannot edit a compressed page.
        ("accept-encoding", "gzip".into()),
        ("accept-language", "de".into()),
        ("user-agent", "a browser".into()),
    ];
    let mut request = http_client().get(format!("{}?{PARAMETERS}", relay.jwt_endpoint()));
    for (name, value) in headers {
        request = request.header(name, value);
    }
    assert_eq!(request.send().unwrap().status(), 200);

    assert_both_callbacks_got(&stage.proxy, &token);
    for seen in stage.proxy.seen() {
        let mut names: Vec<_> = seen.headers.keys().map(|name| name.as_str()).collect();
        names.sort_unstable();
        assert_eq!(names, ["accept-language", "connection", "host", "user-agent", "x-forwarded-for", "x-gate-token"]);
        assert_eq!(format!("http://{}", seen.header("host")), stage.proxy.server.url());
        assert_eq!((seen.header("x-forwarded-for"), seen.header("accept-language")), ("127.0.0.1", "de"));
    }
}

#[test]
fn only_plain_parameters_are_written_into_a_page() {
    let stage = Stage::always_simulated();
    let form = Reply::new(200, "text/html", "<form action=\"/next\">");
    stage
        .proxy
        .set(move |seen| Fault::Answer(if seen.path == "/idps/jwt" { Reply::html(400, "") } else { form.clone() }));
    let Some(relay) = Relay::start(&stage.proxy.server.url()) else { return };
    let cookie = relay.authenticator.sign_in("token");
    let get = |query: &str| {
        http_client().get(format!("{}?{query}", relay.jwt_endpoint())).header("cookie", &cookie).send().unwrap()
    };
    let page = get(&format!("own=(1)&{PARAMETERS}&userAgentID=(2)")).text().unwrap();
    assert!(page.contains(&format!("/jwt/callback?{PARAMETERS}\">")), "{page}");
    for query in ["", "authRequestID=1", "authRequestID=(1)&userAgentID=2", "authRequestID=1&userAgentID=%22%3E"] {
        assert_eq!(get(query).status(), 400, "{query}");
    }
}

#[test]
fn behind_a_gate_that_sets_the_header_it_works_as_the_guide_says() {
    let replacement = "set $gate_token $http_x_gate_token;";
    assert!(harness::section("docs/guides/login.md", "2. Relay the login").contains(replacement));
    let block = Relay::block();
    let kept = block.split("\n\n").filter(|paragraph| !paragraph.starts_with("location = /gate-auth"));
    let lines = kept.flat_map(str::lines).filter(|line| !line.trim().starts_with("auth_request_set"));
    let lines = lines.map(|line| if line.trim().starts_with("auth_request") { replacement } else { line });

    let stage = recording_stage();
    let block = lines.collect::<Vec<_>>().join("\n");
    let Some(relay) = Relay::with_block(&block, &stage.proxy.server.url()) else { return };
    let token = large_token("u1");
    let request = http_client().get(format!("{}?{PARAMETERS}", relay.jwt_endpoint())).header("x-gate-token", &token);
    assert_eq!(request.send().unwrap().status(), 200);
    assert_both_callbacks_got(&stage.proxy, &token);
}

#[test]
fn an_nginx_in_front_of_zitadel_needs_the_larger_buffers_too() {
    if Nginx::is_missing() {
        return;
    }
    let block = Relay::block();
    let larger_buffers = block.lines().find(|line| line.starts_with("large_client_header_buffers")).unwrap();
    for (setting, status) in [("", 400), (larger_buffers, 204)] {
        let front = Nginx::start(|address| format!("server {{ listen {address}; {setting} return 204; }}"));
        let relay = Relay::start(&format!("http://127.0.0.1:{}", front.port)).unwrap();
        let cookie = relay.authenticator.sign_in(&large_token("u1"));
        let request = http_client().get(format!("{}?{PARAMETERS}", relay.jwt_endpoint())).header("cookie", cookie);
        assert_eq!(request.send().unwrap().status(), status);
    }
}
