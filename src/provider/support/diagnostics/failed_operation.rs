//! Explains the cause and the fix of a failed operation.

use super::{
    SUCCESSOR, failed_call,
    taken_name::{self, request},
    taken_subject,
};
use crate::{
    provider::support::id_arguments::import_id,
    text::input::hcl_string,
    zitadel::{CallErrorKind, ListOf, OperationError, Owner},
};

pub const AUDIENCE_VERSIONS: &str = "ZITADEL 4.15.2, 3.4.12 or newer";

const MISSED_REMOVAL: &str = "ZITADEL has acknowledged the removal, but the table that logins read still has the link.";
const LOCK_MEANWHILE: &str = "To keep the user out meanwhile, lock their account.";
const RAISE_LIMITS: &str = "have ZITADEL's operator raise ZITADEL_SYSTEMDEFAULTS_DEFAULTQUERYLIMIT and \
    ZITADEL_SYSTEMDEFAULTS_MAXQUERYLIMIT, so that they fit into one answer.";

/// Returns the argument whose line the CLI should show.
pub fn attribute(error: &OperationError) -> Option<&'static str> {
    match error {
        OperationError::NameTaken { .. } => Some("name"),
        OperationError::OrgDeleted(_) | OperationError::InstanceAsOrg(_) | OperationError::NoOwnPolicy(_) => {
            Some("org_id")
        }
        OperationError::NoStyling => Some("styling_type"),
        OperationError::AudienceDropped | OperationError::Unprotected { .. } => Some("audience"),
        _ => None,
    }
}

