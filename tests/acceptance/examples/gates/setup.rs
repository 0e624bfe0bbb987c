//! An example as it is shipped, over https, with the real Dex, oauth2-proxy and proxy before a real ZITADEL.

use std::sync::{Arc, Mutex};

use harness::{
    Application, Backends, Browser, Daemon, Dex, DexUser, Ending, LoginPage, OAuth2Proxy, Person, ProxyProgram,
    ReverseProxy, Stage, Stop, eventually, free_port, person,
};
use serde_json::Value;
use url::Url;
use zitadel_simulator::{
    proxy::{Fault, Proxy, Seen},
    web::{Front, Reply},
};

use super::{apply_example, issue_certificate};
use crate::examples::{
    own_host::{self, Layout, ProxyFile},
    relay::site::{Settings, Site},
};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Example {
    OwnHost(ProxyFile),
    Relay,
}

pub struct Story {
    /// The prefix of the screenshots' names in `target/tmp/screenshots`.
    pub name: &'static str,
    /// Whether the employee is in so many groups that the token has 16 kB.
    pub has_large_token: bool,
    /// The value for the variable `client_id` of `main.tf`.
    pub client_id: &'static str,
    pub relay_host: &'static str,
    /// Where TLS ends. The relay and the shorter file for Traefik are tried only with TLS at the proxy.
    pub layout: Layout,
    /// A shorter `cookie_expire` for oauth2-proxy, since a test cannot wait for the example's.
    pub session_lifetime: Option<&'static str>,
}

impl Story {
    pub fn named(name: &'static str) -> Self {
        Self {
            name,
            has_large_token: false,
            client_id: Dex::CLIENT_ID,
            relay_host: "gate.localhost",
            layout: Layout::TlsAtProxy,
            session_lifetime: None,
        }
    }

    /// Runs `test` with each example and proxy, on each login page.
    pub fn tell(&self, test: impl Fn(&Setup)) {
        self.tell_on_v1(&test);
        self.tell_on_v2(&test);
    }

    pub fn tell_on_v1(&self, test: impl Fn(&Setup)) {
        self.tell_on_page(false, test);
    }

    pub fn tell_on_v2(&self, test: impl Fn(&Setup)) {
        self.tell_on_page(true, test);
    }

    fn tell_on_page(&self, is_v2: bool, test: impl Fn(&Setup)) {
        let own_host = ProxyProgram::ALL.map(|program| Example::OwnHost(ProxyFile::Shipped(program)));
        let only_for_v2 = is_v2.then_some(Example::OwnHost(ProxyFile::TraefikForLoginV2));
        for example in own_host.into_iter().chain([Example::Relay]).chain(only_for_v2) {
            if self.layout != Layout::TlsAtProxy && !matches!(example, Example::OwnHost(ProxyFile::Shipped(_))) {
                continue;
            }
            let Some(stage) = Stage::real() else { return };
            let Some(LoginPage::V2(login_v2_url)) = LoginPage::v2_for_browser() else { return };
            if Daemon::is_missing("dex") || Daemon::is_missing("oauth2-proxy") {
                return;
            }
            if !example.program().is_missing() {
                println!("== {example:?}, on login {}", if is_v2 { "v2" } else { "v1" });
                test(&Setup::start(stage, self, example, is_v2, &login_v2_url.parse().unwrap()));
            }
        }
    }

    fn groups(&self) -> Vec<String> {
        // Random names, since oauth2-proxy compresses its cookies.
        let random_name = || std::iter::repeat_with(fastrand::alphanumeric).take(20).collect();
        let more = std::iter::repeat_with(random_name).take(if self.has_large_token { 510 } else { 0 });
        more.chain(["staff".into()]).collect()
    }
}

impl Example {
    fn program(self) -> ProxyProgram {
        match self {
            Self::OwnHost(file) => file.program(),
            Self::Relay => ProxyProgram::Nginx,
        }
    }

    fn name(self) -> String {
        match self {
            Self::OwnHost(ProxyFile::TraefikForLoginV2) => "traefik-short".into(),
            Self::OwnHost(file) => format!("{:?}", file.program()).to_lowercase(),
            Self::Relay => "relay".into(),
        }
    }
}

