//! From ZITADEL's verdict on a token to whether the person arrives at the application.

use super::{
    facts::Version,
    judgement,
    read_facts::{FactReader, PageChoice},
    wording,
};
use crate::findings::Findings;
use crate::zitadel::{Claims, Id, Idp, OperationError, Owner, UserId, Zitadel};

/// Whose token ZITADEL has accepted.
pub struct Identity {
    pub claims: Claims,
    pub linked_user: Option<UserId>,
}

pub struct Login<'a> {
    pub idp_id: &'a Id,
    pub idp_owner: &'a Owner,
    /// `None` if the credential may not read it.
    pub idp: Option<&'a Idp>,
    pub page: &'a PageChoice,
    /// `None` without a token, and for one that was refused.
    pub identity: Option<Identity>,
}

pub async fn judge(zitadel: &Zitadel, login: Login<'_>, findings: &mut Findings) -> Result<(), OperationError> {
    let mut reader = FactReader { zitadel, idp: login.idp_id, warnings: &mut findings.warnings };
    let (versions, mut site) = reader.site(login.idp_owner, login.idp, login.page).await?;
    let person = match login.identity {
        Some(Identity { claims, linked_user: Some(user) }) => reader.linked_person(&mut site, &user, claims).await?,
        Some(Identity { claims, .. }) if login.idp.is_some() => Some(reader.new_person(&mut site, claims).await?),
        Some(_) => None,
        None => {
            let on_page = |version: &Version| {
                let version = *version;
                judgement::judge_settings(version, &site).into_iter().map(move |error| (version, error))
            };
            let errors: Vec<_> = versions.iter().flat_map(on_page).collect();
            wording::report_settings(findings, &site, &errors, versions.len());
            return Ok(());
        }
    };
    let outcome = |version| match &person {
        Some(person) => judgement::judge(version, &site, person),
        // A warning has said what could not be read.
        None => judgement::find_button(version, &site).map(|()| Vec::new()),
    };
    let outcomes: Vec<_> = versions.iter().map(|version| (*version, outcome(*version))).collect();
    wording::report_outcomes(findings, &site, &outcomes);
    Ok(())
}
