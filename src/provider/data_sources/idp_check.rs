//! The `jwt_idp_check` data source predicts a login. It has no access to the provider's session, and so none to its
//! credential.

use async_trait::async_trait;

use crate::{
    login::offline_check::{self, Expected},
    plugin::{Context, DataSource, Flag, Result, Text, TextList, computed, model, optional, required},
    provider::support::{limits, local_arguments},
};

model! {
    pub struct State {
        issuer: Text = required("The IdP's `issuer`.").limit(limits::TEXT),
        keys_endpoint: Text = required("The IdP's `keys_endpoint`.")
            .limit(limits::TEXT)
            .note("The fetch may take 10 s and 1 MiB."),
        audience: Text = optional("The IdP's `audience`.").limit(limits::TEXT).when_omitted("none, with a warning"),
        token_file: Text = optional(
            "A file of at most 1 MiB with a sample token, as the gate's header has it. The token never enters state or \
             logs.",
        )
        .when_omitted("only the keys are checked"),
        ca_cert_pem: Text =
            optional("PEM certificates to trust for `keys_endpoint`, besides the system's roots.").when_omitted("none"),

        ok: Flag = computed("Whether `problems` is empty."),
        problems: TextList = computed("What would make a login fail, each with its fix."),
        warnings: TextList = computed(
            "What is unsafe, would hold up a first login, depends on the server, or cannot be judged here.",
        ),
        subject: Text = computed("The sample token's `sub`. Null unless its signature is good."),
    }
}

pub struct Check;

#[async_trait]
impl DataSource for Check {
    type Config = State;
    type State = State;

    const NAME: &str = "jwt_idp_check";
    const DESCRIPTION: &str = "Predicts whether ZITADEL would accept a login, and says why not. It needs no ZITADEL \
        credential. A problem sets `ok` to `false`; it does not fail the read.";

    async fn read(&self, context: &mut Context, config: State) -> Result<State> {
        let token = local_arguments::sample_token(&config.token_file);
        let trust = local_arguments::trust(&config.ca_cert_pem);
        let (token, trust) = context.both(token, trust)?;
        let expected = Expected {
            issuer: config.issuer.as_deref_option().unwrap_or_default(),
            audience: config.audience.as_deref_option(),
        };
        let keys_endpoint = config.keys_endpoint.as_deref_option().unwrap_or_default();
        let findings = offline_check::check(&expected, keys_endpoint, trust, token.as_deref()).await;
        Ok(State {
            ok: findings.problems.is_empty().into(),
            problems: findings.problems.into(),
            warnings: findings.warnings.into(),
            subject: findings.subject.into(),
            ..config
        })
    }
}
