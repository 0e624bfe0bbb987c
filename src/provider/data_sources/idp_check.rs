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
        issuer: Text = required("The `issuer` of the IdP. The token's `iss` claim must have exactly this value.")
            .limit(limits::TEXT),
        keys_endpoint: Text = required("The `keys_endpoint` of the IdP, which is the URL of the JWKS.")
            .limit(limits::TEXT)
            .note("The check waits 10 seconds for the JWKS, and reads at most 1 MiB."),
        audience: Text = optional("The `audience` of the IdP. The token's `aud` claim must contain this value.")
            .limit(limits::TEXT)
            .when_omitted("the check accepts any audience, and adds a warning"),
        token_file: Text = optional(
            "The path of a file that contains a sample token, exactly as the gate sends it in the header. The token is \
             never written to the state or to a log. The file can have at most 1 MiB.",
        )
        .when_omitted("only the JWKS is checked"),
        ca_cert_pem: Text = optional(
            "CA certificates in PEM format. The check trusts them for `keys_endpoint`, in addition to the system's \
             root certificates.",
        )
        .when_omitted("none"),

        ok: Flag = computed("Whether the check passed. It is `true` if `problems` is empty."),
        problems: TextList = computed("The reasons why a login would fail. Each entry also says how to fix it."),
        warnings: TextList = computed(
            "Messages that do not change `ok`. They report unsafe settings, extra steps at a user's first login, \
             results that depend on the server, and anything that the check cannot judge.",
        ),
        subject: Text = computed(
            "The `sub` claim of the sample token. It is null unless the token's signature is valid.",
        ),
    }
}

pub struct Check;

#[async_trait]
impl DataSource for Check {
    type Config = State;
    type State = State;

    const NAME: &str = "jwt_idp_check";
    const DESCRIPTION: &str = "Predicts whether ZITADEL would accept a login, and gives the reasons if it would not. \
        The check needs no ZITADEL credential. If it finds a problem, it sets `ok` to `false`, and the read still \
        succeeds.";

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
