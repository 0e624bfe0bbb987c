//! Enough of a browser for login v1: cookies for each host, redirects and refreshes.
//!
//! It runs no script, so it takes the cookie of the relay's browser check unchecked. `gates::forwarded` tries that check.

use std::collections::{BTreeMap, HashMap};

use url::Url;

use crate::examples::gates::https_client;

#[derive(Default)]
pub struct Visitor {
    /// The cookies' values, by host and then by name.
    cookies: HashMap<String, BTreeMap<String, String>>,
}

pub struct Page {
    pub url: Url,
    pub html: String,
}

impl Page {
    /// Returns the text from the first `start` up to the next double quote, as in an attribute's value.
    pub fn text_after(&self, start: &str) -> Option<&str> {
        self.html.split_once(start)?.1.split('"').next()
    }
}

impl Visitor {
    /// Keeps a cookie, which is given as `name=value`.
    pub fn keep_cookie(&mut self, url: &Url, cookie: &str) {
        let name = cookie.split('=').next().unwrap();
        self.cookies.entry(url.host_str().unwrap().into()).or_default().insert(name.into(), cookie.into());
    }

    /// Opens `url`, follows redirects and refreshes as a browser does, and returns the last page.
    #[track_caller]
    pub fn open(&mut self, mut url: Url) -> Page {
        for _ in 0..20 {
            let cookies = self.cookies.get(url.host_str().unwrap()).into_iter().flat_map(BTreeMap::values);
            let cookies = cookies.cloned().collect::<Vec<_>>().join("; ");
            let response = https_client().get(url.clone()).header("cookie", cookies).send().unwrap();
            for cookie in response.headers().get_all("set-cookie") {
                self.keep_cookie(&url, cookie.to_str().unwrap().split(';').next().unwrap());
            }
            let redirect = response.headers().get("location").map(|location| location.to_str().unwrap().to_owned());
            let page = Page { url, html: response.text().unwrap() };
            if let Some(name) = page.text_after("const cookie = \"") {
                self.keep_cookie(&page.url, &format!("{name}=1"));
                url = page.url;
                continue;
            }
            match redirect.as_deref().or(page.text_after("http-equiv=\"refresh\" content=\"0; url=")) {
                Some(next) => url = page.url.join(next).unwrap(),
                None => return page,
            }
        }
        panic!("the login goes round in circles, through {url}");
    }
}
