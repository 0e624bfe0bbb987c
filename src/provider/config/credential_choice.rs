//! Finds the credential that the provider block and the environment give.

use super::{
    block::{ProviderBlock, SystemApi},
    reader::Reader,
    source::{Argument, Given, Source},
    text_or_file::TextOrFile,
};
use crate::zitadel::{Credential, CredentialKind, RsaKey, ServiceKey, bearer_token};

const CREDENTIAL: &str = "credential";

struct Arguments<'a> {
    token: TextOrFile<'a>,
    key: TextOrFile<'a>,
    client_id: Argument<'a>,
    client_secret: Argument<'a>,
    system_user: Argument<'a>,
    system_key: TextOrFile<'a>,
    system_audience: Argument<'a>,
    has_system_block: bool,
}

/// Returns the credential, and words that say where its secret came from.
pub fn read(reader: &mut Reader, block: &ProviderBlock) -> Option<(Credential, String)> {
    let no_system_block = SystemApi::default();
    let system = block.system_api().unwrap_or(&no_system_block);
    let arguments = Arguments {
        token: TextOrFile {
            part_of: CREDENTIAL,
            text: ("access_token", &block.access_token),
            file: ("access_token_file", &block.access_token_file),
        },
        key: TextOrFile {
            part_of: CREDENTIAL,
            text: ("jwt_profile_json", &block.jwt_profile_json),
            file: ("jwt_profile_file", &block.jwt_profile_file),
        },
        client_id: ("client_id", &block.client_id),
        client_secret: ("client_secret", &block.client_secret),
        system_user: ("system_api.user", &system.user),
        system_key: TextOrFile {
            part_of: CREDENTIAL,
            text: ("system_api.key", &system.key),
            file: ("system_api.key_file", &system.key_file),
        },
        system_audience: ("system_api.audience", &system.audience),
        has_system_block: block.system_api().is_some(),
    };
    match arguments.named_kinds()[..] {
        [(kind, _)] => arguments.read(reader, kind),
        [(_, first), (_, second), ..] => {
            reader.conflict(CREDENTIAL, first, second);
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
    /// Returns the kinds of credential that the block names or, if it names none, that the environment names. Each comes
    /// with the argument or variable that names it.
    fn named_kinds(&self) -> Vec<(CredentialKind, Source)> {
        let system = vec![self.system_user, self.system_key.text, self.system_key.file, self.system_audience];
        let kinds = [
            (CredentialKind::Token, vec![self.token.text, self.token.file]),
            (CredentialKind::Key, vec![self.key.text, self.key.file]),
            (CredentialKind::Client, vec![self.client_id, self.client_secret]),
            (CredentialKind::System, system),
        ];
        let mut by_block = Vec::new();
        let mut by_environment = Vec::new();
        for (kind, arguments) in kinds {
            // Even an empty block chooses its kind of credential.
            if kind == CredentialKind::System && self.has_system_block {
                by_block.push((kind, Source::Argument("system_api")));
                continue;
            }
            match Given::among(&arguments).first().map(|given| given.source) {
                Some(source @ Source::Argument(_)) => by_block.push((kind, source)),
                Some(source @ Source::VariableFor(_)) => by_environment.push((kind, source)),
                None => {}
            }
        }
        if by_block.is_empty() { by_environment } else { by_block }
    }

    fn read(&self, reader: &mut Reader, kind: CredentialKind) -> Option<(Credential, String)> {
        match kind {
            CredentialKind::Token => {
                let (token, given) = self.token.read(reader, bearer_token)?;
                let origin = self.token.describe(&given);
                let file = self.token.is_file(&given).then_some(given.text);
                Some((Credential::Token { token, file }, origin))
            }
            CredentialKind::Key => {
                let (key, given) = self.key.read(reader, ServiceKey::parse)?;
                Some((Credential::Key(key), self.key.describe(&given)))
            }
            CredentialKind::Client => {
                let id = needed_text(reader, self.client_id);
                let (secret, source) = needed_text(reader, self.client_secret)?;
                let (id, _) = id?;
                Some((Credential::Client { id, secret: secret.into() }, source.describe()))
            }
            CredentialKind::System => {
                let user = needed_text(reader, self.system_user);
                let key = self.system_key.read(reader, RsaKey::parse);
                let (name, value) = self.system_audience;
                let audience = reader.text(name, value, verbatim);
                let (user, _) = user?;
                let (key, given) = key?;
                Some((Credential::System { user, key, audience }, self.system_key.describe(&given)))
            }
        }
    }
}

fn needed_text(reader: &mut Reader, argument: Argument) -> Option<(String, Source)> {
    let given = reader.one_of(CREDENTIAL, &[argument])?;
    Some((reader.parse(&given, verbatim)?, given.source))
}

fn verbatim(text: &str) -> Result<String, &'static str> {
    Ok(text.to_owned())
}
