//! Decides what follows from the server's version.

use semver::Version;

/// The oldest version without a known account takeover. 4.20.4 still lets a second factor be bypassed.
const RECOMMENDED: Version = Version::new(4, 20, 5);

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

    pub fn upgrade_warning(&self) -> Option<String> {
        let version = self.0.as_ref().filter(|version| **version < RECOMMENDED)?;
        // The version is shown without its suffix, which is the server's free text.
        let suffix = if version.pre.is_empty() { "" } else { " (a pre-release)" };
        Some(format!(
            "The server is ZITADEL {}.{}.{}{suffix}, in which attackers can take over accounts. No setting of the IdP or \
             the gate stops all of those attacks, so upgrade to {RECOMMENDED} or later. See \"Recommended versions and \
             options\" in the guide \"Security\" (docs/guides/security.md).",
            version.major, version.minor, version.patch
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_version_before_the_recommended_one_gets_the_warning() {
        let warning = |text| ServerVersion::parse(text).upgrade_warning();
        for text in ["v2.71.19", "v3.4.14", "v4.0.0-rc.1", "4.9.0", "v4.16.1+build.7", "v4.20.4", "v4.20.5-rc.1"] {
            assert!(warning(text).is_some_and(|warning| warning.contains("upgrade to 4.20.5 or later")), "{text}");
        }
        for text in
            ["v4.20.5", "v4.20.5+build.7", "v4.100.0", "v5.0.0", "", "v4.16", "v0.0.0-dev", "2026-07-01T10:00:00Z"]
        {
            assert_eq!(warning(text), None, "{text}");
        }
    }
}
