//! Which credential the provider block and the environment give.

use super::{
    block::{ProviderBlock, SystemApi},
    reader::{Flaw, Reader},
    source::{Given, Source, variable},
};
use crate::{
    plugin::Text,
    zitadel::{Credential, CredentialKind, RsaKey, ServiceKey, bearer_token},
};

/// An argument's name, and its value in the block.
type Argument<'a> = (&'static str, &'a Text);

/// A secret that is given either directly or as a file.
struct Secret<'a> {
    content: Argument<'a>,
    file: Argument<'a>,
}

struct Arguments<'a> {
    token: Secret<'a>,
    key: Secret<'a>,
    client_id: Argument<'a>,
    client_secret: Argument<'a>,
    system_user: Argument<'a>,
    system_key: Secret<'a>,
    system_audience: Argument<'a>,
    has_system_block: bool,
}

pub fn read(reader: &mut Reader, block: &ProviderBlock) -> Option<Credential> {
    let no_system_block = SystemApi::default();
    let system = block.system_api().unwrap_or(&no_system_block);
    let arguments = Arguments {
        token: Secret {
            content: ("access_token", &block.access_token),
            file: ("access_token_file", &block.access_token_file),
        },
        key: Secret {
            content: ("jwt_profile_json", &block.jwt_profile_json),
            file: ("jwt_profile_file", &block.jwt_profile_file),
        },
        client_id: ("client_id", &block.client_id),
        client_secret: ("client_secret", &block.client_secret),
        system_user: ("system_api.user", &system.user),
        system_key: Secret {
            content: ("system_api.key", &system.key),
            file: ("system_api.key_file", &system.key_file),
        },
        system_audience: ("system_api.audience", &system.audience),
        has_system_block: block.system_api().is_some(),
    };
    match arguments.named_kinds()[..] {
        [(kind, _)] => arguments.read(reader, kind),
        [(_, first), (_, second), ..] => {
            note_conflict(reader, first, second);
            None
        }
        [] => {
            reader.missing(
                "No credential is set. Set ZITADEL_ACCESS_TOKEN to a service user's personal access token, or use \
                 `access_token_file`, `jwt_profile_file`, `client_id` with `client_secret`, or `system_api`.",
            );
            None
        }
    }
}

impl Arguments<'_> {
    /// The kinds that the block names or, if there are none, that the environment names. Each with what names it.
    fn named_kinds(&self) -> Vec<(CredentialKind, Source)> {
        let system = vec![self.system_user, self.system_key.content, self.system_key.file, self.system_audience];
        let kinds = [
            (CredentialKind::Token, vec![self.token.content, self.token.file]),
            (CredentialKind::Key, vec![self.key.content, self.key.file]),
            (CredentialKind::Client, vec![self.client_id, self.client_secret]),
            (CredentialKind::System, system),
        ];
        let mut by_block = Vec::new();
        let mut by_environment = Vec::new();
        for (kind, arguments) in kinds {
            // Even an empty block chooses its kind of credential.
            if kind == CredentialKind::System && self.has_system_block {
                by_block.push((kind, Source::Argument("system_api")));
            } else if let Some(given) = in_block(&arguments).first() {
                by_block.push((kind, given.source));
            } else if let Some(given) = in_environment(&arguments).first() {
                by_environment.push((kind, given.source));
            }
        }
        if by_block.is_empty() { by_environment } else { by_block }
    }

    fn read(&self, reader: &mut Reader, kind: CredentialKind) -> Option<Credential> {
        match kind {
            CredentialKind::Token => {
                let given = self.token.find(reader)?;
                let token = self.token.parse(reader, &given, bearer_token)?;
                Some(Credential::Token { token, file: self.token.is_file(&given).then_some(given.text) })
            }
            CredentialKind::Key => self.key.read(reader, ServiceKey::parse).map(Credential::Key),
            CredentialKind::Client => {
                let id = needed_text(reader, self.client_id);
                let secret = needed_text(reader, self.client_secret);
                Some(Credential::Client { id: id?, secret: secret?.into() })
            }
            CredentialKind::System => {
                let user = needed_text(reader, self.system_user);
                let key = self.system_key.read(reader, RsaKey::parse);
                let (name, value) = self.system_audience;
                let audience = reader.text(name, value, verbatim);
                Some(Credential::System { user: user?, key: key?, audience })
            }
        }
    }
}

impl Secret<'_> {
    fn read<T, E: AsRef<str>>(&self, reader: &mut Reader, parse: fn(&str) -> Result<T, E>) -> Option<T> {
        let given = self.find(reader)?;
        self.parse(reader, &given, parse)
    }

    fn find(&self, reader: &mut Reader) -> Option<Given> {
        one_of(reader, &[self.content, self.file])
    }

    fn parse<T, E: AsRef<str>>(
        &self,
        reader: &mut Reader,
        given: &Given,
        parse: fn(&str) -> Result<T, E>,
    ) -> Option<T> {
        let (content_argument, _) = self.content;
        if self.is_file(given) { reader.parse_file(given, content_argument, parse) } else { reader.parse(given, parse) }
    }

    fn is_file(&self, given: &Given) -> bool {
        let (file_argument, _) = self.file;
        given.source.name() == file_argument
    }
}

fn in_block(arguments: &[Argument]) -> Vec<Given> {
    arguments.iter().filter_map(|(name, value)| Given::in_block(name, value)).collect()
}

fn in_environment(arguments: &[Argument]) -> Vec<Given> {
    arguments.iter().filter_map(|(name, _)| Given::in_environment(name)).collect()
}

/// A needed part of a credential, which any one of `arguments` can give.
fn one_of(reader: &mut Reader, arguments: &[Argument]) -> Option<Given> {
    let mut given = in_block(arguments);
    if given.is_empty() {
        given = in_environment(arguments);
    }
    if let [first, second, ..] = &given[..] {
        note_conflict(reader, first.source, second.source);
        return None;
    }
    if given.is_empty() {
        let ways: Vec<_> = arguments.iter().flat_map(|(name, _)| [format!("`{name}`"), variable(name)]).collect();
        reader.missing(&format!("The credential is incomplete. Set {}.", ways.join(" or ")));
    }
    given.pop()
}

fn needed_text(reader: &mut Reader, argument: Argument) -> Option<String> {
    let given = one_of(reader, &[argument])?;
    reader.parse(&given, verbatim)
}

fn verbatim(text: &str) -> Result<String, &'static str> {
    Ok(text.to_owned())
}

fn note_conflict(reader: &mut Reader, first: Source, second: Source) {
    let problem = format!("and {} are both set, and only one can be used. Remove one.", second.label());
    reader.note(Flaw::Invalid, first, "More than one credential", &problem);
}
