//! The cause and the cure of a failed operation.

use super::failed_call;
use crate::{
    provider::id_arguments::import_id,
    zitadel::{Holder, Id, Owner, Problem},
};

pub const AUDIENCE_VERSIONS: &str = "ZITADEL 4.15.2, 3.4.12 or newer";

/// The argument to point at.
pub fn attribute(problem: &Problem) -> Option<&'static str> {
    match problem {
        Problem::NameTaken { .. } => Some("name"),
        Problem::OrgDeleted(_) | Problem::InstanceAsOrg(_) | Problem::NoOwnPolicy(_) => Some("org_id"),
        Problem::NoStyling => Some("styling_type"),
        Problem::AudienceDropped | Problem::Unprotected { .. } => Some("audience"),
        _ => None,
    }
}

pub fn explain(problem: &Problem) -> String {
    match problem {
        Problem::Call(error) => failed_call::explain(error),
        Problem::MayExist(error) => format!(
            "{}\n\nThe request may have been carried out, so the IdP may exist, unfinished. \
             Apply again: if it does exist, that apply makes no second one and shows how to import it.",
            failed_call::what_happened(error)
        ),
        Problem::NameTaken { name, owner, holder } => name_taken(name, owner, holder),
        Problem::OrgDeleted(org) => {
            format!("ZITADEL reports {org} as deleted.\n\nSet `org_id` to an organization that exists.")
        }
        Problem::InstanceAsOrg(id) => format!(
            "{id} is the instance's id, and not an organization's.\n\nFor the instance, leave `org_id` out. Its import \
             ids have no part after a colon."
        ),
        Problem::Swapped { idp, org } => format!(
            "The two ids are the wrong way round: {idp} is an IdP, and not an organization.\n\nThe IdP's id goes \
             first, so the import id is \"{idp}:{org}\"."
        ),
        Problem::NoSuchIdp { id, owner } => format!(
            "There is no IdP {id} in {owner} (QUERY-SAFrt).\n\nCheck the id, and the organization that goes with it. \
             If the IdP has just been deleted, plan again."
        ),
        Problem::Leftover { id, owner } => format!(
            "IdP {id} was deleted through the successor API (QUERY-SAFrt). Only a leftover record remains, which \
             nobody can log in with.\n\nRemove the record, then create the IdP anew:\n{}",
            request("DELETE", id, owner)
        ),
        Problem::Elsewhere { id, owner } => {
            let setting = owner.org_id().map_or("leave `org_id` out".into(), |org| format!("set org_id = \"{org}\""));
            format!(
                "IdP {id} belongs to {owner}.\n\nTo use it, {setting}. Its import id is {:?}.",
                import_id(id, owner)
            )
        }
        Problem::OtherType { id, type_name } => format!(
            "IdP {id} is not a JWT IdP: its type is {type_name}.\n\nCheck the id. The `jwt_idps` data source lists the \
             JWT IdPs."
        ),
        Problem::Incomplete { id } => format!(
            "The answer about IdP \"{id}\" lacks its type or its JWT settings.\n\nTry again. If this stays, check that \
             nothing between here and ZITADEL rewrites answers."
        ),
        Problem::NoStyling => "Only an IdP that the deprecated API made can have a styling type, and only while \
             `use_deprecated_api` is true.\n\nRemove `styling_type`."
            .into(),
        Problem::AudienceDropped => format!(
            "ZITADEL accepted `audience` but did not store it, so it would accept tokens for any audience \
             (CVE-2026-55669). No other setting was changed.\n\nUpgrade to {AUDIENCE_VERSIONS}. Remove `audience` only \
             if the issuer signs tokens for nothing else."
        ),
        Problem::Unprotected { id, cause, removal: Ok(()) } => {
            format!("The new IdP {id} was removed again, as its audience could not be confirmed.\n\n{}", explain(cause))
        }
        Problem::Unprotected { id, cause, removal: Err(removal) } => format!(
            "The new IdP {id} is unfinished, and accepts no token: its audience could not be confirmed, and removing \
             it failed too. It is kept in the state as tainted, so the next apply replaces it.\n\n{}\n\nThe removal: {}",
            explain(cause),
            explain(removal)
        ),
        Problem::NotShown => "ZITADEL acknowledged the change, but after 10 s its reads still do not show it.\n\n\
             Plan again to see what is there. If this stays, look for failed projections in ZITADEL's log."
            .into(),
        Problem::LostTwice => "ZITADEL acknowledged the IdP twice, and both times it never became readable. Both were \
             removed.\n\nZITADEL loses some writes that overlap. Leave `max_concurrent_writes` at 1, and apply again \
             when nothing else writes to this instance."
            .into(),
        Problem::Stopped => {
            "The run was interrupted before ZITADEL showed the result.\n\nPlan again to see what is there.".into()
        }
        Problem::PartialList { found, total } => format!(
            "ZITADEL counts {total} IdPs, but its pages gave only {found} different ones, and a partial list would \
             mislead.\n\nTry again when nothing is adding or deleting IdPs."
        ),
        Problem::NoOwnPolicy(org) => format!(
            "ZITADEL can link an IdP only into an organization's own login policy (Org-Ffgw2), and {org} uses the \
             instance's.\n\nSet `copy_instance_policy = true` to give it an exact copy of the instance's policy. That \
             copy no longer follows the instance, and stays after a destroy. If something else creates the policy, add \
             it to `depends_on`."
        ),
        Problem::PolicyNotCopyable => {
            "The instance's login policy has a factor or passwordless type that this release \
             does not know, so a copy would not be exact.\n\nCreate the organization's login policy in the console, or \
             upgrade this provider."
                .into()
        }
    }
}

