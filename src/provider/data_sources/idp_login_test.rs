//! The `jwt_idp_login_test` data source has the server try a login.

use std::sync::Arc;

use async_trait::async_trait;

use crate::{
    login::server_trial::{self, PageChoice, Request, Sample, Version},
    plugin::{
        Context, DataSource, Flag, Limit, Result, Text, TextList, computed, diagnostic_at, model, optional, required,
    },
    provider::support::{
        diagnostics::Action,
        id_arguments::{parse_id, parse_owner, require_id},
        limits, local_arguments,
        session::Session,
    },
    text::input::quote,
    zitadel::{Id, OrgId, Owner, Zitadel},
};

model! {
    pub struct State {
        idp_id: Text = required("The IdP to log in with.").limit(limits::ID),
        org_id: Text = optional("The IdP's organization.").limit(limits::ORG_ID).when_omitted("the instance"),
        login_version: Text = optional("The login page to judge: `v1` or `v2`.")
            .limit(VERSION)
            .when_omitted("`v2` if the instance requires it, else both")
            .note("With both, what fails on only one is a warning that names it."),
        login_org_id: Text = optional("The organization whose login page is meant, as when the login names it in a scope.")
            .limit(limits::ORG_ID)
            .when_omitted("the IdP's organization or, for an IdP of the instance, a login that names none"),
        token_file: Text = optional(
            "A file of at most 1 MiB with a sample token, which is sent straight to ZITADEL's callback. The token never \
             enters state or logs.",
        )
        .when_omitted("only the keys are tested"),
        gate_headers_file: Text = optional(
            "A file of at most 1 MiB with the headers of a signed-in user: a line such as `Cookie: session=…`, or a \
             browser's \"copy request headers\". The login then goes through `jwt_endpoint`, which tests the proxy there \
             too. The headers go only to that origin, over https or to loopback, and never enter state or logs.",
        )
        .note("Conflicts with `token_file`."),
        visit_gate: Flag = optional(
            "Whether to visit `jwt_endpoint` signed out, which needs no cookie. A visit that finds no way to sign in is \
             then a problem.",
        )
        .when_omitted("`false`")
        .note("With `gate_headers_file` alone, that visit is made too, and what it finds is a warning."),
        ca_cert_pem: Text =
            optional("PEM certificates to trust for `jwt_endpoint` and `keys_endpoint`, besides the system's roots.").when_omitted("none"),

        ok: Flag = computed("Whether `problems` is empty. With a token: whether the person gets in, and the application its tokens."),
        problems: TextList = computed("What makes the login fail, each with its fix."),
        warnings: TextList =
            computed("What holds a person up or stops only some logins, and what the credential may not read."),
        tested: Text = computed("How far the test went: `keys` with neither file, else `token` or `gate`."),
        subject: Text = computed("The `sub` of the accepted token. Null for `keys`, and when the login failed."),
        user_id: Text = computed("The account that the subject is linked to. Null if there is none."),
    }
}

const VERSION: Limit = Limit { words: "", check: |attribute, text| parse_version(attribute, text).map(drop) };

pub struct LoginTest(pub Arc<Session>);

#[async_trait]
impl DataSource for LoginTest {
    type Config = State;
    type State = State;

    const NAME: &str = "jwt_idp_login_test";
    const DESCRIPTION: &str = "Has the ZITADEL server try a login, and says whether the person gets in. A problem sets `ok` to \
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
        let idp: Id = require_id("idp_id", &config.idp_id)?;
        let owner = parse_owner(&config.org_id)?;
        let page = PageChoice {
            version: config
                .login_version
                .as_deref_option()
                .map(|text| parse_version("login_version", text))
                .transpose()?,
            org: config.login_org_id.as_deref_option().map(|text| parse_id("login_org_id", text)).transpose()?,
        };
        let ((tested, sample), trust) = context.both(sample(&config), local_arguments::trust(&config.ca_cert_pem))?;
        let action = Action(format!("test a login with IdP {idp} of {owner}"));
        let zitadel = self.0.zitadel(&action)?;
        if let Some(org) = &page.org {
            require_login_org(&zitadel, &action, org).await?;
        }
        let visit_gate = config.visit_gate.as_ref_option() == Some(&true);
        let request = Request { idp, owner, page, sample, visit_gate, trust };
        let findings = action.check(server_trial::run(&zitadel, request).await)?;
        Ok(State {
            ok: findings.problems.is_empty().into(),
            problems: findings.problems.into(),
            warnings: findings.warnings.into(),
            tested: tested.to_owned().into(),
            subject: findings.subject.into(),
            user_id: findings.user_id.into(),
            ..config
        })
    }
}

fn parse_version(attribute: &'static str, text: &str) -> Result<Version> {
    Version::ALL.into_iter().find(|version| version.name() == text).ok_or_else(|| {
        let detail = format!("`{attribute}` is {}. Write \"v1\" or \"v2\", or leave it out.", quote(text));
        diagnostic_at(attribute, format!("Invalid {attribute}"), detail)
    })
}

/// Fails if `login_org_id` names no organization, for which the usual advice would blame `org_id`. Any other failure is
/// left to the test itself.
async fn require_login_org(zitadel: &Zitadel, action: &Action, org: &OrgId) -> Result<()> {
    match zitadel.org(&Owner::Org(org.clone())).require_live().await {
        Err(error) if error.is_missing_org() => {
            let detail = format!(
                "There is no organization {org}.\n\nSet `login_org_id` to an organization's id, not its name or domain. \
                 For a login that names none, leave it out."
            );
            Err(action.error_at("login_org_id", detail))
        }
        _ => Ok(()),
    }
}

/// Returns the sample, and the word that `tested` has for it.
fn sample(config: &State) -> Result<(&'static str, Sample)> {
    if let Some(token) = local_arguments::sample_token_as_header(&config.token_file)? {
        return Ok(("token", Sample::Token(token)));
    }
    if let Some(headers) = local_arguments::gate_headers(&config.gate_headers_file)? {
        return Ok(("gate", Sample::Gate(headers)));
    }
    Ok(("keys", Sample::None))
}
