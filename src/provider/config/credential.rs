//! Which credential the provider block and the environment give.

use super::{
    Arguments, Flaw, Reader,
    arguments::{Given, variable},
};
use crate::zitadel::{Credential, CredentialKind as Kind, RsaKey, ServiceKey, bearer_token};

const KINDS: [(Kind, &[&str]); 4] = [
    (Kind::Token, &["access_token", "access_token_file"]),
    (Kind::Key, &["jwt_profile_json", "jwt_profile_file"]),
    (Kind::Client, &["client_id", "client_secret"]),
    (Kind::System, &["system_api", "system_api.user", "system_api.key", "system_api.key_file", "system_api.audience"]),
];

/// The environment counts only where the block is silent.
const SOURCES: [fn(&Arguments, &'static str) -> Option<Given>; 2] = [Arguments::in_block, Arguments::in_environment];

impl Reader<'_> {
    pub(super) fn credential(&mut self) -> Option<Credential> {
        let named = SOURCES.iter().map(|source| {
            let first_given = |names: &[&'static str]| names.iter().find_map(|name| source(self.arguments, name));
            KINDS.iter().filter_map(|(kind, names)| Some((*kind, first_given(names)?))).collect::<Vec<_>>()
        });
        match &named.into_iter().find(|kinds| !kinds.is_empty()).unwrap_or_default()[..] {
            [(kind, _)] => self.of_kind(*kind),
            [(_, first), (_, second), ..] => self.conflict(first, second),
            [] => {
                self.missing(
                    "No credential is set. Set ZITADEL_ACCESS_TOKEN to a service user's personal access token, or use \
                     `access_token_file`, `jwt_profile_file`, `client_id` with `client_secret`, or `system_api`.",
                );
                None
            }
        }
    }

    fn of_kind(&mut self, kind: Kind) -> Option<Credential> {
        let verbatim = |text: &str| Ok::<_, &str>(text.to_owned());
        match kind {
            Kind::Token => {
                let given = self.one_of(&["access_token", "access_token_file"])?;
                let token = self.parse(&given, bearer_token)?;
                Some(Credential::Token { token, file: given.name.ends_with("_file").then_some(given.text) })
            }
            Kind::Key => self.part(&["jwt_profile_json", "jwt_profile_file"], ServiceKey::parse).map(Credential::Key),
            Kind::Client => {
                let (id, secret) = (self.part(&["client_id"], verbatim), self.part(&["client_secret"], verbatim));
                Some(Credential::Client { id: id?, secret: secret?.into() })
            }
            Kind::System => {
                let user = self.part(&["system_api.user"], verbatim);
                let key = self.part(&["system_api.key", "system_api.key_file"], RsaKey::parse);
                Some(Credential::System {
                    audience: self.read("system_api.audience", verbatim),
                    user: user?,
                    key: key?,
                })
            }
        }
    }

    fn part<T, E: AsRef<str>>(
        &mut self,
        names: &[&'static str],
        parse: impl FnOnce(&str) -> Result<T, E>,
    ) -> Option<T> {
        let given = self.one_of(names)?;
        self.parse(&given, parse)
    }

    /// A needed part of a credential, which any one of `names` can give.
    fn one_of(&mut self, names: &[&'static str]) -> Option<Given> {
        for source in SOURCES {
            let mut given = names.iter().filter_map(|name| source(self.arguments, name));
            match (given.next(), given.next()) {
                (Some(only), None) => return Some(only),
                (Some(first), Some(second)) => return self.conflict(&first, &second),
                (None, _) => {}
            }
        }
        let ways: Vec<_> = names.iter().flat_map(|name| [format!("`{name}`"), variable(name)]).collect();
        self.missing(&format!("The credential is incomplete. Set {}.", ways.join(" or ")));
        None
    }

    fn conflict<T>(&mut self, first: &Given, second: &Given) -> Option<T> {
        let problem = format!("and {} are both set, and only one can be used. Remove one.", second.label());
        self.note(Flaw::Invalid, first, "More than one credential", &problem);
        None
    }
}
