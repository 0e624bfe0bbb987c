//! Decides what follows from the server's version, such as the two takeovers that an IdP's options open on an old one.

use semver::Version;

use crate::zitadel::Options;

const UPGRADE: &str = "upgrade to the newest 4.x, which fixes further takeovers";

/// A server's version. The default is one that could not be read or parsed, which counts as current.
#[derive(Default)]
pub struct ServerVersion(Option<Version>);

impl ServerVersion {
    pub fn parse(text: &str) -> Self {
        let version = Version::parse(text.trim().trim_start_matches('v')).ok();
        // Builds from source use placeholders such as `v0.0.0-dev`.
        Self(version.filter(|version| version.major > 0))
    }

    /// Returns whether the server has the fix for CVE-2026-105213. The rule is from that advisory, and was not seen on
    /// a server.
    pub fn login_v2_refuses_deactivated_orgs(&self) -> bool {
        self.0.as_ref().is_none_or(|version| *version >= Version::new(4, 17, 1))
    }

    pub fn takeover_warnings(&self, options: &Options) -> Vec<String> {
        let Some(version) = &self.0 else { return Vec::new() };
        // The version is shown without its suffix, which is the server's free text.
        let suffix = if version.pre.is_empty() { "" } else { " (a pre-release)" };
        let server = format!("The server is ZITADEL {}.{}.{}{suffix}", version.major, version.minor, version.patch);
        let mut warnings = Vec::new();
        if options.is_linking_allowed && *version < Version::new(4, 17, 3) {
            warnings.push(format!(
                "{server}, and the IdP has `is_linking_allowed`. By CVE-2026-105207, an attacker who can log in with \
                 the IdP can then take over another user's account on login v2. 4.17.3 fixes it, but {UPGRADE}. Until \
                 then, set `is_linking_allowed = false`, which stops the attack on the login page, but not through the \
                 API."
            ));
        }
        let fixed_in = if version.major <= 3 { Version::new(3, 4, 14) } else { Version::new(4, 16, 2) };
        if options.is_creation_allowed && *version < fixed_in {
            warnings.push(format!(
                "{server}, and the IdP has `is_creation_allowed`. By CVE-2026-105215, an attacker can then create an \
                 account on login v1 for a subject that never logged in. {fixed_in} fixes it, but {UPGRADE}. Until \
                 then, set `is_creation_allowed = false` on every IdP of the login page, since one IdP with the option \
                 opens the attack for all of them."
            ));
        }
        warnings
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_warning_ends_with_the_version_that_fixes_it() {
        let options = Options { is_linking_allowed: true, is_creation_allowed: true, ..Options::default() };
        for (text, fixes) in [
            ("v2.71.19", &["4.17.3", "3.4.14"][..]),
            ("v3.4.13", &["4.17.3", "3.4.14"]),
            ("v3.4.14", &["4.17.3"]),
            ("v4.0.0-rc.1", &["4.17.3", "4.16.2"]),
            ("4.9.0", &["4.17.3", "4.16.2"]),
            ("v4.16.1+build.7", &["4.17.3", "4.16.2"]),
            ("v4.16.2", &["4.17.3"]),
            ("v4.17.3-rc.1", &["4.17.3"]),
            ("v4.17.3", &[]),
            ("v4.100.0", &[]),
            ("v5.0.0", &[]),
            ("", &[]),
            ("v4.16", &[]),
            ("v0.0.0-dev", &[]),
            ("2026-07-01T10:00:00Z", &[]),
        ] {
            let warnings = ServerVersion::parse(text).takeover_warnings(&options);
            assert_eq!(warnings.len(), fixes.len(), "{text}: {warnings:?}");
            for (warning, fix) in warnings.iter().zip(fixes) {
                assert!(warning.contains(&format!("{fix} fixes it")), "{text}: {warning}");
            }
        }
    }
}
