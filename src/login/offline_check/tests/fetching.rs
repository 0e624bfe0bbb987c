//! Tests of keys endpoints, redirects and encodings. A real ZITADEL, if there is one, must agree with each.

use std::io::Write;

use flate2::{Compression, write::GzEncoder};
use harness::Gate;
use zitadel_simulator::{
    keys,
    web::{Certificate, Front, Reply, Request, Server, header},
};

use super::{
    case::{Release, is_unjudged},
    generate::AUDIENCE,
    zitadel::Zitadel,
};
use crate::{
    login::offline_check::{self, Expected, Findings},
    net::{Trust, parse_certificates},
};

/// Endpoints, each with a part of its problem, or with nothing if a login works. `HOST` is the gate, with its port.
const ENDPOINTS: &[(&str, &str)] = &[
    ("http://HOST/keys", ""),
    ("HTTP://HOST/keys?p=B2C_1_sign-in&a=%20#b", ""),
    ("http://HOST/my%20keys", ""),
    ("http://HOST/a%2Fb", ""),
    ("http://HOST//keys", "answers HTTP 404"),
    ("http://HOST:1/keys", "not a valid URL"),
    ("HOST/keys", "not an absolute URL"),
    ("http://HOST\\keys", "not a valid URL"),
    ("http://HOST/ke\tys", "not a valid URL"),
    ("http://HOST/ke\nys", "not a valid URL"),
    ("http://HOST/keys?a b", "not a valid URL"),
    ("http://HOST/100%", "not a valid URL"),
    ("http:/HOST/keys", "not an absolute URL"),
    ("http:///HOST/keys", "not an absolute URL"),
    ("//HOST/keys", "not an absolute URL"),
    ("http://HOST/private", "answers HTTP 401"),
    ("http://me:p%40ss@HOST/private", ""),
    ("http://me:p%40ss@HOST/302?/private", ""),
    ("http://me:p%40ss@HOST/302?http://HOST/private", "answers HTTP 401"),
    ("http://HOST/301?/303?/307?/308?/keys", ""),
    ("http://HOST/302?/302?/302?/302?/302?/keys", "more than four times"),
    ("http://HOST/300?/keys", "answers HTTP 300"),
    ("http://HOST/302", "answers HTTP 302"),
    ("http://HOST/302?a/../keys", ""),
    ("http://HOST/302?//HOST/keys", ""),
    ("http://HOST/302?http:keys", "not a valid http URL"),
    ("http://HOST/302?/%", "not a valid http URL"),
    ("http://HOST/203", "answers HTTP 203"),
    ("http://HOST/packed?gzip", ""),
    ("http://HOST/packed?GZip", ""),
    ("http://HOST/packed?x-gzip", "is gzipped"),
    ("http://HOST/packed?gzip,identity", "is gzipped"),
    ("http://HOST/packed-in-two?gzip", ""),
    ("http://HOST/packed-and-more?gzip", "not whole gzip"),
    ("http://HOST/packed-and-cut?gzip", "not whole gzip"),
    ("http://HOST/plain?gzip", "not whole gzip"),
    ("http://HOST/plain?br", ""),
];

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// Answers as the request's path says. The query gives the target of a redirect, or the `Content-Encoding` of a body.
fn serve(request: &Request) -> Reply {
    let query = request.uri().query().unwrap_or_default();
    let set = keys::jwk_set().to_string().into_bytes();
    let encoded = |body: &[u8]| Reply::new(200, "text/plain", body.to_vec()).with_header("content-encoding", query);
    let status = |status| Reply::new(status, "text/plain", set.clone());
    let packed = gzip(&set);
    match &request.uri().path()[1..] {
        "keys" | "my%20keys" | "a%2Fb" => status(200),
        "private" if header(request, "authorization") == Some("Basic bWU6cEBzcw==") => status(200),
        "private" => status(401),
        "plain" => encoded(&set),
        "packed" => encoded(&packed),
        "packed-in-two" => encoded(&[gzip(&set[..9]), gzip(&set[9..])].concat()),
        "packed-and-more" => encoded(&[&packed[..], b"\n"].concat()),
        "packed-and-cut" => encoded(&packed[..packed.len() - 1]),
        "packed-and-huge" => encoded(&gzip(&[set.clone(), vec![b' '; 1 << 20]].concat())),
        other => status(other.parse().unwrap_or(404)).with_header("location", query),
    }
}

