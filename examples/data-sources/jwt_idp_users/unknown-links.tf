check "no_unknown_links" {
  # Inside the check, the list is read again after the apply, and a failed read is only a warning.
  data "jwt_idp_users" "now" {
    idp_id = jwt_idp.gate.id
  }

  assert {
    condition = alltrue(flatten([for user in data.jwt_idp_users.now.users : [
      for subject in user.subjects : contains(local.known_links, [user.user_id, lower(subject)])
    ]]))
    error_message = join("\n", flatten([for user in data.jwt_idp_users.now.users : [
      for subject in user.subjects : "The subject ${subject} opens ${user.user_name} (${user.user_id})."
      if !contains(local.known_links, [user.user_id, lower(subject)])
    ]]))
  }
}

locals {
  known_links = [for link in jwt_idp_user_link.people : [link.user_id, lower(link.subject)]]
}