pub fn explain(error: &OperationError) -> String {
    match error {
        OperationError::Call(error) => failed_call::explain(error),
        OperationError::MayExist(error) => format!(
            "{}\n\nThe request may have been carried out, so the IdP may exist, unfinished. \
             Apply again: if it does exist, that apply makes no second one and shows how to import it.",
            failed_call::what_happened(error)
        ),
        OperationError::NameTaken { name, owner, holder } => taken_name::explain(name, owner, holder),
        OperationError::OrgDeleted(org) => {
            format!("ZITADEL reports {org} as deleted.\n\nSet `org_id` to an organization that exists.")
        }
        OperationError::InstanceAsOrg(id) => format!(
            "{id} is the instance's id, and not an organization's.\n\nFor the instance, leave `org_id` out. Its import \
             ids have no part after a colon."
        ),
        OperationError::Swapped { idp, org } => format!(
            "The two ids are the wrong way round: {idp} is an IdP, and not an organization.\n\nThe IdP's id goes \
             first, so the import id is \"{idp}:{org}\"."
        ),
        OperationError::NoSuchIdp { id, owner } => format!(
            "There is no IdP {id} in {owner} (QUERY-SAFrt).\n\nCheck the id, and the organization that goes with it. \
             If the IdP has just been deleted, plan again."
        ),
        OperationError::NoIdpAnywhere(id) => format!("No IdP has the id {id}.\n\nCheck `idp_id`."),
        OperationError::AccountsHidden(Owner::Instance) => {
            "The credential's user lacks the permission user.read on the \
             instance, so the list would leave accounts out.\n\nGive it the role IAM_OWNER_VIEWER on the instance. Or \
             set `org_id` to an organization in which it has ORG_OWNER_VIEWER, ORG_USER_MANAGER or ORG_OWNER."
                .into()
        }
        OperationError::AccountsHidden(org) => format!(
            "The credential's user lacks the permission user.read in {org}, so the list would leave accounts \
             out.\n\nGive it the role ORG_OWNER_VIEWER there, or IAM_OWNER_VIEWER on the instance."
        ),
        OperationError::Leftover { id, owner } => format!(
            "IdP {id} was deleted through {SUCCESSOR}. Only a leftover record remains: the deprecated API's own entry \
             for it, which nobody can log in with (QUERY-SAFrt).\n\n\
             Remove the record, then create the IdP again:\n{}",
            request("DELETE", id, owner)
        ),
        OperationError::Elsewhere { id, owner } => {
            let setting = owner
                .org_id()
                .map_or("leave `org_id` out".into(), |org| format!("set org_id = {}", hcl_string(org.as_str())));
            format!(
                "IdP {id} belongs to {owner}.\n\nTo use it, {setting}. Its import id is {}.",
                hcl_string(&import_id(id, owner))
            )
        }
        OperationError::OtherType { id, type_name } => format!(
            "IdP {id} is not a JWT IdP: its type is {type_name}.\n\nCheck the id. The `jwt_idps` data source lists the \
             JWT IdPs."
        ),
        OperationError::Incomplete { id } => format!(
            "The answer about IdP \"{id}\" lacks its type or its JWT settings.\n\nTry again. If this stays, check that \
             nothing between here and ZITADEL rewrites answers."
        ),
        OperationError::NoStyling => {
            "Only an IdP that was created through ZITADEL's deprecated API can have a styling type, and only while \
             `use_deprecated_api` is true.\n\n\
             Remove `styling_type`."
                .into()
        }
        OperationError::AudienceDropped => format!(
            "ZITADEL accepted `audience` but did not store it, so it would accept tokens for any audience \
             (CVE-2026-55669).\n\nUpgrade to {AUDIENCE_VERSIONS}. Remove `audience` only \
             if the issuer signs tokens for nothing else."
        ),
        OperationError::Unprotected { id, cause, removal: Ok(()) } => {
            format!("The new IdP {id} was removed again, as its audience could not be confirmed.\n\n{}", explain(cause))
        }
        OperationError::Unprotected { id, cause, removal: Err(removal) } => format!(
            "The new IdP {id} is unfinished, and accepts no token: its audience could not be confirmed, and removing \
             it failed too. It is kept in the state as tainted, so the next apply replaces it.\n\n{}\n\nThe removal: {}",
            explain(cause),
            explain(removal)
        ),
        OperationError::NotShown => {
            "ZITADEL acknowledged the change, but after 10 s its reads still do not show it.\n\n\
             Plan again to see what is there. If this stays, look for failed projections in ZITADEL's log."
                .into()
        }
        OperationError::LostTwice => {
            "ZITADEL acknowledged the IdP twice, and both times it never became readable. Both were \
             removed.\n\nZITADEL loses some writes that overlap. Leave `max_concurrent_writes` at 1, and apply again \
             when nothing else writes to this instance."
                .into()
        }
        OperationError::Stopped => {
            "The run was interrupted before ZITADEL showed the result.\n\nPlan again to see what is there.".into()
        }
        OperationError::PartialList { of, found, total } => partial_list(*of, *found, *total),
        OperationError::TooManyRows { of, total, max_rows } => too_many_rows(*of, *total, *max_rows),
        OperationError::ChangingList(of) => format!(
            "The {} kept changing while their pages were read, and a list from such pages can lack some.\n\nTry again at \
             a quieter time. If there is none, {RAISE_LIMITS}",
            rows_of(*of)
        ),
        OperationError::NoOwnPolicy(org) => format!(
            "ZITADEL can link an IdP only into an organization's own login policy (Org-Ffgw2), and {org} uses the \
             instance's.\n\nSet `copy_instance_policy = true` to give it an exact copy of the instance's policy. That \
             copy no longer follows the instance, and stays after a destroy. If something else creates the policy, add \
             it to `depends_on`."
        ),
        OperationError::SubjectTaken => taken_subject::CAUSE.into(),
        OperationError::NoSuchAccount => "The account was deleted meanwhile.\n\nPlan again.".into(),
        OperationError::StillListed(None) => format!(
            "{MISSED_REMOVAL} Adding and removing it again has not helped.\n\nLook for failed projections in \
             ZITADEL's log, and apply again. {LOCK_MEANWHILE}"
        ),
        OperationError::StillListed(Some(cause)) => {
            format!("{MISSED_REMOVAL} Adding and removing it again clears that, but this failed:\n\n{}", explain(cause))
        }
        OperationError::StillListedAndTaken => format!(
            "{MISSED_REMOVAL} Adding and removing it again would clear that, but another account now has the \
             subject.\n\nRemove that account's link, apply again, and then link that account again. The `jwt_idp_users` \
             data source shows both. {LOCK_MEANWHILE}"
        ),
        OperationError::LinkedAccountGone(user) => format!(
            "The token's subject is linked to account {user}, which does not exist.\n\nIf it has just been deleted, plan \
             again. If this stays, look for failed projections in ZITADEL's log."
        ),
        OperationError::NoLoginParameters => {
            "ZITADEL started a login, but its answer lacks the two parameters that a JWT \
             IdP's login has.\n\nCheck that `idp_id` names a JWT IdP."
                .into()
        }
        OperationError::NoVerdict(error) if asks_for_sign_in(&error.cause) => format!(
            "{}\n\n\
             This is ZITADEL's login callback, and a gate seems to be in front of it. The test must bring its own \
             token there, so set `connect_url` to a URL of ZITADEL that bypasses the gate. To test a login through the \
             gate instead, use `gate_headers_file`.",
            failed_call::what_happened(error)
        ),
        OperationError::NoVerdict(error) => format!(
            "{}\n\n\
             This is ZITADEL's login callback, which is never called through gRPC, whatever `transport` says. A proxy \
             in front of ZITADEL must pass it on. It also fails there if the keys endpoint answers with a large error \
             page, which ZITADEL quotes in a header: `jwt_idp_check` shows whether it does.",
            failed_call::explain(error)
        ),
        OperationError::PolicyNotCopyable => {
            "The instance's login policy has a factor or passwordless type that this release \
             does not know, so a copy would not be exact.\n\nCreate the organization's login policy in the console, or \
             upgrade this provider."
                .into()
        }
    }
}