fn name_taken(name: &str, owner: &Owner, holder: &Holder) -> String {
    let taken = format!("The name {name:?} is taken in {owner}, where letter case does not count");
    match holder {
        Holder::Jwt(ids) => {
            let listed: Vec<_> = ids.iter().map(Id::as_str).collect();
            let import = ids.first().map(|id| import_id(id, owner)).unwrap_or_default();
            format!(
                "{taken}: JWT IdP {} has it.\n\nChoose another name. Or, to manage that IdP and keep its users, add \
                 this block, with this resource's address after `to`:\n\n  import {{\n    to = jwt_idp.this\n    \
                 id = \"{import}\"\n  }}",
                listed.join(" and ")
            )
        }
        Holder::Oidc(id) => format!(
            "{taken} (V3-DKcYh): the OIDC IdP {id} has it.\n\nChoose another name, or free this one by renaming that \
             IdP through the deprecated API:\n{}",
            request("PUT", id, owner)
        ),
        Holder::Leftover(id) => format!(
            "{taken} (V3-DKcYh): IdP {id} was deleted through the successor API, and its leftover record still has \
             it.\n\nNobody can log in with that record. Free the name with this request, then apply again:\n{}",
            request("DELETE", id, owner)
        ),
        Holder::Renamed { id, current_name } => format!(
            "{taken} (V3-DKcYh): IdP {id} was renamed to {current_name:?} through the successor API, which keeps the \
             old name reserved.\n\nFree it by applying any change to that IdP with this provider, or by sending its \
             current name, styling type and auto-registration to:\n{}",
            request("PUT", id, owner)
        ),
        Holder::Invisible if name.chars().any(is_cased_beyond_ascii) => format!(
            "{taken} (V3-DKcYh), but no IdP that can be read has it. Most likely an earlier IdP had it: on a database \
             with the C locale, ZITADEL never releases a name with a capital letter beyond ASCII. Otherwise ZITADEL \
             has lost an add.\n\nChoose another name, or set `use_deprecated_api = false`, which needs no reserved \
             name. The database's operator can also delete the name's row, of the type idp_config_names, from \
             eventstore.unique_constraints."
        ),
        Holder::Invisible => format!(
            "{taken} (V3-DKcYh), but no IdP that can be read has it. ZITADEL has lost an add, or the organization was \
             deleted.\n\nChoose another name. Or find the IdP's id in the console's event list, and rename it through \
             the deprecated API to free the name."
        ),
    }
}

/// Small letters count too, because the name may have been reserved in another case.
fn is_cased_beyond_ascii(letter: char) -> bool {
    !letter.is_ascii() && (letter.is_uppercase() || letter.is_lowercase())
}

/// A deprecated call on an IdP, for the user to make.
fn request(method: &str, id: &Id, owner: &Owner) -> String {
    match owner {
        Owner::Instance => format!("  {method} /admin/v1/idps/{id}"),
        Owner::Org(org) => format!("  {method} /management/v1/idps/{id}\n  x-zitadel-orgid: {org}"),
    }
}
