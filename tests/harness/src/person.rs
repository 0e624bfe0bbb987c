//! A user who does all that either of ZITADEL's login pages asks: they fill in a form, enter a code, or give a
//! password.

use std::{
    path::PathBuf,
    time::{Duration, Instant},
};

use serde_json::{Value, json};

use crate::{Api, Browser, eventually, literal};

pub const PASSWORD: &str = "Correct-horse-1";

/// The paths that the login pages show only for a moment, on their way to another page.
const PASSING_PATHS: [&str; 2] = ["/process", "/signedin"];
/// How long a page may show nothing to act on before the login counts as stuck.
const PATIENCE: Duration = Duration::from_secs(20);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stop {
    Form,
    Code,
    Password,
}

#[derive(Debug, PartialEq)]
pub enum Ending {
    /// The user has reached the application, at this URL.
    Arrived(String),
    /// The page insists on a second factor, and offers one to set up. This person goes no further.
    SecondFactor,
    /// The user can go no further. The text has the page's URL and content.
    Stuck(String),
}

#[derive(Debug)]
pub struct Journey {
    pub stops: Vec<Stop>,
    pub ending: Ending,
}

pub struct Person<'a> {
    pub browser: &'a Browser,
    /// The client that replaces a mailbox: ZITADEL returns to it the code that it would send by email.
    pub api: &'a Api,
    /// The email address that the user types into a form which has no usable one.
    pub email: String,
    /// The login name and password of the user's existing account.
    pub account: Option<(String, String)>,
    /// Each screenshot's path starts with this.
    pub screenshots: PathBuf,
}

