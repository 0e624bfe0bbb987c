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
        idp_id: Text = required("The id of the IdP to test.").limit(limits::ID),
        org_id: Text = optional("The id of the organization that the IdP belongs to.")
            .limit(limits::ORG_ID)
            .when_omitted("null, for an IdP of the instance"),
        login_version: Text = optional("The login page to test: `v1` for login v1, or `v2` for login v2.")
            .limit(VERSION)
            .when_omitted("`v2` if the instance requires login v2, and otherwise both pages")
            .note(
                "If both pages are tested and the login fails on only one, the test reports a warning that names that \
                 page.",
            ),
        login_org_id: Text = optional(
            "The id of the organization whose login page is tested. Set it if your application names an organization \
             in a scope.",
        )
        .limit(limits::ORG_ID)
        .when_omitted(
            "the IdP's organization. For an IdP of the instance, the default is a login that names no organization",
        ),
        token_file: Text = optional(
            "The path of a file that contains a sample token. The test sends the token directly to ZITADEL's callback. \
             The token is never written to the state or to a log. The file can have at most 1 MiB.",
        )
        .when_omitted("no token is sent, so without `gate_headers_file` only the JWKS and the settings are tested"),
        gate_headers_file: Text = optional(
            "The path of a file that contains the request headers of a user who is signed in to the gate. Write a line \
             such as `Cookie: session=…`, or paste the result of a browser's \"copy request headers\". The test then \
             logs in through `jwt_endpoint`, so it also tests the proxy there. It sends the headers only to the origin \
             of `jwt_endpoint`, and only over https or to a loopback IP address. The headers are never written to the \
             state or to a log. The file can have at most 1 MiB.",
        )
        .note("Conflicts with `token_file`."),
        visit_gate: Flag = optional(
            "Whether the test opens `jwt_endpoint` as a signed-out user. This needs no cookie. If the gate offers no \
             way to sign in, the test reports a problem.",
        )
        .when_omitted("`false`")
        .note(
            "If you set `gate_headers_file` without this argument, the test makes the same visit, and reports a \
             failure as a warning.",
        ),
        ca_cert_pem: Text = optional(
            "CA certificates in PEM format. The test trusts them for `jwt_endpoint` and `keys_endpoint`, in addition \
             to the system's root certificates.",
        )
        .when_omitted("none"),

        ok: Flag = computed(
            "Whether the test passed. It is `true` if `problems` is empty. With `token_file` or `gate_headers_file`, \
             that means that the user can log in, and that the application gets its tokens.",
        ),
        problems: TextList = computed("The reasons why the login fails. Each entry also says how to fix it."),
        warnings: TextList = computed(
            "Messages that do not change `ok`. For example, they report extra steps that a user must take, failures \
             that affect only some logins, and anything that the credential may not read.",
        ),
        tested: Text = computed(
            "What was tested: `token` with `token_file`, `gate` with `gate_headers_file`, or `keys` with neither file.",
        ),
        subject: Text = computed(
            "The `sub` claim of the token that ZITADEL accepted. It is null if `tested` is `keys`, or if ZITADEL \
             accepted no token.",
        ),
        user_id: Text = computed(
            "The id of the account that `subject` is linked to. It is null if the subject has no user link.",
        ),
    }
}

const VERSION: Limit = Limit { words: "", check: |attribute, text| parse_version(attribute, text).map(drop) };

pub struct LoginTest(pub Arc<Session>);

#[async_trait]
impl DataSource for LoginTest {
    type Config = State;
    type State = State;

    const NAME: &str = "jwt_idp_login_test";
    const DESCRIPTION: &str = "Tries a login on the ZITADEL server, and reports whether the user can log in. If the \
        test finds a problem, it sets `ok` to `false`, and the read still succeeds. The test creates no account and no \
        session. A read-only role is enough to run it. **Each read adds events to ZITADEL's event log. If ZITADEL \
        accepts a token, it stores that token there.**";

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

/// Fails if `login_org_id` names no organization, since the usual error would wrongly blame `org_id`. Any other failure
/// is left to the test itself.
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

/// Returns the value of the attribute `tested`, and the token or headers to log in with.
fn sample(config: &State) -> Result<(&'static str, Sample)> {
    if let Some(token) = local_arguments::sample_token_as_header(&config.token_file)? {
        return Ok(("token", Sample::Token(token)));
    }
    if let Some(headers) = local_arguments::gate_headers(&config.gate_headers_file)? {
        return Ok(("gate", Sample::Gate(headers)));
    }
    Ok(("keys", Sample::None))
}
