# With neither token_file nor gate_headers_file, it tests whether the ZITADEL server gets a usable key.
data "jwt_idp_login_test" "gate" {
  idp_id = jwt_idp.gate.id

  lifecycle {
    postcondition {
      condition     = self.ok
      error_message = join("\n", self.problems)
    }
  }
}
