//! Rules with which a recorder answers a gate as ZITADEL's login pages do. `forwarded` has the real pages.

use zitadel_simulator::{
    proxy::{Fault, Seen},
    web::Reply,
};

pub const CALLBACK_V2: &str = "/idps/jwt";
pub const CALLBACK_V1: &str = "/ui/login/login/jwt/authorize";
pub const BROWSER_CHECK: &str = "/ui/login/login";
pub const START_AGAIN: &str = "Start the login again at the application.";
/// The cookie by which ZITADEL knows the browser that has started the logins `1` and `with-prompt`.
pub const STARTERS_COOKIE: &str = "zitadel.useragent=starter";

/// Queries in which the browser check finds the login `1` or none, while the callback can find the login `2`.
pub const AMBIGUOUS_QUERIES: [&str; 7] = [
    "authRequestID=1&userAgentID=a&authRequestID=2",
    "authRequestID=1&authrequestid=2&userAgentID=a",
    "authRequestID=1&userAgentID=a;authRequestID=2",
    "authRequestID=1&userAgentID=a&authRequest%49D=2",
    "authRequestID=&authRequestID=2&userAgentID=a",
    "authrequestid=2&userAgentID=a",
    "authRequestID=&a=?authRequestID=1&userAgentID=a",
];

/// Answers a login that v1 has started.
pub fn login_v1(seen: &Seen) -> Fault {
    let first = |name: &str| {
        let mut pairs = url::form_urlencoded::parse(seen.query.as_bytes());
        pairs.find(|(key, _)| key == name).map(|(_, value)| value.into_owned()).unwrap_or_default()
    };
    let (login, is_starter) = (first("authRequestID"), seen.header("cookie").contains(STARTERS_COOKIE));
    let redirect = Reply::html(302, "").with_header("location", "/onward");
    Fault::Answer(match (seen.path.as_str(), login.as_str()) {
        (CALLBACK_V2, _) => Reply::html(400, ""),
        (CALLBACK_V1, _) => Reply::html(200, "The callback's page"),
        (_, "") => redirect,
        (BROWSER_CHECK, "1") if is_starter => redirect,
        ("/ui/login/login/externalidp", "1" | "with-prompt") if is_starter && !first("idpConfigID").is_empty() => {
            redirect
        }
        // ZITADEL sends its pages in chunks, which a proxy passes on before it has the whole answer.
        _ => Reply::html(200, "Another page of ZITADEL's").with_header("transfer-encoding", "chunked"),
    })
}

/// Answers a login of v2 that ends at `target`.
pub fn redirect_to(target: &str) -> impl Fn(&Seen) -> Fault + use<> {
    let reply = Reply::html(302, "").with_header("location", target);
    move |_| Fault::Answer(reply.clone())
}

/// Returns URLs at which a browser leaves `origin`, although most of them name it.
pub fn lookalikes(origin: &str) -> Vec<String> {
    let (_, host) = origin.split_once("://").unwrap();
    let targets = [
        "https://other.example/".into(),
        "//other.example/".into(),
        "/\\other.example/".into(),
        "other-app://callback/".into(),
        format!("{origin}.other.example/"),
        format!("{origin}1/"),
        format!("{origin}@other.example/"),
        format!("https://other.example\\@{host}/"),
        format!("https://other.example/{origin}/"),
    ];
    targets.map(|target| format!("{target}?token=secret")).into()
}
