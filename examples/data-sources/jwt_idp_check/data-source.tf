data "jwt_idp_check" "gate" {
  issuer        = "https://gate.example.com"
  keys_endpoint = "https://gate.example.com/keys"
  audience      = "zitadel"
  token_file    = "sample.jwt"
}

check "login" {
  assert {
    condition     = data.jwt_idp_check.gate.ok
    error_message = join("\n", data.jwt_idp_check.gate.problems)
  }
}
