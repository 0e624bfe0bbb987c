locals {
  # Through local values, the list is read in the plan even while the IdP has changes, which for_each needs.
  idp_id     = jwt_idp.gate.id
  idp_org_id = jwt_idp.gate.org_id
}

data "jwt_idp_users" "all" {
  idp_id = local.idp_id
  org_id = local.idp_org_id
}

module "people_file" {
  source = "./people-file"
  text   = file("${path.module}/people.csv")
}

locals {
  users    = data.jwt_idp_users.all.users
  subjects = { for row in module.people_file.rows : lower(row.subject) => row }

  by_address = { for user in local.users : lower(user.email) => user... if user.email != null && user.email != "" }
  by_subject = merge([for user in local.users : { for subject in user.subjects : lower(subject) => user }]...)

  rows = [for subject, row in local.subjects : merge(row, {
    holders      = try([local.by_subject[subject]], [])
    with_address = lookup(local.by_address, lower(row.email), [])
  })]

  # An account that holds the subject keeps it. Otherwise the address decides, but only a verified one, since people
  # can type any address into their own account. An account that another row opens is somebody else's.
  people = [for row in local.rows : merge(row, {
    matches = length(row.holders) > 0 ? row.holders : [
      for user in row.with_address : user
      if user.email_verified && !anytrue([for held in user.subjects : can(local.subjects[lower(held)])])
    ]
  })]

  user_ids = { for person in local.people : person.subject => person.matches[0].user_id if length(person.matches) == 1 }
}

resource "jwt_idp_user_link" "people" {
  for_each = local.user_ids

  idp_id  = local.idp_id
  user_id = each.value
  subject = each.key
}
