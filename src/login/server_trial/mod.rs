//! Finds out whether a user can log in. The server judges the token, and [`judgement`] predicts the rest of the login.

mod arrival;
mod attempt;
mod facts;
mod gate_errors;
mod gate_headers;
mod gate_visit;
mod judgement;
mod key_algorithms;
mod probe;
mod read_facts;
mod server_version;
mod signed_out;
mod token_error;
mod wording;

use http::HeaderValue;

pub use facts::Version;
pub use gate_headers::GateHeaders;
pub use read_facts::PageChoice;

use self::{attempt::Attempt, read_facts::FactReader, token_error::TokenError};
use super::findings::Findings;
use crate::{
    net::Trust,
    zitadel::{Id, Idp, OperationError, Owner, Zitadel},
};

pub enum Sample {
    None,
    /// The value for the IdP's header.
    Token(HeaderValue),
    Gate(GateHeaders),
}

pub struct Request {
    pub idp: Id,
    pub owner: Owner,
    pub page: PageChoice,
    pub sample: Sample,
    pub visit_gate: bool,
    /// The certificates to trust for `jwt_endpoint` and `keys_endpoint`.
    pub trust: Trust,
}

const IDP_UNREADABLE: &str = "The credential may not read the IdP, so it is not known whether a new subject gets an \
    account: give it the role IAM_OWNER_VIEWER, or ORG_OWNER_VIEWER in the IdP's organization.";

/// Runs the test. A login that fails is a finding, and an error means that there is no verdict.
pub async fn run(zitadel: &Zitadel, request: Request) -> Result<Findings, OperationError> {
    let Request { idp: id, owner, page, sample, visit_gate, trust } = request;
    let mut attempt = Attempt::new(zitadel, &id, trust, visit_gate);
    let idp = match (read_idp(zitadel, &id, &owner).await, &sample) {
        (Ok(idp), _) if !idp.settings.gate.is_enabled() => return Ok(disabled()),
        (Ok(idp), _) => {
            attempt.log_in(&idp, &sample).await?;
            Some(idp)
        }
        // A login through the gate needs none of the IdP's settings, so it can go on without them.
        (Err(error), Sample::Gate(headers)) if error.is_missing_permission() => {
            attempt.findings.warnings.push(IDP_UNREADABLE.into());
            attempt.through_gate(None, headers).await?;
            None
        }
        (Err(error), _) => return Err(error),
    };
    let mut reader = FactReader { zitadel, idp: &id, warnings: Vec::new() };
    let (versions, mut site) = reader.site(&owner, idp.as_ref(), &page).await?;
    if let Sample::Gate(headers) = &sample
        && versions.contains(&Version::V1)
        && attempt.identity.is_some()
    {
        site.proxy_serves_only_v2 = attempt.proxy_serves_only_v2(headers).await?;
    }
    let login = arrival::Login { versions, site, is_idp_readable: idp.is_some(), identity: attempt.identity };
    arrival::report_who_arrives(reader, login, &mut attempt.findings).await?;
    Ok(attempt.findings)
}

fn disabled() -> Findings {
    Findings { problems: vec![TokenError::Disabled.advice().into()], ..Findings::default() }
}

async fn read_idp(zitadel: &Zitadel, id: &Id, owner: &Owner) -> Result<Idp, OperationError> {
    match zitadel.named_idp(id, owner).await {
        Err(error) if error.is_missing_permission() && *owner == Owner::Instance => {
            zitadel.idps(owner).get_as_member(id).await.ok().flatten().ok_or(error)
        }
        outcome => outcome,
    }
}
