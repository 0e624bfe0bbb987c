//! The `jwt_idp_check` data source. It has no access to the provider's session, and so none to its credential.

use async_trait::async_trait;
use serde::{Deserialize, Serialize};
use tf_provider::{
    AttributePath, DataSource, Diagnostics,
    schema::{AttributeType, Schema},
    value::{Value, ValueEmpty},
};

use super::{
    attribute::{self, Computed, Optional, Required, Text, flag, text, typed},
    idp::check_length,
};
use crate::{
    input,
    login_check::{self, Expected},
    net::{Trust, parse_certificates},
    plugin::Report,
};

pub struct Check;

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct State {
    issuer: Text,
    keys_endpoint: Text,
    audience: Text,
    token_file: Text,
    ca_cert_pem: Text,

    ok: Value<bool>,
    problems: Value<Vec<String>>,
    warnings: Value<Vec<String>>,
    subject: Text,
}

#[async_trait]
impl DataSource for Check {
    type State<'a> = State;
    type ProviderMetaState<'a> = ValueEmpty;

    fn schema(&self, _: &mut Diagnostics) -> Option<Schema> {
        let sentences = |description| typed(AttributeType::List(AttributeType::String.into()), Computed, description);
        Some(attribute::schema(
            "Predicts whether ZITADEL would accept a login, and says why not. It needs no ZITADEL credential. \
             A finding sets `ok` to `false`; it does not fail the read.",
            [
                ("issuer", text(Required, "The IdP's `issuer`. 1 to 200 characters.")),
                (
                    "keys_endpoint",
                    text(
                        Required,
                        "The IdP's `keys_endpoint`. 1 to 200 characters. The fetch may take 10 s and 1 MiB.",
                    ),
                ),
                (
                    "audience",
                    text(Optional, "The IdP's `audience`. 1 to 200 characters. Default: none, with a warning."),
                ),
                (
                    "token_file",
                    text(
                        Optional,
                        "A file of at most 1 MiB with a sample token, as the gate's header has it. The token never \
                         enters state or logs. Default: only the keys are checked.",
                    ),
                ),
                (
                    "ca_cert_pem",
                    text(
                        Optional,
                        "PEM certificates to trust for `keys_endpoint`, besides the system's roots. Default: none.",
                    ),
                ),
                ("ok", flag(Computed, "Whether `problems` is empty.")),
                ("problems", sentences("What would make a login fail, each with its fix.")),
                ("warnings", sentences("What ZITADEL would accept, but is unsafe or would hold up a first login.")),
                ("subject", text(Computed, "The sample token's `sub`. Null unless its signature is good.")),
            ],
        ))
    }

    async fn validate<'a>(&self, diags: &mut Diagnostics, config: Self::State<'a>) -> Option<()> {
        check_length(diags, "issuer", &config.issuer);
        check_length(diags, "keys_endpoint", &config.keys_endpoint);
        check_length(diags, "audience", &config.audience);
        Some(())
    }

    async fn read<'a>(
        &self,
        diags: &mut Diagnostics,
        config: Self::State<'a>,
        _: ValueEmpty,
    ) -> Option<Self::State<'a>> {
        let mut invalid = |attribute: &'static str, problem: String| {
            diags.reject(
                AttributePath::new(attribute),
                format!("Invalid {attribute}"),
                format!("`{attribute}` {problem}"),
            );
        };
        let token = config.token_file.as_deref_option().map(input::read_file).transpose();
        let token =
            token.map_err(|error| invalid("token_file", format!("{error}. Give the path of a file with a token.")));
        let roots = config.ca_cert_pem.as_deref_option().map(parse_certificates).transpose();
        let roots = roots.map_err(|problem| invalid("ca_cert_pem", problem));
        let (token, trust) = (token.ok()?, Trust { extra_roots: roots.ok()?.unwrap_or_default(), accept_any: false });

        let expected = Expected {
            issuer: config.issuer.as_deref_option().unwrap_or_default(),
            keys_endpoint: config.keys_endpoint.as_deref_option().unwrap_or_default(),
            audience: config.audience.as_deref_option(),
        };
        let keys = login_check::fetch_keys(expected.keys_endpoint, trust).await;
        let verdict = login_check::judge(&expected, keys, token.as_deref(), chrono::Utc::now().timestamp());
        Some(State {
            ok: verdict.problems.is_empty().into(),
            problems: verdict.problems.into(),
            warnings: verdict.warnings.into(),
            subject: verdict.subject.into(),
            ..config
        })
    }
}