/// The proxy before ZITADEL, and the relay if the example has one.
struct Proxies {
    zitadel: ReverseProxy,
    relay: Option<Site>,
}

impl Proxies {
    fn start(stage: &Stage, story: &Story, example: Example, backends: Backends, gate_port: u16) -> Self {
        if let Example::OwnHost(file) = example {
            return Self { zitadel: file.start(stage, story.layout, backends, gate_port), relay: None };
        }
        issue_certificate(stage);
        // The relay's README asks for this line.
        let buffers = |_: &str| "large_client_header_buffers 4 64k;".into();
        let zitadel = ReverseProxy::start(ProxyProgram::Nginx, stage, backends, buffers);
        let settings = Settings {
            gate_host: story.relay_host,
            zitadel_port: zitadel.port,
            zitadel_ca_pem: &stage.read("server.crt"),
            oauth2_proxy_port: gate_port,
            edits: &[],
        };
        Self { relay: Some(Site::start(stage, &settings)), zitadel }
    }

    fn oauth2_url(&self) -> String {
        match &self.relay {
            Some(site) => format!("{}/oauth2", site.url),
            None => format!("{}/gate/oauth2", self.zitadel.url()),
        }
    }

    fn localized(&self, name: &str, issuer: &str) -> String {
        match &self.relay {
            Some(site) => site.localized(name, &self.zitadel.url(), issuer),
            None => own_host::localized(name, &self.zitadel, issuer),
        }
    }
}

/// A recorder between the proxy and oauth2-proxy, which passes all traffic on unchanged.
pub struct GateRecorder {
    proxy: Proxy,
    answers: Arc<Mutex<Vec<Reply>>>,
}

impl GateRecorder {
    fn before(port: u16) -> Self {
        let (proxy, answers) = (Proxy::start(port, Front::default()), Arc::<Mutex<Vec<Reply>>>::default());
        let shared = answers.clone();
        let record = Fault::Rewrite(Arc::new(move |reply| shared.lock().unwrap().push(reply.clone())));
        proxy.set(move |_| record.clone());
        Self { proxy, answers }
    }

    /// Returns an address that leads to oauth2-proxy, past the proxy.
    pub fn url(&self) -> String {
        self.proxy.server.url()
    }

    /// Returns the `Cookie` header of the browser's last request.
    pub fn browsers_cookie(&self) -> String {
        self.proxy.seen().last().unwrap().header("cookie").into()
    }

    /// Returns the query of the last login that has come to the gate.
    pub fn last_login(&self) -> String {
        let query_in = |seen: &Seen| Some(seen.header("x-forwarded-uri").split_once("/jwt?")?.1.into());
        self.proxy.seen().iter().rev().find_map(query_in).unwrap()
    }

    /// Returns each value that oauth2-proxy has sent in this header.
    pub fn answered(&self, name: &str) -> Vec<String> {
        let answers = self.answers.lock().unwrap();
        answers.iter().flat_map(|it| it.headers.get_all(name)).map(|value| value.to_str().unwrap().into()).collect()
    }
}

pub struct Setup {
    pub browser: Browser,
    pub application: Application,
    pub page: LoginPage,
    pub program: ProxyProgram,
    pub dex: Dex,
    pub gate: GateRecorder,
    /// The email address of a user whom the gate admits.
    pub employee: String,
    /// The email address of a user whom Dex knows, but the gate refuses.
    pub stranger: String,
    screenshots: String,
    _oauth2_proxy: OAuth2Proxy,
    proxies: Proxies,
    pub stage: Stage,
}

