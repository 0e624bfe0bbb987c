//! Explains which IdP holds a name that is taken, and how to free that name.

use super::SUCCESSOR;
use crate::{
    provider::support::id_arguments::import_id,
    text::input::hcl_string,
    zitadel::{GeneralSettings, Holder, Id, Owner},
};

pub fn explain(name: &str, owner: &Owner, holder: &Holder) -> String {
    let taken = format!("The name {name:?} is taken in {owner}, where letter case does not count");
    match holder {
        Holder::Jwt(ids) => {
            let listed: Vec<_> = ids.iter().map(Id::as_str).collect();
            let import = ids.first().map(|id| hcl_string(&import_id(id, owner))).unwrap_or_default();
            format!(
                "{taken}: JWT IdP {} has it.\n\n\
                 If this plan replaces that very IdP, the cause is `create_before_destroy`, on this resource or on one \
                 that depends on it: the old IdP still has the name. Take that setting off, or give the new IdP \
                 another name. If another resource manages that IdP, choose another name too.\n\n\
                 Otherwise you can take it over and keep its users. Add this block, with your resource address after \
                 `to`:\n\n  import {{\n    to = jwt_idp.this\n    id = {import}\n  }}",
                listed.join(" and ")
            )
        }
        Holder::Oidc { id, update } => format!(
            "{taken} (V3-DKcYh): the OIDC IdP {id} has it.\n\nChoose another name. Or free this one by renaming that \
             IdP with this request:\n{}",
            update_request(id, owner, &GeneralSettings { name: format!("OIDC {id}"), ..update.clone() })
        ),
        Holder::Leftover(id) => format!(
            "{taken} (V3-DKcYh): IdP {id} was deleted through {SUCCESSOR}. The deprecated API keeps its own record of \
             each IdP, and that leftover record still has the name.\n\n\
             Nobody can log in with that record. Free the name with this request, then apply again:\n{}",
            request("DELETE", id, owner)
        ),
        Holder::Renamed { id, update } => format!(
            "{taken} (V3-DKcYh): IdP {id} was renamed to {:?} through {SUCCESSOR}, and the deprecated API still \
             reserves the old name.\n\n\
             Free it with this request, which changes nothing else, then apply again:\n{}",
            update.name,
            update_request(id, owner, update)
        ),
        Holder::Invisible if name.chars().any(is_cased_beyond_ascii) => format!(
            "{taken} (V3-DKcYh), but no IdP that can be read has it. Most likely an earlier IdP had it: on a database \
             with the C locale, ZITADEL never releases a name with a capital letter beyond ASCII. Otherwise ZITADEL \
             has lost an IdP while creating it.\n\n\
             Choose another name, or set `use_deprecated_api = false`, which needs no reserved name. The database's \
             operator can also delete the name's row, of the type idp_config_names, from eventstore.unique_constraints."
        ),
        Holder::Invisible => format!(
            "{taken} (V3-DKcYh), but no IdP that can be read has it. ZITADEL has lost an IdP while creating it, or the \
             organization was deleted.\n\n\
             Choose another name, or set `use_deprecated_api = false`, which needs no reserved name."
        ),
    }
}

/// Returns whether a letter is beyond ASCII and has two cases. A lowercase one counts too, as the name may have been
/// reserved in capitals.
fn is_cased_beyond_ascii(letter: char) -> bool {
    !letter.is_ascii() && (letter.is_uppercase() || letter.is_lowercase())
}

/// Writes out a call of the deprecated API on an IdP, for the user to make.
pub fn request(method: &str, id: &Id, owner: &Owner) -> String {
    match owner {
        Owner::Instance => format!("  {method} /admin/v1/idps/{id}"),
        Owner::Org(org) => format!("  {method} /management/v1/idps/{id}\n  x-zitadel-orgid: {org}"),
    }
}

fn update_request(id: &Id, owner: &Owner, update: &GeneralSettings) -> String {
    format!("{}\n  {}", request("PUT", id, owner), serde_json::to_string(update).unwrap_or_default())
}
