locals {
  subjects_by_user_id = { for subject, user_id in local.user_ids : user_id => subject... }

  links_by_user_id = merge(
    { for user in local.users : user.user_id => "not linked by people.csv" },
    { for user_id, subjects in local.subjects_by_user_id : user_id => "linked to ${join(", ", subjects)}" },
  )
}

output "accounts" {
  description = "Each account by user name, with the subjects that people.csv links to it. An account that is not active also shows its state."
  value = {
    for user in local.users : "${user.user_name} (${user.user_id})" => join("", [
      local.links_by_user_id[user.user_id],
      user.state == "USER_STATE_ACTIVE" ? "" : " (${user.state}, cannot log in)",
    ])
  }
}

output "rows_left_over" {
  description = "The rows of people.csv that get no user link, each with the reason."
  value = [
    for person in local.people : format("%s (%s): %s", person.email, person.subject, (
      length(person.with_address) == 0 ? "no account has this address" :
      length(person.matches) > 1 ? "several accounts have this address" :
      anytrue(person.with_address[*].email_verified) ? "the account with this address is linked by another row" :
      "the address is not verified in ZITADEL"
    )) if length(person.matches) != 1
  ]
}

output "rows_without_account" {
  description = "The email address of each row for which no account has the subject or the email address."
  value       = [for person in local.people : person.email if length(person.holders) + length(person.with_address) == 0]
}

output "rows_with_several_accounts" {
  description = "The rows that match several accounts by subject or email address."
  value = [
    for person in local.people : format("%s (%s): %s", person.email, person.subject, join("; ", [
      for user in distinct(concat(person.with_address, person.holders)) : format(
        "%s (%s), made %s, %s%s", user.user_name, user.user_id, user.creation_date,
        length(person.matches) == 1 && contains(person.matches[*].user_id, user.user_id) ? "linked" : "not linked",
        user.state == "USER_STATE_ACTIVE" ? "" : ", cannot log in",
      )
    ])) if length(distinct(concat(person.with_address[*].user_id, person.holders[*].user_id))) > 1
  ]
}

output "moved_links" {
  description = "The links that `move_links` moves in this run."
  value       = var.move_links

  precondition {
    condition     = length(setsubtract(keys(var.move_links), local.rows[*].subject)) == 0
    error_message = "move_links has a subject that is in no row of people.csv. Write it exactly as the row has it."
  }

  precondition {
    condition = alltrue(flatten([
      for row in local.rows : [for user in row.holders : user.state == "USER_STATE_ACTIVE"]
      if contains(keys(var.move_links), row.subject)
    ]))
    error_message = "move_links would take a subject from an account that cannot log in. That link may be what keeps a blocked user out, so leave it."
  }
}
