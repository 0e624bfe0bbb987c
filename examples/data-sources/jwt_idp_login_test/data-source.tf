resource "jwt_idp_login_link" "gate" {
  idp_id = jwt_idp.gate.id
}

data "jwt_idp_login_test" "gate" {
  idp_id     = jwt_idp.gate.id
  token_file = "sample.jwt" # a token from the gate; without it, only keys and settings are tested
  depends_on = [jwt_idp_login_link.gate]

  lifecycle {
    postcondition {
      condition     = self.ok
      error_message = join("\n", self.problems)
    }
  }
}
