//! Explains that another account has a subject, and leads to that account.

use crate::{
    text::input::hcl_string,
    zitadel::{IdpUser, UserLink},
};

pub const CAUSE: &str = "Another account is linked to this subject, where letter case does not count (V3-DKcYh).";

pub fn explain(link: &UserLink, holder: Option<IdpUser>) -> String {
    let lead = match holder {
        Some(IdpUser { id, user_name, org_id, .. }) => {
            format!(
                "It is account {}, with the user name {user_name:?}, in organization {}.",
                id.escape_debug(),
                org_id.escape_debug()
            )
        }
        None => format!(
            "To see which, add this and plan with a role on the instance, or else with an `org_id` in the data \
             source:\n\n  data \"jwt_idp_users\" \"holder\" {{\n    idp_id = \"{}\"\n  }}\n  output \"holder\" {{\n    \
             value = [for user in data.jwt_idp_users.holder.users : user\n      \
             if contains([for subject in user.subjects : lower(subject)], lower({}))]\n  }}",
            link.idp,
            hcl_string(&link.subject)
        ),
    };
    format!(
        "{CAUSE} {lead}\n\nThe provider never takes a link away from an account, so remove that link first. If a first \
         login has made that account by mistake, delete the account. If this plan frees the subject, take \
         `create_before_destroy` off the link that has it."
    )
}