impl Setup {
    fn start(stage: Stage, story: &Story, example: Example, is_v2: bool, login_v2_url: &Url) -> Self {
        let oauth2_proxy_port = free_port();
        let gate = GateRecorder::before(oauth2_proxy_port);
        let backends = Backends { zitadel: stage.world.port(), login_v2: login_v2_url.port().unwrap() };
        let proxies = Proxies::start(&stage, story, example, backends, gate.proxy.server.port);

        let (employee, stranger) = (format!("{}@example.com", stage.prefix), "stranger@example.org".to_owned());
        let users = [&employee, &stranger].map(|email| DexUser { email: email.clone(), groups: story.groups() });
        let dex = Dex::start(&stage, &format!("{}/callback", proxies.oauth2_url()), &users);

        let configuration = proxies.localized("oauth2-proxy.cfg", &dex.issuer);
        let configuration = configuration.replace("127.0.0.1:4180", &format!("127.0.0.1:{oauth2_proxy_port}"));
        let configuration = match story.session_lifetime {
            Some(lifetime) => {
                configuration.replace("cookie_expire = \"4m\"", &format!("cookie_expire = \"{lifetime}\""))
            }
            None => configuration,
        };
        let start_gate = |who: &[_]| OAuth2Proxy::start(&stage, &configuration, oauth2_proxy_port, who);
        let refusal = start_gate(&[]).err().expect("the gate does not start until it is told who gets in");
        refusal.says(&["missing setting for email validation"]);
        let who = [("OAUTH2_PROXY_EMAIL_DOMAINS", "example.com"), ("OAUTH2_PROXY_ALLOWED_GROUPS", "staff")];
        // oauth2-proxy asks for a token with groups only if `OAUTH2_PROXY_ALLOWED_GROUPS` is set.
        let who = if story.has_large_token { &who[..] } else { &who[..1] };
        let oauth2_proxy = start_gate(who).unwrap_or_else(|run| panic!("{}", run.stdout));

        let mut main_tf = proxies.localized("main.tf", &dex.issuer);
        if !is_v2 {
            // The gates guide asks for this line where login v1 meets Dex's tokens.
            main_tf = main_tf.replace("  header_name ", "  is_creation_allowed = var.auto_register\n  header_name ");
        }
        if example == Example::Relay && story.relay_host != "localhost" {
            // Only a browser is sure to resolve the names below `localhost`.
            main_tf = main_tf.replace("visit_gate        = true", "");
        }
        apply_example(&stage, &main_tf, story.client_id, &dex.keys_endpoint()).ok();
        let zitadel_url = proxies.zitadel.url();
        let page = if is_v2 { LoginPage::V2(format!("{zitadel_url}/ui/v2/login")) } else { LoginPage::V1 };
        Self {
            browser: Browser::start(),
            application: Application::on_page(&stage, &zitadel_url, &page),
            screenshots: format!("{}-{}-{}", story.name, example.name(), page.name()),
            page,
            program: example.program(),
            dex,
            gate,
            employee,
            stranger,
            _oauth2_proxy: oauth2_proxy,
            proxies,
            stage,
        }
    }

    pub fn person(&self) -> Person<'_> {
        Person { email: self.employee.clone(), ..person(&self.browser, &self.stage, &self.screenshots) }
    }

    pub fn is_on_own_host(&self) -> bool {
        self.proxies.relay.is_none()
    }

    /// Returns the address below which oauth2-proxy has its own pages.
    pub fn oauth2_url(&self) -> String {
        self.proxies.oauth2_url()
    }

    #[track_caller]
    pub fn click_idps_button(&self) {
        assert!(self.person().choose_idp(&self.application.login_url(), &self.stage.name("Company gate")));
    }

    /// Signs the employee in at the gate, outside any login. Returns the subject, as the gate's own page shows it.
    pub fn sign_in_at_gate(&self) -> String {
        let userinfo = format!("{}/userinfo", self.oauth2_url());
        self.browser.open(&format!("{}/start", self.oauth2_url()));
        self.dex.sign_in(&self.browser, &self.employee);
        eventually("the sign-in is over", || !self.browser.url().starts_with(&self.dex.issuer));
        self.browser.open(&userinfo);
        let page = self.browser.evaluate("document.querySelector('pre').innerText");
        serde_json::from_str::<Value>(page.as_str().unwrap()).unwrap()["user"].as_str().unwrap().into()
    }

    /// Goes on to the application. Returns the stops on the way, and the account that it gets.
    #[track_caller]
    pub fn arrive(&self) -> (Vec<Stop>, Value) {
        let journey = self.person().go_on(&self.application.callback_url());
        let Ending::Arrived(url) = &journey.ending else { panic!("{journey:?}") };
        (journey.stops, self.application.account(&self.stage, url))
    }
}
