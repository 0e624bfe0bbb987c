//! Parses the addresses in `url` and `connect_url`.

use url::{Position, Url};

use crate::net;

/// An http or https address in the one spelling that ZITADEL uses as its issuer.
#[derive(Clone, Debug, PartialEq)]
pub struct Endpoint(Url);

/// The paths that follow the host in a URL that was copied from the browser or the docs.
const PASTED_PATHS: [&str; 6] = ["ui", "admin", "management", "oauth", ".well-known", "v2"];

impl Endpoint {
    /// Parses an instance's public URL. Errors complete a sentence that starts with the argument's name.
    pub fn public(text: &str) -> Result<Self, &'static str> {
        let endpoint = Self::with_any_path(text)?;
        match endpoint.0.path() {
            "/" => Ok(endpoint),
            _ => Err("has a path, but ZITADEL serves only at the root of its domain. Write the host alone, as in \
                \"https://auth.example.com\". If a gateway needs the path, put that URL in `connect_url`."),
        }
    }

    /// Parses an address to connect to, which may have a gateway's path prefix.
    pub fn with_any_path(text: &str) -> Result<Self, &'static str> {
        let absolute = if text.contains("://") { text.to_owned() } else { format!("https://{text}") };
        let mut url = net::absolute_url(&absolute)
            .filter(|url| !matches!(url.host_str(), Some("http" | "https")))
            .ok_or("is not an http or https URL. Write it as in \"https://auth.example.com\".")?;
        if !url.username().is_empty() || url.password().is_some() {
            return Err("has a user name or password in it. Remove that, and use one of the credential arguments.");
        }
        let first_segment = url.path_segments().and_then(|mut segments| segments.next()).unwrap_or_default();
        let path = if PASTED_PATHS.contains(&first_segment) { "" } else { url.path().trim_end_matches('/') }.to_owned();
        url.set_path(&path);
        url.set_query(None);
        url.set_fragment(None);
        Ok(Self(url))
    }

    /// Returns the address without a trailing slash.
    pub fn as_str(&self) -> &str {
        self.0.as_str().trim_end_matches('/')
    }

    pub fn is_exposed(&self) -> bool {
        net::is_exposed(&self.0)
    }

    pub fn skipped_proxy_variables(&self) -> Vec<&'static str> {
        net::skipped_proxy_variables(&self.0)
    }

    pub(super) fn scheme(&self) -> &str {
        self.0.scheme()
    }

    pub(super) fn authority(&self) -> &str {
        &self.0[Position::BeforeHost..Position::AfterPort]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_address_give_the_same_issuer() {
        for text in [
            "auth.example.com",
            "auth.example.com:443",
            "HTTPS://Auth.Example.COM/",
            "https://auth.example.com:443//",
            "https://auth.example.com/ui/console/instance?id=idp#top",
            "https://auth.example.com/.well-known/openid-configuration",
        ] {
            assert_eq!(Endpoint::public(text).unwrap().as_str(), "https://auth.example.com", "{text}");
        }
        assert_eq!(Endpoint::public("http://localhost:80").unwrap().as_str(), "http://localhost");
        assert_eq!(Endpoint::public("[::1]:8443").unwrap().authority(), "[::1]:8443");
    }

    #[test]
    fn only_the_address_to_connect_to_may_have_a_path() {
        assert!(Endpoint::public("https://a.example/zitadel").unwrap_err().starts_with("has a path"));
        assert_eq!(Endpoint::with_any_path("a.example/zitadel/").unwrap().as_str(), "https://a.example/zitadel");
    }

    #[test]
    fn what_is_no_address_is_refused() {
        for text in
            ["grpc://a.example", "https://", "a b", "https:/a.example", "https://me:pw@a.example", "a.example:x"]
        {
            assert!(Endpoint::with_any_path(text).is_err(), "{text}");
        }
    }
}
