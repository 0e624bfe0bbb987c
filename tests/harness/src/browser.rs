//! A headless Chromium with an empty profile, driven over WebDriver.

use std::{
    env, fs,
    path::{Path, PathBuf},
    process::Command,
};

use base64::{Engine, engine::general_purpose::STANDARD};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::{Run, Running, eventually, http_client, skip};

/// The key under which WebDriver gives an element's id.
const ELEMENT: &str = "element-6066-11e4-a52e-4f735466cecf";

/// A Chromium session, which closes when it is dropped.
pub struct Browser {
    session_url: String,
    driver: Option<Running>,
    _dir: TempDir,
}

fn on_path(program: &str) -> Option<PathBuf> {
    env::split_paths(&env::var_os("PATH")?).map(|dir| dir.join(program)).find(|path| path.is_file())
}

impl Browser {
    /// Returns true, with a note that the test was skipped, if Chromium or its driver is not installed.
    pub fn is_missing() -> bool {
        let is_missing = on_path("chromium").is_none() || on_path("chromedriver").is_none();
        if is_missing {
            skip("chromium and chromedriver");
        }
        is_missing
    }

    /// Starts a browser that resolves only `localhost` and the names below it, and accepts any certificate.
    pub fn start() -> Self {
        let dir = TempDir::new().unwrap();
        let driver = Running::start(Command::new("chromedriver").arg("--port=0").env("HOME", dir.path()));
        let mut port = None;
        eventually("chromedriver listens", || {
            port = announced_port(&driver.stdout_so_far());
            port.is_some()
        });
        let session_url = format!("http://127.0.0.1:{}/session", port.unwrap());
        let mut browser = Self { session_url, driver: Some(driver), _dir: dir };

        let options = json!({"binary": on_path("chromium"), "args": chromium_arguments()});
        let capabilities = json!({"acceptInsecureCerts": true, "goog:chromeOptions": options});
        let session = browser.post("", json!({"capabilities": {"alwaysMatch": capabilities}}));
        browser.session_url += &format!("/{}", session["sessionId"].as_str().unwrap());
        browser
    }

    pub fn open(&self, url: &str) {
        self.post("/url", json!({"url": url}));
    }

    /// Clears all cookies, so that another user can log in. That is faster than starting a new browser.
    pub fn clear_cookies(&self) {
        self.post("/goog/cdp/execute", json!({"cmd": "Network.clearBrowserCookies", "params": {}}));
    }

    /// Opens `url` in two new tabs at once, and runs `in_tab` in each. The tabs are closed afterwards.
    pub fn in_two_tabs<T>(&self, url: &str, in_tab: impl Fn() -> T) -> Vec<T> {
        let first = self.get("/window");
        self.evaluate(&format!("[1, 2].forEach(() => window.open({}, '_blank', 'noopener'))", Value::from(url)));
        let tabs = || self.get("/window/handles").as_array().unwrap().clone();
        eventually("both tabs are open", || tabs().len() == 3);
        let visit = |tab: Value| {
            self.post("/window", json!({"handle": tab}));
            let result = in_tab();
            http_client().delete(format!("{}/window", self.session_url)).send().unwrap();
            result
        };
        let results = tabs().into_iter().filter(|tab| *tab != first).map(visit).collect();
        self.post("/window", json!({"handle": first}));
        results
    }

    pub fn url(&self) -> String {
        self.get("/url").as_str().unwrap_or_default().into()
    }

    /// Returns the value of a JavaScript expression, or null if the page is being replaced.
    pub fn evaluate(&self, expression: &str) -> Value {
        let script = json!({"script": format!("return {expression}"), "args": []});
        self.try_post("/execute/sync", &script).unwrap_or_default()
    }

    /// Waits for a loaded page whose address starts with `url` and that shows `text`.
    #[track_caller]
    pub fn wait_for(&self, url: &str, text: &str) {
        eventually(&format!("{url} shows {text:?}"), || {
            let page = self.evaluate("[location.href, document.readyState, document.body.innerText]");
            let part = |index: usize| page[index].as_str().unwrap_or_default();
            part(0).starts_with(url) && part(1) == "complete" && part(2).contains(text)
        });
    }

    #[track_caller]
    pub fn click(&self, selector: &str) {
        self.post(&format!("{}/click", self.element(selector)), json!({}));
    }

    #[track_caller]
    pub fn type_into(&self, selector: &str, text: &str) {
        self.post(&format!("{}/value", self.element(selector)), json!({"text": text}));
    }

    #[track_caller]
    pub fn fill_in(&self, selector: &str, text: &str) {
        // Control-A selects what is there. Unlike WebDriver's `clear`, typing over it reaches a script's own state.
        self.type_into(selector, &format!("\u{e009}a\u{e000}\u{e003}{text}"));
    }

    pub fn save_screenshot(&self, path: &Path) {
        let png = STANDARD.decode(self.get("/screenshot").as_str().unwrap()).unwrap();
        fs::create_dir_all(path.parent().unwrap()).and_then(|()| fs::write(path, png)).unwrap();
    }

    #[track_caller]
    fn element(&self, selector: &str) -> String {
        let found = self.post("/element", json!({"using": "css selector", "value": selector}));
        format!("/element/{}", found[ELEMENT].as_str().unwrap())
    }

    fn get(&self, path: &str) -> Value {
        let response = http_client().get(format!("{}{path}", self.session_url)).send().unwrap();
        response.json::<Value>().unwrap()["value"].take()
    }

    #[track_caller]
    fn post(&self, path: &str, body: Value) -> Value {
        self.try_post(path, &body).unwrap_or_else(|error| panic!("{path} with {body}: {error}"))
    }

    fn try_post(&self, path: &str, body: &Value) -> Result<Value, String> {
        let request = http_client().post(format!("{}{path}", self.session_url)).json(body);
        let response = request.timeout(crate::run::WATCHDOG).send().unwrap();
        let is_success = response.status().is_success();
        let value = response.json::<Value>().unwrap()["value"].take();
        if is_success { Ok(value) } else { Err(value["message"].to_string()) }
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        let _ = http_client().delete(&self.session_url).send();
        if let Some(driver) = self.driver.take() {
            driver.stop();
        }
    }
}

fn announced_port(driver_output: &str) -> Option<u16> {
    let (_, rest) = driver_output.split_once("started successfully on port ")?;
    rest.split_once('.')?.0.parse().ok()
}

fn chromium_arguments() -> Vec<&'static str> {
    let mut arguments = vec![
        "--headless",
        "--window-size=900,1300",
        "--disable-gpu",
        "--disable-quic",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--no-first-run",
        "--no-proxy-server",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE *.localhost",
    ];
    // Chromium refuses to start its sandbox as root.
    if Run::of(Command::new("id").arg("-u")).stdout.trim() == "0" {
        arguments.push("--no-sandbox");
    }
    arguments
}