fn start_gate(front: Front) -> Server {
    Server::http(front, |request| async move { Some(serve(&request)) })
}

fn check(keys_endpoint: &str, trust: Trust) -> Findings {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    let expected = Expected { issuer: Gate::ISSUER, audience: Some(AUDIENCE) };
    runtime.block_on(offline_check::check(&expected, keys_endpoint, trust, None))
}

#[track_caller]
fn assert_problem(keys_endpoint: &str, trust: Trust, wanted: &str) {
    let findings = check(keys_endpoint, trust);
    assert!(!wanted.is_empty() || !is_unjudged(&findings), "{keys_endpoint:?}: {findings:?}");
    let problems = findings.problems.concat();
    assert!(problems.contains(wanted) && problems.is_empty() == wanted.is_empty(), "{keys_endpoint:?}: {problems}");
}

#[test]
fn an_endpoint_works_just_if_it_works_for_zitadel() {
    let gate = start_gate(Front::default());
    let mut zitadel = Zitadel::from_environment();
    for (pattern, problem) in ENDPOINTS {
        let endpoint = pattern.replace("HOST", &format!("localhost:{}", gate.port));
        assert_problem(&endpoint, Trust::default(), problem);
        let Some(zitadel) = &mut zitadel else { continue };
        let idp = zitadel.add_idp(&endpoint);
        let outcome = zitadel.log_in(&idp, &Gate::token(Gate::ISSUER, "u1"));
        let is_laxer = outcome.is_ok() && zitadel.release(&idp) == Release::August2025;
        assert!(outcome.is_ok() == problem.is_empty() || is_laxer, "{pattern:?}: {outcome:?}");
    }
}

#[test]
fn what_a_browser_would_repair_is_a_problem() {
    let gate = start_gate(Front::default());
    for (before, after) in [("", " "), ("", "\n"), ("", "\u{a0}"), (" ", "")] {
        assert_problem(&format!("{before}{}/keys{after}", gate.url()), Trust::default(), "white space");
    }
}

#[test]
fn an_unusual_spelling_is_fetched_but_not_judged() {
    let gate = start_gate(Front::default());
    for pattern in [
        "http://localhost:PORT/my keys",
        "http://localhost:PORT/a/../keys",
        "http://localhost:PORT/a/%2E%2e/keys",
        "http://localhost:PORT/.\\keys",
        "http://localhost:PORT/keys#%",
        "http://me:p^ss@localhost:PORT/keys",
        "http://127.1:PORT/keys",
        "http://%6cocalhost:PORT/keys",
        "http://localhost:PORT/302?/a/%2e%2e/keys",
    ] {
        let findings = check(&pattern.replace("PORT", &gate.port.to_string()), Trust::default());
        assert!(findings.problems.is_empty() && is_unjudged(&findings), "{pattern}: {findings:?}");
    }
}

#[test]
fn the_size_limit_holds_after_unpacking() {
    let gate = start_gate(Front::default());
    assert_problem(&format!("{}/packed-and-huge?gzip", gate.url()), Trust::default(), "more than 1 MiB");
}

#[test]
fn a_redirect_may_lead_to_https_but_not_away_from_it() {
    let certificate = Certificate::from_private_ca("localhost");
    let trust = || Trust { extra_roots: parse_certificates(&certificate.trust_pem).unwrap(), accept_any: false };
    let plain = start_gate(Front::default());
    let secure = start_gate(Front { tls: Some(certificate.clone()), ..Front::default() });
    assert_problem(&format!("{}/302?{}/keys", plain.url(), secure.url()), trust(), "");
    assert_problem(&format!("{}/302?{}/keys", secure.url(), plain.url()), trust(), "from https to http");
}

#[test]
fn each_private_host_on_the_way_gets_one_warning() {
    let gate = start_gate(Front::default());
    let findings = check(&format!("{}/302?/302?http://127.0.0.1:{}/keys", gate.url(), gate.port), Trust::default());
    let [by_name, by_address] = &findings.warnings[..] else { panic!("{findings:?}") };
    assert!(by_name.contains("from localhost") && by_name.contains("`ZITADEL_HTTPCLIENT_DENYLIST`"), "{by_name}");
    assert!(by_address.contains("from 127.0.0.1"), "{by_address}");
    assert!(findings.problems.is_empty());
}
