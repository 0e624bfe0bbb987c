# Declare it at top level: inside the check block, it makes every -detailed-exitcode plan report a change.
data "jwt_idp_check" "gate" {
  issuer        = jwt_idp.gate.issuer
  keys_endpoint = jwt_idp.gate.keys_endpoint
  audience      = jwt_idp.gate.audience
}

check "login" {
  assert {
    condition     = data.jwt_idp_check.gate.ok
    error_message = join("\n", data.jwt_idp_check.gate.problems)
  }
}
