locals {
  # Through a local value, the list is read in the plan even while the IdP has changes, which for_each needs.
  idp_id = jwt_idp.gate.id
}

data "jwt_idp_users" "all" {
  idp_id = local.idp_id
}

locals {
  # Spreadsheets start the file with a byte order mark, and some end its lines in a way that csvdecode does not know.
  csv  = replace(trimprefix(file("${path.module}/people.csv"), "\uFEFF"), "/\\s*[\\r\\n]/", "\n")
  rows = [for row in csvdecode(local.csv) : { for column, text in row : lower(trimspace(column)) => trimspace(text) }]

  accounts = { for user in data.jwt_idp_users.all.users : lower(user.email) => user... if user.email != null }

  people = [for row in local.rows : {
    email    = row.email
    subject  = row.subject
    accounts = lookup(local.accounts, lower(row.email), [])
  } if "${row.email}${row.subject}" != ""]

  # Among several accounts, one that has the subject keeps it, so a second account with the address locks nobody out.
  user_ids = { for person in local.people : person.subject => one([
    for account in person.accounts : account.user_id
    if length(person.accounts) == 1 || contains([for linked in account.subjects : lower(linked)], lower(person.subject))
  ]) }
}

resource "jwt_idp_user_link" "people" {
  for_each = { for subject, user_id in local.user_ids : subject => user_id if user_id != null }

  idp_id  = local.idp_id
  user_id = each.value
  subject = each.key
}

output "rows_without_account" {
  value = [for person in local.people : person.email if length(person.accounts) == 0]
}

output "rows_with_several_accounts" {
  value = [
    for person in local.people : "${person.email}: ${join(", ", person.accounts[*].user_id)}"
    if length(person.accounts) > 1
  ]
}
