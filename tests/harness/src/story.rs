//! The stories of `tests/recordings/4.16/login-pages.jsonl`: a setup, and what a person met on each login page.

use std::fs;

use serde::Deserialize;
use serde_json::{Map, Value, json};

use crate::Gate;

const PATH: &str = "tests/recordings/4.16/login-pages.jsonl";

/// A stop's name in the recording, and the words by which a warning announces it.
const STOPS: [(&str, &str); 4] = [
    ("form", "fills in a form"),
    ("code", "enters a code"),
    ("password", "gives the password"),
    ("second factor", "gives a second factor"),
];

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Story {
    #[serde(rename = "story")]
    pub title: String,
    /// The arguments of `jwt_idp` that are not at their default.
    pub idp: Map<String, Value>,
    /// Changes to a token that has every claim. Null removes one.
    claims: Map<String, Value>,
    pub accounts: Vec<StoryAccount>,
    /// The organization that the login names, or else the default organization.
    pub org: StoryOrg,
    pub other_org: Option<StoryOrg>,
    pub login: StoryLogin,
    v1: String,
    v2: String,
}

#[derive(Clone, Copy, Default, Deserialize, PartialEq)]
pub enum StoryLogin {
    #[default]
    Named,
    #[serde(rename = "unnamed")]
    Unnamed,
    #[serde(rename = "unnamed, loginDefaultOrg off")]
    UnnamedWithoutDefaultOrg,
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct StoryOrg {
    /// How the organization's login policy differs from a new instance's, or `None` if it has no policy of its own.
    policy: Option<Map<String, Value>>,
    /// Whether the organization's login policy lacks the IdP.
    pub unlinked: bool,
    pub deactivated: bool,
    pub domain_in_login_names: bool,
}

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct StoryAccount {
    pub id: Option<String>,
    pub user_name: String,
    pub email: String,
    pub unverified: bool,
    pub linked: bool,
    pub service: bool,
    pub in_other_org: bool,
    pub must_change_password: bool,
    /// Whether it was imported without a password, which leaves it in `USER_STATE_INITIAL`.
    pub initial: bool,
    /// Whether its address was marked as verified afterwards. The import itself drops that mark.
    pub verified_later: bool,
    /// `lock`, `deactivate`, or `unlock` for an account that was locked and unlocked again.
    pub state: Option<String>,
}

impl Default for StoryAccount {
    fn default() -> Self {
        Self {
            id: None,
            user_name: "old-{name}".into(),
            email: "old-{name}@example.com".into(),
            unverified: false,
            linked: false,
            service: false,
            in_other_org: false,
            must_change_password: false,
            initial: false,
            verified_later: false,
            state: None,
        }
    }
}

/// The values that replace the placeholders in a story.
pub struct StoryNames {
    /// The person's subject and user name.
    pub name: String,
    /// The domain of the story's other organization.
    pub domain: String,
}

impl StoryNames {
    pub fn fill_in(&self, text: &str) -> String {
        text.replace("{name}", &self.name)
            .replace("{NAME}", &self.name.to_uppercase())
            .replace("{domain}", &self.domain)
            .replace("{long}", &"x".repeat(201))
    }
}

impl StoryOrg {
    pub fn has_own_policy(&self) -> bool {
        self.policy.is_some()
    }

    /// Returns the settings in force, in the API's names.
    pub fn policy(&self) -> Value {
        let mut policy = json!({
            "allowUsernamePassword": true,
            "allowRegister": true,
            "allowExternalIdp": true,
            "allowDomainDiscovery": true,
            "passwordCheckLifetime": "864000s",
            "externalLoginCheckLifetime": "864000s",
            "secondFactors": ["SECOND_FACTOR_TYPE_OTP"],
        });
        policy.as_object_mut().unwrap().extend(self.policy.clone().unwrap_or_default());
        policy
    }
}

impl Story {
    /// The ZITADEL version on which the stories were recorded.
    pub const SERVER_VERSION: &str = "v4.16.1";

    pub fn all() -> Vec<Self> {
        fs::read_to_string(PATH).unwrap().lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    pub fn option(&self, name: &str) -> bool {
        self.idp.get(name).map_or(name.ends_with("_allowed"), |value| value == true)
    }

    pub fn claims(&self, names: &StoryNames) -> Value {
        let mut claims = Gate::claims(Gate::ISSUER, &names.name);
        for (claim, value) in &self.claims {
            claims[claim] = value.as_str().map_or(value.clone(), |text| names.fill_in(text).into());
        }
        claims.as_object_mut().unwrap().retain(|_, value| !value.is_null());
        claims
    }

    /// Returns the recorded outcome: `in`, the extra steps of the login such as `form, code`, or `fails: ` and what the
    /// page showed.
    pub fn recorded(&self, version: &str) -> &str {
        if version == "v1" { &self.v1 } else { &self.v2 }
    }

    pub fn record(&self, version: &str, outcome: &str) {
        let rewrite = |line: &str| {
            let Some((setup, _)) = line.split_once(",\"v1\":") else { panic!("{line} has no outcomes") };
            let story: Self = serde_json::from_str(line).unwrap();
            let outcome_of =
                |page| if story.title == self.title && page == version { outcome } else { story.recorded(page) };
            format!("{setup},\"v1\":{},\"v2\":{}}}\n", json!(outcome_of("v1")), json!(outcome_of("v2")))
        };
        fs::write(PATH, fs::read_to_string(PATH).unwrap().lines().map(rewrite).collect::<String>()).unwrap();
    }
}

/// Returns whether a test's findings report this outcome: a failure with what the page shows, or exactly its extra
/// steps.
pub fn findings_tell(outcome: &str, problems: &[String], warnings: &[String]) -> bool {
    if let Some(shown) = outcome.strip_prefix("fails: ") {
        return matches!(problems, [problem] if problem.contains(shown));
    }
    let is_announced = |words: &str| warnings.iter().any(|warning| warning.contains(words));
    let stops_agree = STOPS.iter().all(|(stop, words)| outcome.contains(stop) == is_announced(words));
    !outcome.is_empty() && problems.is_empty() && stops_agree
}
