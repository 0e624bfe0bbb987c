locals {
  unknown_links = flatten([for user in local.users : [
    for subject in user.subjects : "The subject ${subject} opens ${user.user_name} (${user.user_id})."
    if !local.has_row[lower(subject)]
  ]])
}

# A data source inside this block would make every plan report a change, and print every account.
check "no_unknown_links" {
  assert {
    condition = length(local.unknown_links) == 0
    error_message = join("\n", concat(
      ["people.csv does not have these links. Each stays, unless this run removes it because its row was deleted."],
      local.unknown_links,
    ))
  }
}
