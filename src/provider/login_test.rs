//! The `jwt_idp_login_test` data source.

use std::sync::Arc;

use async_trait::async_trait;

use super::{
    diagnostics::Action,
    id_arguments::{parse_owner, require_id},
    limits, local_arguments,
    session::Session,
};
use crate::{
    login_test::{self, Sample},
    plugin::{Context, DataSource, Flag, Result, Text, TextList, computed, diagnostic_at, model, optional, required},
};

model! {
    pub struct State {
        idp_id: Text = required("The IdP to log in with.").limit(limits::ID),
        org_id: Text = optional("The IdP's organization.").limit(limits::ORG_ID).when_omitted("the instance"),
        token_file: Text = optional(
            "A file of at most 1 MiB with a sample token, which is sent straight to ZITADEL's callback. The token never \
             enters state or logs.",
        )
        .when_omitted("only the keys are tested"),
        gate_headers_file: Text = optional(
            "A file of at most 1 MiB with lines of `Name: value`, such as a cookie, that make the gate (the system that \
             signs users in) see a signed-in user. The login then goes through `jwt_endpoint`, which tests the proxy \
             there too. The headers go only to that origin, over https or to loopback, and never enter state or logs.",
        )
        .note("Conflicts with `token_file`."),
        ca_cert_pem: Text =
            optional("PEM certificates to trust for `jwt_endpoint`, besides the system's roots.").when_omitted("none"),

        ok: Flag = computed("Whether `problems` is empty."),
        problems: TextList = computed("What makes the login fail, each with its fix."),
        warnings: TextList =
            computed("What stops some logins but may be meant, and what the credential may not read."),
        tested: Text = computed("How far the test went: `keys` with neither file, else `token` or `gate`."),
        subject: Text = computed("The `sub` of the accepted token. Null for `keys`, and when the login failed."),
        user_id: Text = computed("The account that this login opens. Null if the subject is linked to none."),
    }
}

pub struct LoginTest(pub Arc<Session>);

#[async_trait]
impl DataSource for LoginTest {
    type Config = State;
    type State = State;

    const NAME: &str = "jwt_idp_login_test";
    const DESCRIPTION: &str = "Has the ZITADEL server try a login, and says what stops it. A finding sets `ok` to \
        `false`; it does not fail the read. It creates no account and no session, and a read-only role is enough. \
        **Each read adds events to ZITADEL's log, and a token that is accepted is stored there.**";

    fn validate(config: &State) -> Result<()> {
        if config.token_file.is_value() && config.gate_headers_file.is_value() {
            let detail = "`token_file` and `gate_headers_file` are both set. The first sends a token straight to \
                          ZITADEL, and the second gets one from the gate. Remove one, or declare two tests.";
            return Err(diagnostic_at("gate_headers_file", "Two ways to log in", detail));
        }
        Ok(())
    }

    async fn read(&self, context: &mut Context, config: State) -> Result<State> {
        let id = require_id("idp_id", &config.idp_id)?;
        let owner = parse_owner(&config.org_id)?;
        let (tested, sample) = sample(context, &config)?;
        let action = Action(format!("test a login with IdP {id} of {owner}"));
        let zitadel = self.0.zitadel(&action)?;
        let report = action.check(login_test::run(&zitadel, &id, &owner, sample).await)?;
        Ok(State {
            ok: report.problems.is_empty().into(),
            problems: report.problems.into(),
            warnings: report.warnings.into(),
            tested: tested.to_owned().into(),
            subject: report.subject.into(),
            user_id: report.user_id.into(),
            ..config
        })
    }
}

/// With its name in `tested`.
fn sample(context: &mut Context, config: &State) -> Result<(&'static str, Sample)> {
    let trust = local_arguments::trust(&config.ca_cert_pem);
    if let Some(token) = local_arguments::sample_token_as_header(&config.token_file).transpose() {
        let (token, _) = context.both(token, trust)?;
        return Ok(("token", Sample::Token(token)));
    }
    let headers = local_arguments::gate_headers(&config.gate_headers_file);
    let (headers, trust) = context.both(headers, trust)?;
    if let Some(headers) = headers {
        return Ok(("gate", Sample::Gate(headers, trust)));
    }
    Ok(("keys", Sample::None))
}
