//! Reports whether the user reaches the application, once ZITADEL has given its verdict on the token.

use super::{
    facts::{Site, Version},
    judgement,
    read_facts::FactReader,
    wording,
};
use crate::{
    login::findings::Findings,
    zitadel::{Claims, OperationError, UserId},
};

/// What ZITADEL tells about the person whose token it has accepted.
pub struct Identity {
    pub claims: Claims,
    pub linked_user: Option<UserId>,
}

pub struct Login {
    pub versions: Vec<Version>,
    pub site: Site,
    pub is_idp_readable: bool,
    /// The person, or `None` without a token and for a token that was refused.
    pub identity: Option<Identity>,
}

pub async fn report_who_arrives(
    mut reader: FactReader<'_>,
    login: Login,
    findings: &mut Findings,
) -> Result<(), OperationError> {
    let Login { versions, mut site, is_idp_readable, identity } = login;
    let has_token = identity.is_some();
    let person = match identity {
        Some(Identity { claims, linked_user: Some(user) }) => reader.linked_person(&mut site, &user, claims).await?,
        Some(Identity { claims, .. }) if is_idp_readable => Some(reader.new_person(&mut site, claims).await?),
        _ => None,
    };
    findings.warnings.extend(reader.warnings);
    if !has_token {
        let on_page = |version: &Version| {
            let version = *version;
            judgement::errors_in_settings(version, &site).into_iter().map(move |error| (version, error))
        };
        let errors: Vec<_> = versions.iter().flat_map(on_page).collect();
        wording::report_settings(findings, &site, &errors, versions.len());
        return Ok(());
    }
    let outcome = |version| match &person {
        Some(person) => judgement::outcome_of_login(version, &site, person),
        // The account or the IdP could not be read, and a warning has already said so.
        None => judgement::reach_callback(version, &site).map(|()| Vec::new()),
    };
    let outcomes: Vec<_> = versions.iter().map(|version| (*version, outcome(*version))).collect();
    wording::report_outcomes(findings, &site, &outcomes);
    Ok(())
}
