locals {
  # for_each needs the accounts in the plan. With a direct reference to the IdP, Terraform would defer the read until
  # apply whenever the IdP has changes. Local values avoid that.
  idp_id     = jwt_idp.gate.id
  idp_org_id = jwt_idp.gate.org_id
}

data "jwt_idp_users" "all" {
  idp_id = local.idp_id
  org_id = local.idp_org_id
}

variable "confirmed_subjects" {
  description = "The subjects that look as if a spreadsheet had damaged them, but that you have checked at the issuer."
  type        = set(string)
  default     = []
}

variable "move_links" {
  description = "The id of the account that each subject's link moves to. Set it for one run only, since an account keeps its subject."
  type        = map(string)
  default     = {}
}

module "people_file" {
  source = "./people-file"
  text   = file("${path.module}/people.csv") # Save the file as "CSV UTF-8".

  confirmed_subjects = var.confirmed_subjects
  linked_subjects    = flatten(local.users[*].subjects)
}

locals {
  users    = data.jwt_idp_users.all.users
  subjects = { for row in module.people_file.rows : lower(row.subject) => row }

  # These maps have an entry for each key that is asked for. `lookup`, and in older CLIs `try` and `can`, would walk a
  # whole map for each row, which takes up to a minute for 2,000 rows.
  by_address = merge(
    { for row in local.subjects : lower(row.email) => []... },
    { for user in local.users : lower(user.email) => user... if user.email != null && user.email != "" },
  )
  by_subject = merge(
    { for subject in keys(local.subjects) : subject => [] },
    [for user in local.users : { for subject in user.subjects : lower(subject) => [user] }]...
  )
  has_row = merge(
    { for subject in keys(local.by_subject) : subject => false },
    { for subject in keys(local.subjects) : subject => true },
  )

  # An email address without an account has one empty list for each of its rows, which `flatten` drops.
  rows = [for subject, row in local.subjects : merge(row, {
    holders      = local.by_subject[subject]
    with_address = flatten(local.by_address[lower(row.email)])
  })]

  # An account that has the subject keeps it. Otherwise the email address decides, but only a verified one, since users
  # can type any email address into their own account. An account that another row links belongs to another user.
  people = [for row in local.rows : merge(row, {
    matches = length(row.holders) > 0 ? row.holders : [
      for user in row.with_address : user
      if user.email_verified && !anytrue([for held in user.subjects : local.has_row[lower(held)]])
    ]
  })]

  user_ids = merge(
    { for person in local.people : person.subject => person.matches[0].user_id if length(person.matches) == 1 },
    var.move_links,
  )
}

resource "jwt_idp_user_link" "people" {
  for_each = local.user_ids

  idp_id  = local.idp_id
  user_id = each.value
  subject = each.key
}
