# On the instance's login page
resource "jwt_idp_login_link" "gate" {
  idp_id = jwt_idp.gate.id
}

# On the login page of an organization, which needs a policy of its own for that
resource "jwt_idp_login_link" "tenant" {
  idp_id               = jwt_idp.gate.id
  org_id               = "284719826453817345"
  copy_instance_policy = true
}