/// Returns whether this is how a gate answers someone who is signed out: with a redirect, a refusal or its sign-in
/// page.
fn asks_for_sign_in(cause: &CallErrorKind) -> bool {
    match cause {
        CallErrorKind::Redirect { .. } | CallErrorKind::Unexpected(_) => true,
        CallErrorKind::Http { status, .. } => matches!(status.as_u16(), 200..=299 | 401 | 403),
        _ => false,
    }
}

fn rows_of(list: ListOf) -> &'static str {
    match list {
        ListOf::Idps => "IdPs",
        ListOf::Accounts => "accounts",
        ListOf::UserLinks => "links of this account",
    }
}

fn too_many_rows(of: ListOf, total: u64, max_rows: u64) -> String {
    let narrowing = match of {
        ListOf::Idps => "Narrow the list with `name_contains`.",
        ListOf::Accounts => "Read one organization at a time, with `org_id`.",
        ListOf::UserLinks => "Remove the links that the account does not need.",
    };
    format!(
        "ZITADEL counts {total} {}, and the provider reads at most {max_rows}.\n\n{narrowing} If that count cannot be \
         right, check that nothing between here and ZITADEL rewrites answers.",
        rows_of(of)
    )
}

fn partial_list(of: ListOf, found: usize, total: u64) -> String {
    let rows = rows_of(of);
    let remedy = match of {
        ListOf::Idps => {
            "ZITADEL's pages leave some IdPs out, and a search by name could not find them either. Rename the IdPs \
             whose names have no ASCII letter or digit, or delete SAML IdPs that you do not need, since their metadata \
             fills the pages."
        }
        ListOf::Accounts | ListOf::UserLinks => RAISE_LIMITS,
    };
    format!(
        "ZITADEL counts {total} {rows}, but its pages gave only {found} different ones, and a partial list would \
         mislead.\n\nTry again when nothing is adding or deleting {rows}. If that does not help, {remedy}"
    )
}
