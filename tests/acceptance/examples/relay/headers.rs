//! What the relay sends on. This needs no ZITADEL: a recorder stands in for it.

use harness::{Nginx, Relay, Stage, http_client};
use zitadel_simulator::{proxy::Fault, web::Reply};

use super::{forwarded::PROOF, site::RecordedSite};
use crate::examples::gates::{PARAMETERS, example, https_client, large_token};

/// Starts a relay that has to try both callbacks, and gets `answer` from the second.
fn relay_of_login_v1(stage: &Stage, answer: Reply) -> Option<RecordedSite> {
    let relay = RecordedSite::start(stage)?;
    let answer_to = move |path: &str| if path == "/idps/jwt" { Reply::html(400, "") } else { answer.clone() };
    relay.zitadel.set(move |seen| Fault::Answer(answer_to(&seen.path)));
    Some(relay)
}

#[test]
fn zitadel_gets_the_gates_token_and_only_harmless_headers_of_the_browser() {
    let stage = Stage::always_simulated();
    let Some(relay) = relay_of_login_v1(&stage, Reply::html(200, "")) else { return };
    let token = large_token("u1");
    let headers = [
        // These cookies are as large as oauth2-proxy's are for a token of 16 kB.
        ("cookie", format!("{}; {PROOF}; more={}", relay.authenticator.sign_in(&token), "c".repeat(58_000))),
        ("x-gate-token", "forged".into()),
        ("authorization", "Basic of-the-gate".into()),
        // ZITADEL would choose its instance by these headers, so the relay must not pass them on.
        ("x-forwarded-host", "gate.example.com".into()),
        ("x-forwarded-for", "host=gate.example.com".into()),
        // nginx cannot edit a compressed page.
        ("accept-encoding", "gzip".into()),
        ("accept-language", "de".into()),
        ("user-agent", "a browser".into()),
    ];
    let request = headers.into_iter().fold(relay.login(), |request, (name, value)| request.header(name, value));
    assert_eq!(request.send().unwrap().status(), 200);

    let seen = relay.zitadel.seen();
    let paths: Vec<_> = seen.iter().map(|request| request.path.as_str()).collect();
    assert_eq!(paths, ["/idps/jwt", "/ui/login/login/jwt/authorize"]);
    for request in seen {
        let mut names: Vec<_> = request.headers.keys().map(|name| name.as_str()).collect();
        names.sort_unstable();
        assert_eq!(names, ["accept-language", "connection", "host", "user-agent", "x-forwarded-for", "x-gate-token"]);
        assert!(request.header("x-gate-token") == format!("Bearer {token}"));
        assert_eq!(format!("https://{}", request.header("host")), relay.zitadel.server.url());
        assert_eq!((request.header("x-forwarded-for"), request.header("accept-language")), ("127.0.0.1", "de"));
    }
}

#[test]
fn only_plain_parameters_are_written_into_a_page() {
    let stage = Stage::always_simulated();
    let Some(relay) = relay_of_login_v1(&stage, Reply::new(200, "text/html", "<form action=\"/next\">")) else {
        return;
    };
    let cookie = format!("{PROOF}; {}", relay.authenticator.sign_in("token"));
    let get = |query: &str| {
        https_client().get(format!("{}?{query}", relay.jwt_endpoint())).header("cookie", &cookie).send().unwrap()
    };
    let page = get(&format!("own=(1)&{PARAMETERS}&userAgentID=(2)")).text().unwrap();
    let callback = format!("{}/ui/login/login/jwt/callback", relay.zitadel.server.url());
    assert!(page.contains(&format!("url={callback}?{PARAMETERS}\">")), "{page}");
    for query in ["", "authRequestID=1", "authRequestID=(1)&userAgentID=2", "authRequestID=1&userAgentID=%22%3E"] {
        assert_eq!(get(query).status(), 400, "{query}");
    }
}

#[test]
fn an_nginx_in_front_of_zitadel_needs_the_larger_buffers_too() {
    if Nginx::is_missing() {
        return;
    }
    let relay_conf = example("relay/relay.conf", &[]);
    let larger_buffers = relay_conf.lines().find(|line| line.starts_with("large_client_header_buffers")).unwrap();
    for (setting, status) in [("", 400), (larger_buffers, 204)] {
        let front = Nginx::start(|address| format!("server {{ listen {address}; {setting} return 204; }}"));
        let relay = Relay::start(&format!("http://127.0.0.1:{}", front.port)).unwrap();
        let cookie = relay.authenticator.sign_in(&large_token("u1"));
        let request = http_client().get(format!("{}?{PARAMETERS}", relay.jwt_endpoint())).header("cookie", cookie);
        assert_eq!(request.send().unwrap().status(), status);
    }
}