impl Person<'_> {
    /// Opens the login page, clicks the IdP's button, and [goes on](Self::go_on).
    pub fn log_in(&self, login_url: &str, idp_name: &str, application_url: &str) -> Journey {
        // A page that has nothing but one IdP goes there by itself.
        if !self.choose_idp(login_url, idp_name) && self.has("[name=loginName]") {
            return Journey { stops: Vec::new(), ending: Ending::Stuck(format!("no button: {}", self.page())) };
        }
        self.go_on(application_url)
    }

    /// Opens the login page, and enters the login name of the user's account instead of choosing an IdP.
    pub fn give_login_name(&self, login_url: &str) {
        let (login_name, _) = self.account.as_ref().unwrap();
        self.browser.open(login_url);
        eventually("the login page has loaded", || self.is_ready());
        self.screenshot("0-login-page");
        if self.has("[name=loginName]") {
            self.browser.fill_in("[name=loginName]", login_name);
            self.send_form();
        } else {
            // Login v2 offers the login names that this browser has tried before.
            assert!(self.click_text(login_name), "{}", self.page());
        }
    }

    /// Opens the login page and clicks the IdP's button. Returns `false` if there is none.
    pub fn choose_idp(&self, login_url: &str, idp_name: &str) -> bool {
        self.browser.open(login_url);
        eventually("the login page has loaded", || self.is_ready());
        self.screenshot("0-login-page");
        self.click_text(idp_name)
    }

    /// Clicks the button with this text. Returns `false` if there is none.
    fn click_text(&self, text: &str) -> bool {
        let button = format!(
            "[...document.querySelectorAll('a.lgn-idp, button')].find(it => it.innerText.includes({}))",
            literal(text)
        );
        self.browser.evaluate(&format!("(button => (button?.click(), !!button))({button})")) == true
    }

    /// Does whatever ZITADEL's pages ask, until the browser is at the application or nothing more can be done.
    pub fn go_on(&self, application_url: &str) -> Journey {
        let mut stops = Vec::new();
        let mut last_action = Instant::now();
        let ending = loop {
            std::thread::sleep(Duration::from_millis(50));
            let is_overdue = last_action.elapsed() > PATIENCE;
            if !self.is_ready() && !is_overdue {
                continue;
            }
            let url = self.browser.url();
            if url.starts_with(application_url) {
                break Ending::Arrived(url);
            }
            if self.act(&mut stops) {
                last_action = Instant::now();
            } else if self.insists_on_second_factor() {
                break Ending::SecondFactor;
            } else if self.shows_failure() || is_overdue {
                break Ending::Stuck(self.page());
            }
        };
        self.screenshot("9-end");
        Journey { stops, ending }
    }

    /// Does what the page asks. Returns `false` if it has nothing to do, or nothing that has not been tried.
    fn act(&self, stops: &mut Vec<Stop>) -> bool {
        let is_new = |stop| !stops.contains(&stop);
        let stop = if self.has("button[name=skip]") {
            return self.submit("button[name=skip]");
        } else if self.has("button[name=autoregisterbutton]") && is_new(Stop::Form) {
            self.fill_in_form_of_v1();
            Stop::Form
        } else if self.has("[data-testid=firstname-text-input]") && is_new(Stop::Form) {
            self.fill_in_form_of_v2();
            Stop::Form
        } else if self.has("#code") && self.has("[name=userID]") && is_new(Stop::Code) {
            if !self.enter_code() {
                return false;
            }
            Stop::Code
        } else if self.has("button[name=linkbutton]") && self.account.is_some() && is_new(Stop::Password) {
            self.link_by_hand();
            Stop::Password
        } else if self.has("input[name=password]") && self.account.is_some() && is_new(Stop::Password) {
            self.browser.fill_in("input[name=password]", &self.account.as_ref().unwrap().1);
            self.send_form();
            Stop::Password
        } else if self.has("#change-old-password") && is_new(Stop::Password) {
            self.change_password();
            Stop::Password
        } else if self.is_confirmation_of_v1() {
            return self.submit("form button.lgn-primary[type=submit]");
        } else {
            return false;
        };
        stops.push(stop);
        true
    }

    /// Fills in the form, but keeps a well-formed address, since the gate may have verified that one.
    fn fill_in_form_of_v1(&self) {
        self.screenshot("1-form");
        self.browser.fill_in("#firstname", "Typed");
        self.browser.fill_in("#lastname", "Name");
        self.browser.fill_in("#username", &format!("typed-{:08x}", fastrand::u32(..)));
        self.browser.fill_in("#phone", "");
        self.fix_email("#email");
        self.submit("button[name=autoregisterbutton]");
    }

    fn fill_in_form_of_v2(&self) {
        self.screenshot("1-form");
        if self.has("[data-testid=username-text-input]") {
            self.browser.fill_in("[data-testid=username-text-input]", "typed");
        }
        self.browser.fill_in("[data-testid=firstname-text-input]", "Typed");
        self.browser.fill_in("[data-testid=lastname-text-input]", "Name");
        self.fix_email("[data-testid=email-text-input]");
        self.send_form();
    }

    fn send_form(&self) {
        if self.has("#submit-button") {
            self.submit("#submit-button");
        } else {
            eventually("the form is complete", || self.has("[data-testid=submit-button]:enabled"));
            self.browser.click("[data-testid=submit-button]");
        }
    }

    fn fix_email(&self, selector: &str) {
        let is_usable = format!("(it => it.value != '' && it.checkValidity())(document.querySelector('{selector}'))");
        if self.browser.evaluate(&is_usable) != true {
            self.browser.fill_in(selector, &self.email);
        }
    }

    /// Returns false if ZITADEL has no code to send to this account.
    fn enter_code(&self) -> bool {
        self.screenshot("2-code");
        let user = self.browser.evaluate("document.querySelector('[name=userID]').value");
        let request = json!({"userId": user, "returnCode": {}});
        let (_, answer) = self.api.send("POST /zitadel.user.v2.UserService/SendEmailCode", &request);
        let Some(code) = answer["verificationCode"].as_str() else { return false };
        self.browser.fill_in("#code", code);
        self.submit("#submit-button")
    }

    fn link_by_hand(&self) {
        let (login_name, password) = self.account.as_ref().unwrap();
        self.screenshot("1-link");
        self.submit("button[name=linkbutton]");
        for (selector, text) in [("#loginName", login_name), ("#password", password)] {
            // The page that activates an account has a field for a password too, beside the one for its code.
            if self.has(selector) && !self.has("#code") {
                self.browser.fill_in(selector, text);
                self.submit("#submit-button");
            }
        }
    }

    fn change_password(&self) {
        let (_, password) = self.account.as_ref().unwrap();
        self.screenshot("3-password");
        self.browser.fill_in("#change-old-password", password);
        self.browser.fill_in("#change-new-password", &format!("{password}2"));
        self.browser.fill_in("#change-password-confirmation", &format!("{password}2"));
        self.submit("#change-password-button");
    }

    /// Clicks a button of login v1, which always leads to a new page, and waits for that.
    fn submit(&self, selector: &str) -> bool {
        self.browser.evaluate("window.isOldPage = true");
        self.browser.click(selector);
        eventually("the next page has loaded", || {
            self.browser.evaluate("window.isOldPage === undefined && document.readyState == 'complete'") == true
        });
        true
    }

    /// Returns whether the page only says that a step is done.
    fn is_confirmation_of_v1(&self) -> bool {
        self.has("form button.lgn-primary[type=submit]")
            && !self.has("form input:not([type=hidden]), .lgn-error, button[name=linkbutton]")
    }

    fn insists_on_second_factor(&self) -> bool {
        // Login v1 offers its factors as radio buttons. Login v2's IdP buttons have a hidden input of the same name.
        self.has("#qrcode, input[type=radio][name=provider], a[href*='/otp/time-based/set']")
    }

    fn shows_failure(&self) -> bool {
        let url = self.browser.url();
        let failure_paths = ["/failure", "/linking-failed", "/account-not-found"];
        let is_link_offer = self.has("button[name=linkbutton]");
        let has_error_title = self.browser.evaluate("/^[45]\\d\\d /.test(document.title)") == true;
        let is_error_of_gate = has_error_title || self.page().contains("Start the login again");
        failure_paths.iter().any(|path| url.contains(path))
            || is_error_of_gate
            || is_link_offer
            || self.has(".lgn-error, #main-frame-error, [data-testid=error], .text-yellow-600")
    }

    /// Returns whether the page has loaded, and on login v2 also been taken over by its script. Before that, a click
    /// does nothing.
    fn is_ready(&self) -> bool {
        let is_ready = "document.readyState == 'complete' && (!self.__next_f || [...document.querySelectorAll('h1')]\
                        .some(it => Object.keys(it).some(key => key.startsWith('__react'))))";
        let url = self.browser.url();
        let is_passing = PASSING_PATHS.iter().any(|path| url.contains(path)) && !self.has(".text-yellow-600");
        !is_passing && self.browser.evaluate(is_ready) == true
    }

    fn has(&self, selector: &str) -> bool {
        self.browser.evaluate(&format!("document.querySelector({}) !== null", Value::from(selector))) == true
    }

    fn page(&self) -> String {
        let text = self.browser.evaluate("document.body.innerText");
        let words: Vec<_> = text.as_str().unwrap_or_default().split_whitespace().collect();
        format!("{} {}", self.browser.url(), words.join(" "))
    }

    fn screenshot(&self, step: &str) {
        self.browser.save_screenshot(&PathBuf::from(format!("{}-{step}.png", self.screenshots.display())));
    }
}

/// Returns a user without a password. Their screenshots in `target/tmp/screenshots` start with `screenshot_name`.
pub fn person<'a>(browser: &'a Browser, stage: &'a crate::Stage, screenshot_name: &str) -> Person<'a> {
    let screenshots = PathBuf::from("target/tmp/screenshots").join(screenshot_name);
    Person { browser, api: &stage.api, email: String::new(), account: None, screenshots }
}
